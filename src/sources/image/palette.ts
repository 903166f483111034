import type { Texels } from './read-bitmap.ts';

const MAX_SWATCHES = 32 * 32;
/** With fewer, it is a checker, stripes or quadrants. */
const MIN_COLORS = 5;
/** Neighbours that differ by no more than this are steps of a gradient. */
const SMOOTH_STEP = 8;

/** In a `palette`, a model may take each texel for a colour of its own. A `pattern` has a few flat colours. */
export type Swatches = 'palette' | 'pattern';

/** Undefined unless the image is a grid of flat swatches, or has so few texels that each could be one. */
export function findSwatches({ width, height, data }: Texels): Swatches | undefined {
  const texels = new Uint32Array(data.buffer, data.byteOffset, width * height);
  if (texels.length <= MAX_SWATCHES) return texels.some((texel) => texel !== texels[0]) ? 'palette' : undefined;

  const [columns, rows] = [new Set([0]), new Set([0])];
  for (let y = 0; y < height; y++) {
    for (let x = 0, at = y * width; x < width; x++, at++) {
      if (x > 0 && texels[at] !== texels[at - 1]) columns.add(x);
      if (y > 0 && texels[at] !== texels[at - width]) rows.add(y);
    }
    if (columns.size * rows.size > MAX_SWATCHES) return undefined;
  }
  const corners = [...rows].flatMap((y) => [...columns].map((x) => y * width + x));
  const isEdge = (at: number, neighbour: number): boolean =>
    [0, 1, 2, 3].some((channel) => Math.abs(data[4 * at + channel] - data[4 * neighbour + channel]) > SMOOTH_STEP);
  if (!corners.some((at) => (at % width > 0 && isEdge(at, at - 1)) || (at >= width && isEdge(at, at - width))))
    return undefined;
  return new Set(corners.map((at) => texels[at])).size >= MIN_COLORS ? 'palette' : 'pattern';
}
