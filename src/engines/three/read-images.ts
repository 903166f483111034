import type * as THREE from 'three/webgpu';
import type { MapFile } from '../common/maps/map-file.ts';
import { nodeTextures } from './internals.ts';
import { StreamedMap } from './streamed-map.ts';
import { loadImageReader, wholeImageOf } from './whole-images.ts';

export type MapUser = THREE.Object3D | THREE.Material | THREE.Texture;

/** Gives each streamed map of the objects its full image while `use` runs. They are decoded one at a time. */
export async function withImages<Result>(
  device: GPUDevice | undefined,
  users: readonly MapUser[],
  use: () => Result | Promise<Result>,
): Promise<Result> {
  const sizes = new Map(mapsIn(users).map((map) => [map, map.image]));
  const bitmaps = new Map<object, ImageBitmap>();
  const keyOf = (file: MapFile): object => file.bytes ?? file;
  const reader = device && new (await loadImageReader()).ImageReader(device);
  try {
    for (const { file } of sizes.keys()) {
      if (bitmaps.has(keyOf(file))) continue;
      const image = reader ? (await reader.read(file)).image : await wholeImageOf(file);
      bitmaps.set(
        keyOf(file),
        await createImageBitmap(image, { premultiplyAlpha: 'none', colorSpaceConversion: 'none' }),
      );
    }
    for (const map of sizes.keys()) map.lend(bitmaps.get(keyOf(map.file)) as ImageBitmap);
    return await use();
  } finally {
    reader?.destroy();
    for (const [map, size] of sizes) map.image = size;
    for (const bitmap of bitmaps.values()) bitmap.close();
  }
}

/** Wherever they are: in materials and their nodes, backgrounds, lights, lists such as variants, and `userData`. */
function mapsIn(users: readonly MapUser[]): StreamedMap[] {
  const found = new Set<object>();
  for (const user of users)
    if ('isObject3D' in user) user.traverse((object) => found.add(object));
    else found.add(user);
  // The set grows as it is walked.
  for (const holder of found) {
    const parts = holder instanceof Map || holder instanceof Set ? [...holder.values()] : Object.values(holder);
    for (const part of [...parts, ...(nodeTextures.get(holder as THREE.Material) ?? [])])
      if (mayHoldMaps(part)) found.add(part);
  }
  return [...found].filter((each): each is StreamedMap => each instanceof StreamedMap && each.streams);
}

/** Other classes lead out of what is being exported: to the parent, say, or to the renderer. */
function mayHoldMaps(value: unknown): value is object {
  if (typeof value !== 'object' || value === null) return false;
  const isCollection = [Object, Array, Map, Set].some(({ prototype }) => Object.getPrototypeOf(value) === prototype);
  return isCollection || ['isTexture', 'isMaterial', 'isNode'].some((flag) => Reflect.get(value, flag) === true);
}
