import sharp from 'sharp';
import { compare } from './compare.ts';
import type { Quality } from './encoder.ts';
import type { Pixels } from './source-image.ts';

const EFFORT: Record<Quality, number> = { fast: 0, normal: 3, best: 5 };
/** The encoder's quality for a base colour of 1024² texels. */
const BASE_QUALITY = 55;
/** What halves the squared error. */
const QUALITY_PER_HALVING = 12;
/**
 * For each halving of the side. A coarser level costs a quarter, and one that stays from an earlier file keeps its own
 * error, where one that is made from a finer file has most of it averaged away.
 */
const QUALITY_PER_LEVEL = 7;
const QUALITIES = { least: 20, most: 96, step: 12 };
/** The root mean square that a level may show, in steps of 1/255, after its `weight`. */
const MOST_SHOWN_ERROR = 9;
/** A level whose mean is off by more would be seen to change as it fades. */
const MOST_SHIFT = 0.75;
/** The share of a cut-out's texels that may land on the other side of its edge. */
const MOST_FLIPPED = 0.002;
const BLOCK_SIZE = 4;

export interface AvifJob {
  pixels: Pixels;
  hasAlpha: boolean;
  weightByAlpha: boolean;
  alphaCutoff: number | undefined;
  /** How much of its squared error shows, against that of a base colour. */
  weight: number;
  /** Of the worst block. 0 asks for no loss at all. */
  maxError: number;
  quality: Quality;
  /** The side of a level whose quality it is to start from. Default: its own. */
  side?: number;
}

/**
 * Starts at the quality at which a byte buys as much of the picture as it does in any other level. It steps up until the
 * level passes every check, and at last to lossless.
 */
export async function encodeAvifLevel(job: AvifJob): Promise<{ file: Uint8Array; worst: number }> {
  const { pixels, hasAlpha, weight, maxError } = job;
  const { width, height, data } = pixels;
  const encode = async (options: { quality: number } | { lossless: true }): Promise<Uint8Array> => {
    const image = sharp(data, { raw: { width, height, channels: 4 } });
    const settings = { effort: EFFORT[job.quality], chromaSubsampling: '4:4:4', tune: 'psnr', ...options } as const;
    return new Uint8Array(await (hasAlpha ? image : image.removeAlpha()).avif(settings).toBuffer());
  };
  const levelsBelow = Math.log2(1024 / (job.side ?? Math.sqrt(width * height)));
  const first = BASE_QUALITY + QUALITY_PER_HALVING * Math.log2(weight) + QUALITY_PER_LEVEL * Math.min(levelsBelow, 3);
  const start = Math.round(Math.min(Math.max(first, QUALITIES.least), QUALITIES.most));
  for (let quality = start; maxError > 0 && quality < QUALITIES.most + QUALITIES.step; quality += QUALITIES.step) {
    const file = await encode({ quality: Math.min(quality, QUALITIES.most) });
    const result = await sharp(file).ensureAlpha().raw().toBuffer();
    const { worst, psnr } = compare(pixels, result, BLOCK_SIZE, job.weightByAlpha);
    const shown = Math.sqrt(weight) * 255 * 10 ** (-psnr / 20);
    if (worst <= maxError && shown <= MOST_SHOWN_ERROR && keepsMeanAndEdges(job, result)) return { file, worst };
  }
  return { file: await encode({ lossless: true }), worst: 0 };
}

function keepsMeanAndEdges({ pixels: { data }, alphaCutoff }: AvifJob, result: Uint8Array): boolean {
  const shifts = [0, 0, 0, 0];
  const edge = 255 * (alphaCutoff ?? -1);
  let flipped = 0;
  for (let at = 0; at < data.length; at++) {
    shifts[at & 3] += result[at] - data[at];
    if ((at & 3) === 3 && result[at] >= edge !== data[at] >= edge) flipped++;
  }
  const texels = data.length / 4;
  return flipped <= MOST_FLIPPED * texels && shifts.every((shift) => Math.abs(shift) <= MOST_SHIFT * texels);
}
