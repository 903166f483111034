export interface Spread {
  count: number;
  mean: number;
  /** The first quartile, the median and the third quartile. */
  low: number;
  median: number;
  high: number;
  p95: number;
  p99: number;
  max: number;
}

export function sumOf(values: readonly number[]): number {
  return values.reduce((sum, value) => sum + value, 0);
}

export function meanOf(values: readonly number[]): number {
  return sumOf(values) / values.length;
}

export function meanBy<Field extends string>(runs: readonly Record<Field, number>[], field: Field): number {
  return meanOf(runs.map((run) => run[field]));
}

/** Percentiles are by nearest rank, so each is a value that was measured. */
export function spreadOf(values: readonly number[]): Spread {
  const sorted = values.toSorted((a, b) => a - b);
  const at = (share: number): number => sorted[Math.ceil(share * sorted.length) - 1] ?? Number.NaN;
  return {
    count: values.length,
    mean: meanOf(values),
    low: at(0.25),
    median: at(0.5),
    high: at(0.75),
    p95: at(0.95),
    p99: at(0.99),
    max: at(1),
  };
}
