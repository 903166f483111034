/** The stored texels that make one texel of a level, along one axis. */
export interface Taps {
  first: number;
  weights: number[];
}

/**
 * The mean of the stored texels from `from` to `to`, which need not be whole numbers. It is the difference of their
 * running sum, read off a Catmull-Rom spline. So it is the box filter between whole numbers, and a shift by part of a
 * texel stays sharp.
 * @param size How many are stored. Those at the ends stand for what lies beyond.
 */
export function tapsBetween(from: number, to: number, size: number): Taps {
  const clamp = (index: number): number => Math.min(Math.max(index, 0), size - 1);
  const start = Number.isInteger(from) ? from : Math.floor(from) - 1;
  const end = Number.isInteger(to) ? to : Math.ceil(to) + 1;
  const first = clamp(start);
  const weights = Array<number>(clamp(end - 1) - first + 1).fill(0);
  for (let index = start; index < end; index++)
    weights[clamp(index) - first] += (shareBefore(to - index) - shareBefore(from - index)) / (to - from);
  return { first, weights };
}

/** How much of the texel from 0 to 1 the running sum holds at `position`. */
function shareBefore(position: number): number {
  if (position > 0.5) return 1 - shareBefore(1 - position);
  if (position <= -1) return 0;
  const t = position;
  return t < 0 ? (t * (t + 1) ** 2) / 2 : (t * (1 + t * (3 - 2 * t))) / 2;
}
