import type { MapFile } from '../common/maps/map-file.ts';
import { loadImageReader, wholeImageOf } from '../whole-images/decode.ts';
import { type MapUser, texturesIn } from './find-textures.ts';
import { StreamedMap } from './streamed-map.ts';

/** Gives each streamed map of the objects its full image while `use` runs. They are decoded one at a time. */
export async function withImages<Result>(
  device: GPUDevice | undefined,
  users: readonly MapUser[],
  use: () => Result | Promise<Result>,
): Promise<Result> {
  const maps = texturesIn(users).flatMap(([map]) => (map instanceof StreamedMap && map.streams ? map : []));
  const sizes = new Map(maps.map((map) => [map, map.image]));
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
