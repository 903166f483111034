// Loaded only by an app that exports, serialises or reads back.
import type { Material } from '@babylonjs/core/Materials/material.js';
import type { BaseTexture } from '@babylonjs/core/Materials/Textures/baseTexture.js';
import type { InternalTexture } from '@babylonjs/core/Materials/Textures/internalTexture.js';
import type { AbstractMesh } from '@babylonjs/core/Meshes/abstractMesh.js';
import type { Node } from '@babylonjs/core/node.js';
import type { Scene } from '@babylonjs/core/scene.js';
import { type FileMap, isOneImage } from '../common/maps/file-map.ts';
import { wholeImageOf } from '../whole-images/decode.ts';
import { warnOfNoImage, whileLent } from '../whole-images/lend.ts';
import type { Adoption } from './adoption.ts';
import { swapStorage } from './internals.ts';
import { StreamedInternal } from './streamed-texture.ts';

export type TextureUser = Scene | Node | Material | BaseTexture;

/** The kinds of file that every exporter takes, by their first byte. */
const PLAIN_TYPES: Record<number, string | undefined> = { 137: 'image/png', 255: 'image/jpeg' };

export function withImages<Result>(
  adoption: Adoption,
  users: readonly TextureUser[],
  use: () => Result | Promise<Result>,
): Promise<Result> {
  const textures = users.flatMap(texturesOf).filter((texture) => StreamedInternal.of(texture.getInternalTexture()));
  const internals = textures.map((texture) => texture.getInternalTexture() as InternalTexture);
  return whileLent(internals, (internal) => lend(adoption, internal), use);
}

/** What Babylon would have made of the texture's file. Whoever asks for it disposes of it. */
export async function ordinaryCopyOf(adoption: Adoption, internal: InternalTexture, map: FileMap, image?: Blob) {
  const file = { image: image ?? (await plainFileOf(map)), isKtx2: false };
  return adoption.ordinaryCopyOf(internal, [file], map.upload.flipY !== map.needsShaderFlip);
}

function texturesOf(user: TextureUser): BaseTexture[] {
  if ('getInternalTexture' in user) return [user];
  if ('getActiveTextures' in user) return user.getActiveTextures();
  if (!('getChildMeshes' in user)) return [...user.textures, ...user.materials.flatMap(texturesOf)];
  return [user as AbstractMesh, ...user.getChildMeshes()].flatMap(
    ({ material }) => material?.getActiveTextures() ?? [],
  );
}

async function lend(adoption: Adoption, internal: InternalTexture): Promise<() => void> {
  const streamed = StreamedInternal.of(internal);
  const isAdopted: boolean = adoption.has(internal);
  if (!streamed || !(isAdopted || isOneImage(streamed.map))) {
    if (streamed) warnOfNoImage(streamed.map);
    return () => {};
  }
  const isStillThere = (): boolean => StreamedInternal.of(internal) === streamed;
  // An adopted texture has the URL or the buffer that the app gave it.
  const image = isAdopted ? undefined : await plainFileOf(streamed.map);
  const file = image && { _buffer: new Uint8Array(await image.arrayBuffer()), _mimeType: image.type };
  const copy = await (image
    ? ordinaryCopyOf(adoption, internal, streamed.map, image)
    : adoption.ordinaryCopyOf(internal));
  if (!isStillThere()) {
    copy.dispose();
    return () => {};
  }
  const engine = internal.getEngine();
  const sharers = engine.scenes
    .flatMap((scene) => texturesOf(scene))
    .filter((each) => each.getInternalTexture() === internal);
  const olds = [internal, ...sharers].map((holder) => ({
    holder,
    old: { _buffer: Reflect.get(holder, '_buffer'), _mimeType: Reflect.get(holder, '_mimeType') },
  }));
  for (const { holder } of olds) Object.assign(holder, file);
  streamed.isLent = true;
  swapStorage(copy, internal);
  adoption.swapped();
  return () => {
    for (const { holder, old } of olds) Object.assign(holder, old);
    if (!isStillThere()) return;
    const ordinary = internal._hardwareTexture;
    streamed.isLent = false;
    streamed.follow();
    adoption.release(ordinary);
    adoption.swapped();
  };
}

/** Its own file if that is a PNG or a JPEG, and otherwise a PNG of its texels. */
async function plainFileOf({ file }: FileMap): Promise<Blob> {
  const type = file.bytes && PLAIN_TYPES[(await file.bytes.read(0, 64))[0]];
  if (type) return new Blob([(await file.bytes?.whole()) as Blob], { type });
  const bitmap = await createImageBitmap(await wholeImageOf(file), {
    premultiplyAlpha: 'none',
    colorSpaceConversion: 'none',
  });
  const canvas = new OffscreenCanvas(bitmap.width, bitmap.height);
  // A 2D context would premultiply.
  canvas.getContext('bitmaprenderer')?.transferFromImageBitmap(bitmap);
  return canvas.convertToBlob();
}
