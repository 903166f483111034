const WINDOW = 8;
const STRIDE = 4;
/** Wang, Bovik, Sheikh and Simoncelli's constants, which keep dark and flat windows stable. */
const [MEAN_FLOOR, VARIANCE_FLOOR] = [(0.01 * 255) ** 2, (0.03 * 255) ** 2];

/** The structural similarity of two RGBA8 pictures' luma: the mean over windows of 8×8 pixels, 4 apart. */
export function ssimOf(first: Uint8Array, second: Uint8Array, width: number): number {
  const [a, b] = [lumaOf(first), lumaOf(second)];
  const height = a.length / width;
  let [total, windows] = [0, 0];
  for (let top = 0; top + WINDOW <= height; top += STRIDE) {
    for (let left = 0; left + WINDOW <= width; left += STRIDE, windows++) {
      let [sumA, sumB, squares, products] = [0, 0, 0, 0];
      for (let y = top; y < top + WINDOW; y++) {
        for (let at = y * width + left, end = at + WINDOW; at < end; at++) {
          sumA += a[at];
          sumB += b[at];
          squares += a[at] * a[at] + b[at] * b[at];
          products += a[at] * b[at];
        }
      }
      const [meanA, meanB] = [sumA / WINDOW ** 2, sumB / WINDOW ** 2];
      const [meanSquares, meanProduct] = [meanA * meanA + meanB * meanB, meanA * meanB];
      const [variances, covariance] = [squares / WINDOW ** 2 - meanSquares, products / WINDOW ** 2 - meanProduct];
      total +=
        ((2 * meanProduct + MEAN_FLOOR) * (2 * covariance + VARIANCE_FLOOR)) /
        ((meanSquares + MEAN_FLOOR) * (variances + VARIANCE_FLOOR));
    }
  }
  return total / windows;
}

function lumaOf(rgba: Uint8Array): Float32Array {
  const luma = new Float32Array(rgba.length / 4);
  for (let at = 0; at < luma.length; at++)
    luma[at] = 0.299 * rgba[4 * at] + 0.587 * rgba[4 * at + 1] + 0.114 * rgba[4 * at + 2];
  return luma;
}
