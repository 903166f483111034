/** Triangles this many times denser or sparser than the median one are mapping errors, and are left out. */
const OUTLIER_RATIO = 16;
const BINS_PER_OCTAVE = 2;
const BIN_COUNT = 256;

/**
 * UV units per object-space unit of a triangle list: the square root of its UV area over its surface area.
 * Returns 0 when no triangle has an area in both spaces.
 *
 * @param positions Three numbers per vertex.
 * @param uvs Two numbers per vertex.
 * @param indices Three per triangle. Without them, each three vertices are a triangle.
 */
export function uvDensity(positions: ArrayLike<number>, uvs: ArrayLike<number>, indices?: ArrayLike<number>): number {
  const surfaceAreas = new Float64Array(BIN_COUNT);
  const uvAreas = new Float64Array(BIN_COUNT);
  let totalArea = 0;
  const corners = indices?.length ?? positions.length / 3;
  for (let corner = 0; corner + 2 < corners; corner += 3) {
    const a = indices ? indices[corner] : corner;
    const b = indices ? indices[corner + 1] : corner + 1;
    const c = indices ? indices[corner + 2] : corner + 2;
    const surface = Math.sqrt(
      cross(positions, 3, a, b, c, 0, 1) ** 2 +
        cross(positions, 3, a, b, c, 1, 2) ** 2 +
        cross(positions, 3, a, b, c, 2, 0) ** 2,
    );
    const uv = Math.abs(cross(uvs, 2, a, b, c, 0, 1));
    const octaves = 0.5 * Math.log2(uv / surface);
    if (!Number.isFinite(octaves)) continue;
    const bin = Math.min(BIN_COUNT - 1, Math.max(0, Math.round(octaves * BINS_PER_OCTAVE) + BIN_COUNT / 2));
    surfaceAreas[bin] += surface;
    uvAreas[bin] += uv;
    totalArea += surface;
  }
  if (totalArea === 0) return 0;

  let median = 0;
  for (let below = surfaceAreas[0]; below < totalArea / 2; below += surfaceAreas[median]) median++;
  const reach = Math.log2(OUTLIER_RATIO) * BINS_PER_OCTAVE;
  const sumNearMedian = (areas: Float64Array): number =>
    areas.subarray(Math.max(0, median - reach), median + reach + 1).reduce((sum, area) => sum + area);
  return Math.sqrt(sumNearMedian(uvAreas) / sumNearMedian(surfaceAreas));
}

/** Twice the signed area of triangle abc, projected on the axes `x` and `y`. */
function cross(
  points: ArrayLike<number>,
  stride: number,
  a: number,
  b: number,
  c: number,
  x: number,
  y: number,
): number {
  const ax = points[a * stride + x];
  const ay = points[a * stride + y];
  return (
    (points[b * stride + x] - ax) * (points[c * stride + y] - ay) -
    (points[c * stride + x] - ax) * (points[b * stride + y] - ay)
  );
}
