import type { Pixels } from './source-image.ts';

/** How far a result is from its source, in steps of 1/255. */
export interface Difference {
  /** The root mean square in the worst channel of the worst square region. */
  worst: number;
  /** That of each region, row by row. */
  regions: Float32Array;
  /** Over the red, green and blue of the whole image, in dB. */
  psnr: number;
}

/**
 * A mean would hide a small label on a plain wall, so this finds the worst region as well.
 * @param side Of a region, in texels.
 * @param weightByAlpha Whether colour counts only as far as one of the two is opaque.
 */
export function compare(source: Pixels, result: Uint8Array, side: number, weightByAlpha: boolean): Difference {
  const { width, height, data } = source;
  const across = Math.ceil(width / side);
  const squares = new Float64Array(4 * across);
  const regions = new Float32Array(across * Math.ceil(height / side));
  let total = 0;
  for (let top = 0; top < height; top += side) {
    const rows = Math.min(side, height - top);
    squares.fill(0);
    for (let y = top; y < top + rows; y++) {
      for (let x = 0, at = 4 * y * width; x < width; x++, at += 4) {
        const region = 4 * Math.floor(x / side);
        const weight = weightByAlpha ? Math.max(data[at + 3], result[at + 3]) / 255 : 1;
        for (let channel = 0; channel < 4; channel++) {
          const error = (channel < 3 ? weight : 1) * (data[at + channel] - result[at + channel]);
          squares[region + channel] += error * error;
        }
      }
    }
    for (let column = 0, at = 0; column < across; column++, at += 4) {
      const sum = Math.max(squares[at], squares[at + 1], squares[at + 2], squares[at + 3]);
      regions[(top / side) * across + column] = Math.sqrt(sum / rows / Math.min(side, width - column * side));
      total += squares[at] + squares[at + 1] + squares[at + 2];
    }
  }
  const worst = regions.reduce((most, error) => Math.max(most, error), 0);
  return { worst, regions, psnr: 10 * Math.log10((255 * 255 * 3 * width * height) / total) };
}
