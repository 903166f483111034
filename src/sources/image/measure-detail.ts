import { ALPHA_SHARE, DETAIL_REGION, type TextureDetail } from '../../model/detail.ts';
import { levelSize, levelWithin, TAIL_SIZE } from '../../model/mips/chain.ts';
import type { FilterOptions } from './mip-filter.ts';

/** What a texel that lands on the wrong side of a cut-out's edge counts for: the contrast with whatever is behind. */
const CUT_ERROR = 64;
/** The channels' shares are taken over this many of the finest levels, which hold nearly all of the bytes. */
const SHARED_LEVELS = 3;

/** What each level of an RGBA8 chain, down to the tail's finest, adds to the next coarser one. */
export function measureDetail(
  levels: readonly Uint8Array[],
  width: number,
  height: number,
  options: FilterOptions,
): TextureDetail {
  const tailLevel = levelWithin(width, height, TAIL_SIZE);
  const measured = levels
    .slice(1, tailLevel + 2)
    .map((coarse, level) => compare(levels[level], coarse, levelSize(width, level), levelSize(height, level), options));
  const tail = levels[tailLevel];
  const rounded = (value: number): number => Number(value.toPrecision(3));
  const averageOf = (channel: number): number =>
    tail.reduce((sum, value, at) => (at % 4 === channel ? sum + value : sum), 0) / (tail.length / 4) / 255;
  const squares = [0, 1, 2].map((channel) =>
    measured.slice(0, SHARED_LEVELS).reduce((sum, { channels }) => sum + channels[channel], 1e-6),
  );
  return {
    shares: squares.map((own) => rounded(own / (squares[0] + squares[1] + squares[2]))),
    mean: measured.map(({ mean }) => rounded(mean)),
    worst: measured.map(({ worst }) => rounded(worst)),
    average: [0, 1, 2].map((channel) => rounded(averageOf(channel))),
  };
}

/** Against `coarse` as a sampler would magnify it. */
function compare(fine: Uint8Array, coarse: Uint8Array, width: number, height: number, options: FilterOptions) {
  const { weightByAlpha, alphaCutoff = 0 } = options;
  const cutoff = 255 * alphaCutoff;
  const [coarseWidth, coarseHeight] = [levelSize(width, 1), levelSize(height, 1)];
  const placeOf = (at: number, size: number, coarseSize: number): number =>
    Math.min(Math.max(((at + 0.5) * coarseSize) / size - 0.5, 0), coarseSize - 1);
  const columns = Float32Array.from({ length: width }, (_, x) => placeOf(x, width, coarseWidth));
  // One texel longer, for the last one's neighbour, whose share is 0.
  const row = new Float32Array(4 * coarseWidth + 4);
  const regions = new Float64Array(Math.ceil(width / DETAIL_REGION));
  const regionTexels = Math.min(width, DETAIL_REGION) * Math.min(height, DETAIL_REGION);
  let [total, worst, reds, greens, blues] = [0, 0, 0, 0, 0];

  for (let y = 0; y < height; y++) {
    blendRows(coarse, 4 * coarseWidth, placeOf(y, height, coarseHeight), row);
    for (let x = 0, at = 4 * y * width; x < width; x++, at += 4) {
      const left = columns[x] | 0;
      const share = columns[x] - left;
      const from = 4 * left;
      const red = row[from] + share * (row[from + 4] - row[from]) - fine[at];
      const green = row[from + 1] + share * (row[from + 5] - row[from + 1]) - fine[at + 1];
      const blue = row[from + 2] + share * (row[from + 6] - row[from + 2]) - fine[at + 2];
      const coarseAlpha = row[from + 3] + share * (row[from + 7] - row[from + 3]);
      const alpha = fine[at + 3];
      reds += red * red;
      greens += green * green;
      blues += blue * blue;
      let error = (red * red + green * green + blue * blue) / 3;
      if (cutoff > 0) error = alpha < cutoff !== coarseAlpha < cutoff ? CUT_ERROR ** 2 : alpha < cutoff ? 0 : error;
      else {
        if (weightByAlpha) error *= (Math.max(alpha, coarseAlpha) / 255) ** 2;
        // Even where alpha is said to be unused, a shader may read it.
        error += ALPHA_SHARE * (alpha - coarseAlpha) * (alpha - coarseAlpha);
      }
      regions[(x / DETAIL_REGION) | 0] += error;
    }
    if ((y + 1) % DETAIL_REGION !== 0 && y + 1 < height) continue;
    for (const sum of regions) {
      total += sum;
      worst = Math.max(worst, sum);
    }
    regions.fill(0);
  }
  const channels = [reds, greens, blues].map((sum) => sum / width / height);
  return { mean: Math.sqrt(total / width / height), worst: Math.sqrt(worst / regionTexels), channels };
}

function blendRows(texels: Uint8Array, rowBytes: number, place: number, row: Float32Array): void {
  const [upper, lower, share] = [Math.floor(place) * rowBytes, Math.ceil(place) * rowBytes, place % 1];
  for (let at = 0; at < rowBytes; at++)
    row[at] = texels[upper + at] + share * (texels[lower + at] - texels[upper + at]);
}
