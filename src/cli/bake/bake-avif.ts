import type { TextureDetail } from '../../model/detail.ts';
import { levelSize, levelWithin, TAIL_SIZE } from '../../model/mips/chain.ts';
import type { AvifJob } from './avif-encoder.ts';
import { jobHash, maxErrorFor, type TextureJob } from './bake-texture.ts';
import type { Refusal } from './source-image.ts';
import { STAMP_VERSION, type Stamp, withStamp } from './stamp.ts';

/** What level 0 says of the others, so that a rerun can use them again. */
export interface AvifStamp extends Stamp {
  detail: TextureDetail;
  /** The last level, in base 64. It has no file of its own, since all of a scene's are packed into one. */
  tail?: string;
}

/** What every level or tile of an image is held to. */
export function avifChecksFor(
  job: TextureJob,
  hasAlpha: boolean,
  hasSwatches: boolean,
): Omit<AvifJob, 'pixels' | 'hasAlpha'> {
  const { use, settings } = job;
  return {
    weightByAlpha: use.alphaMode !== 'opaque',
    alphaCutoff: use.alphaMode === 'mask' ? use.alphaCutoff : undefined,
    weight: use.weight ?? 1,
    // A mesh reads one flat colour of such an image over a whole face.
    maxError: hasSwatches ? 0 : maxErrorFor(job, hasAlpha),
    quality: settings.quality,
  };
}

/** The file of each level, down to the first of the tail, or the reason that there are none. */
export async function bakeAvif(job: TextureJob): Promise<Uint8Array[] | Refusal> {
  const { bytes, use, threads } = job;
  const image = await threads.run('prepareForAvif', { bytes, use });
  if ('reason' in image) return image;
  const { width, height, hasAlpha, swatches, detail } = image;
  const tail = levelWithin(width, height, TAIL_SIZE);
  const common = { ...avifChecksFor(job, hasAlpha, swatches !== undefined), hasAlpha };
  const encoding = image.levels.slice(0, tail + 1).map(async (data, level) => {
    const pixels = { width: levelSize(width, level), height: levelSize(height, level), data };
    const result = await threads.run('encodeAvifLevel', { ...common, pixels });
    job.onProgress(0.75 / 4 ** level);
    return result;
  });
  const results = await Promise.all(encoding);
  const [first, ...others] = results.map(({ file }) => file);
  const stamp: AvifStamp = {
    version: STAMP_VERSION,
    hash: jobHash(job),
    sourceWidth: width,
    sourceHeight: height,
    error: Math.ceil(Math.max(...results.map(({ worst }) => worst))),
    detail,
    tail: tail > 0 ? Buffer.from(others[tail - 1]).toString('base64') : undefined,
  };
  return [withStamp(first, stamp), ...others];
}
