import { readFileSync, rmSync, statfsSync } from 'node:fs';
import { join } from 'node:path';
import { formatBytes } from '../../../model/bytes.ts';
import { fullLevelCount, levelWithin } from '../../../model/mips/chain.ts';
import { IMAGE_TILES_VERSION, type ImageTiles, tilePath, tilesOf } from '../../../sources/pyramids/baked-format.ts';
import { writeWhole } from '../../output.ts';
import { avifChecksFor } from '../bake-avif.ts';
import type { TextureJob } from '../bake-texture.ts';
import type { LargeImage } from './large-image.ts';
import { offsetOf } from './raw-levels.ts';
import { STAMP_FILE } from './tile-folder.ts';

/** With no border, tiles of this size cost 4% more than one image. */
const TILE_SIZE = 256;
/** Every WebGPU device takes this side, as do nearly all with WebGL 2. */
const MAX_VIEWABLE_SIDE = 8192;

/** What a folder of tiles says of itself, so that a rerun can use it again. */
export interface PyramidStamp {
  tiles: ImageTiles;
  /** The ordinary image in the folder, and the level that it is. */
  standIn: { name: string; level: number };
  /** Of the worst block. */
  error: number;
}

/** Fills an empty folder with the tiles of one use of an image, the ordinary image that stands in for them, and the stamp. */
export async function bakePyramid(image: LargeImage, job: TextureJob, folder: string): Promise<void> {
  const { source, width, height, format } = image;
  const { use, threads } = job;
  const raw = { path: join(folder, 'levels.v'), width, height };
  const needed = offsetOf(raw, fullLevelCount(width, height));
  const { bavail, bsize } = statfsSync(folder);
  if (needed > bavail * bsize)
    throw new Error(`it is ${width}×${height}, which takes ${formatBytes(needed)} to bake, and the disk has less room`);

  const facts = await threads.run('writeRawLevels', { source, raw, use });
  const tiles = { version: IMAGE_TILES_VERSION, width, height, tileSize: TILE_SIZE, detail: facts.detail };
  const checks = avifChecksFor(job, facts.hasAlpha, facts.hasSwatches);
  const queue = tilesOf(tiles);
  let error = 0;
  // A worker that fails closes the queue, which stops the others.
  const work = async (): Promise<void> => {
    for (const tile of queue) {
      const { file, worst } = await threads.run('encodeTile', { ...checks, raw, tile });
      writeWhole(join(folder, tilePath(tile)), file);
      error = Math.max(error, Math.ceil(worst));
      job.onProgress((4 * tile.width * tile.height) / needed);
    }
  };
  for (const result of await Promise.allSettled(Array.from({ length: threads.size }, work)))
    if (result.status === 'rejected') throw result.reason;

  const level = levelWithin(width, height, MAX_VIEWABLE_SIDE);
  const isOriginal = level === 0 && (format === 'PNG' || format === 'JPEG');
  const asPng = isOriginal ? format === 'PNG' : facts.hasAlpha || facts.hasSwatches;
  const name = asPng ? 'image.png' : 'image.jpg';
  if (isOriginal) writeWhole(join(folder, name), typeof source === 'string' ? readFileSync(source) : source);
  else writeWhole(join(folder, name), await threads.run('encodeStandIn', { raw, level, asPng }));
  rmSync(raw.path);
  const stamp: PyramidStamp = { tiles, standIn: { name, level }, error };
  writeWhole(join(folder, STAMP_FILE), JSON.stringify(stamp));
}
