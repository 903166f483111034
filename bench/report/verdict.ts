import { figure } from './format.ts';

export interface Verdict {
  what: string;
  target: string;
  measured: string;
  isMet: boolean;
}

export function atMost(what: string, value: number, limit: number, unit = '×', digits = 2): Verdict {
  const target = `at most ${Number(limit.toPrecision(3))}${unit}`;
  return { what, target, measured: figure(value, digits) + unit, isMet: value <= limit };
}

export function atLeast(what: string, value: number, limit: number, unit: string): Verdict {
  return { what, target: `at least ${limit}${unit}`, measured: figure(value, 1) + unit, isMet: value >= limit };
}
