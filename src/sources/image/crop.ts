import type { Region } from '../../model/source.ts';

/** A copy of a rectangle of RGBA8 rows that are `rowTexels` long. */
export function crop(data: Uint8Array, rowTexels: number, { x, y, width, height }: Omit<Region, 'level'>): Uint8Array {
  const part = new Uint8Array(4 * width * height);
  for (let row = 0; row < height; row++) {
    const from = 4 * ((y + row) * rowTexels + x);
    part.set(data.subarray(from, from + 4 * width), 4 * width * row);
  }
  return part;
}
