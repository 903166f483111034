// 4×4 matrices, by columns, in double precision.

export const IDENTITY: readonly number[] = [1, 0, 0, 0, 0, 1, 0, 0, 0, 0, 1, 0, 0, 0, 0, 1];

export function areEqual(a: ArrayLike<number>, b: ArrayLike<number>): boolean {
  for (let at = 0; at < 16; at++) if (!Object.is(a[at], b[at])) return false;
  return true;
}

/** @param start Of the second matrix in `b`, which may hold many. */
export function product(a: ArrayLike<number>, b: ArrayLike<number>, start = 0): number[] {
  const result = IDENTITY.slice();
  for (let at = 0; at < 16; at++) {
    const row = at & 3;
    const column = start + (at & 12);
    result[at] =
      a[row] * b[column] + a[row + 4] * b[column + 1] + a[row + 8] * b[column + 2] + a[row + 12] * b[column + 3];
  }
  return result;
}

/** By Gauss-Jordan elimination, with partial pivoting. One that has no inverse gives numbers that are not finite. */
export function inverse(matrix: readonly number[]): number[] {
  const lines = [0, 4, 8, 12].map((at) => [...matrix.slice(at, at + 4), ...IDENTITY.slice(at, at + 4)]);
  for (let step = 0; step < 4; step++) {
    let best = step;
    for (let line = step + 1; line < 4; line++)
      if (Math.abs(lines[line][step]) > Math.abs(lines[best][step])) best = line;
    const pivot = lines[best].map((value) => value / lines[best][step]);
    lines[best] = lines[step];
    for (const [index, line] of lines.entries())
      lines[index] = index === step ? pivot : line.map((value, at) => value - line[step] * pivot[at]);
  }
  return lines.flatMap((line) => line.slice(4));
}
