import type { DemandProvider, TextureSettings, TextureShape } from 'mipstream';
import type { SceneTexture } from '../../scenes/scene.ts';
import type { SceneRegistration } from '../../src/demo/streaming/scene-registration.ts';
import type { Ladder } from '../../src/model/mips/ladder.ts';
import type { MaterialRecord } from '../../src/model/texture-record.ts';
import { PROBE_BYTES } from '../../src/sources/file-source.ts';
import { fileKind } from '../../src/sources/files/file-kind.ts';
import { Ktx2Reader } from '../../src/sources/ktx2/ktx2-reader.ts';

/** What a texture costs on the network. A generated one costs nothing. */
interface Download {
  /** The size of each request that it takes to open it, in order. */
  opening: number[];
  /** The bytes of each level that opening has not brought. */
  levels: number[];
}

/** A scene as its streamer knows it: enough to register it with another loop under the same ids. */
export interface Inventory {
  textures: { name: string; settings: TextureSettings; shape: TextureShape; ladder: Ladder; download: Download }[];
  materials: MaterialRecord[];
  providers: DemandProvider[];
  /** Equal for two scenes whose textures have the same sizes in the same order. */
  fingerprint: number;
}

/** Every texture must have opened. */
export async function takeInventory(streamed: SceneRegistration): Promise<Inventory> {
  const { registry, views } = streamed.streamer.loop;
  const downloads = await Promise.all([...streamed.textures.keys()].map(downloadOf));
  const textures = registry.textures.map(({ name, settings, shape, ladder }, index) => {
    if (!shape) throw new Error(`${name} has not opened.`);
    return { name, settings, shape, ladder, download: downloads[index] };
  });
  return {
    textures,
    materials: [...registry.materials],
    providers: views.providers,
    fingerprint: textures.reduce((hash, { shape }) => (Math.imul(hash, 31) + shape.width * 7 + shape.height) | 0, 0),
  };
}

async function downloadOf(texture: SceneTexture): Promise<Download> {
  const file = texture.openFile?.();
  if (!file) return { opening: [], levels: [] };
  const head = await file.read(0, PROBE_BYTES);
  if (fileKind(head) !== 'ktx2') return { opening: [file.size ?? (await file.whole()).size], levels: [] };
  const reader = new Ktx2Reader(file, head);
  const { levels } = await reader.readHeader();
  const opened = reader.prefix.length;
  return {
    opening: [head.length, opened - head.length].filter((bytes) => bytes > 0),
    levels: levels.map(({ offset, length }) => Math.max(0, Math.min(length, offset + length - opened))),
  };
}
