// Loaded only by an app that exports or reads back.
import { type Entity, type Material, type RenderComponent, Texture } from 'playcanvas';
import { isOneImage } from '../common/maps/file-map.ts';
import { wholeImageOf } from '../whole-images/decode.ts';
import { warnOfNoImage, whileLent } from '../whole-images/lend.ts';
import { setSize } from './internals.ts';
import { givenMapOf, mapOf } from './streamed-texture.ts';
import type { TextureHooks } from './texture-hooks.ts';

export type TextureUser = Entity | Material | Texture;

export function withImages<Result>(
  hooks: TextureHooks,
  users: readonly TextureUser[],
  use: () => Result | Promise<Result>,
): Promise<Result> {
  return whileLent(users.flatMap(texturesOf).filter(mapOf), (texture) => lend(hooks, texture), use);
}

function texturesOf(user: TextureUser): Texture[] {
  if (user instanceof Texture) return [user];
  if ('findComponents' in user) {
    const holders = ['render', 'model'].flatMap((type) => user.findComponents(type) as RenderComponent[]);
    return holders
      .flatMap(({ meshInstances }) => meshInstances ?? [])
      .flatMap(({ material }) => (material ? texturesOf(material) : []));
  }
  const parameters = Object.values<{ data: unknown }>(user.getParameters() as never).map(({ data }) => data);
  return [...Object.values(user), ...parameters].filter((value) => value instanceof Texture);
}

async function lend(hooks: TextureHooks, texture: Texture): Promise<() => void> {
  // An adopted texture still has the levels that PlayCanvas gave it.
  const given = givenMapOf(texture);
  if (given && !isOneImage(given)) {
    warnOfNoImage(given);
    return () => {};
  }
  const asStored = { premultiplyAlpha: 'none', colorSpaceConversion: 'none' } as const;
  const bitmap = given && (await createImageBitmap(await wholeImageOf(given.file), asStored));
  const own = texture as unknown as { _levels: unknown[]; dirtyAll(): void };
  const levels = own._levels;
  if (mapOf(texture)) {
    if (bitmap) {
      setSize(texture, bitmap.width, bitmap.height);
      own._levels = [bitmap];
    }
    hooks.lent.add(texture);
    hooks.refresh(texture);
    own.dirtyAll();
  }
  return () => {
    hooks.lent.delete(texture);
    if (mapOf(texture)) {
      // The app may have given it a source of its own meanwhile.
      if (bitmap && own._levels[0] === bitmap) own._levels = levels;
      hooks.refresh(texture);
    }
    bitmap?.close();
  };
}
