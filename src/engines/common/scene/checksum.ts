/** Of an affine matrix. The weights are unrelated, so that no ordinary move leaves it the same. */
export function checksumOf(m: ArrayLike<number>, at: number): number {
  const x = m[at] * 1.0136 + m[at + 1] * 1.4313 + m[at + 2] * 1.7477 + m[at + 12] * 2.2619;
  const y = m[at + 4] * 2.6731 + m[at + 5] * 3.3391 + m[at + 6] * 3.6271 + m[at + 13] * 4.1539;
  return x + y + m[at + 8] * 4.3783 + m[at + 9] * 4.8197 + m[at + 10] * 5.4059 + m[at + 14] * 5.5871;
}
