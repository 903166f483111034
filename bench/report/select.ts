import type { ViewRun } from '../replay/contests.ts';
import { meanOf } from '../spread.ts';
import { psnrOf } from '../truth/samples.ts';

/** The runs that have all of these values. */
export function where<Run extends object>(runs: readonly Run[], values: Partial<Run>): Run[] {
  return runs.filter((run) => Object.entries(values).every(([key, value]) => run[key as keyof Run] === value));
}

export function meanBlur(views: readonly Pick<ViewRun, 'blur'>[]): number {
  return meanOf(views.map(({ blur }) => blur));
}

export function psnrOver(views: readonly Pick<ViewRun, 'squaredError'>[]): number {
  return psnrOf(views.map(({ squaredError = Number.NaN }) => squaredError));
}

export function distinct<Run, Value>(runs: readonly Run[], read: (run: Run) => Value): Value[] {
  return [...new Set(runs.map(read))];
}
