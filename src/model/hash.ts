/** A hash of two numbers. It is small enough to be a fast key in a `Map`, even when doubled. */
export function mix(hash: number, value: number): number {
  const bits = Math.imul(Math.imul(hash, 0x9e3779b1) + value, 0x2c1b3c6d);
  return Math.imul(bits ^ (bits >>> 15), 0x297a2d39) >>> 3;
}
