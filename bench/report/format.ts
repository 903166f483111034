import type { Spread } from '../spread.ts';

export interface Table {
  title: string;
  head: string[];
  rows: string[][];
}

/** A figure that was not taken is a dash. */
export function figure(value: number | undefined, digits = 0): string {
  if (value === undefined || Number.isNaN(value)) return '–';
  if (value === Number.POSITIVE_INFINITY) return '∞';
  return value.toLocaleString('en', { minimumFractionDigits: digits, maximumFractionDigits: digits });
}

/** The median, and the quartiles around it. */
export function withSpread(spread: Spread | undefined, digits = 0): string {
  if (!spread || spread.count < 2) return figure(spread?.median, digits);
  return `${figure(spread.median, digits)} (${figure(spread.low, digits)}–${figure(spread.high, digits)})`;
}

/** For a file's name. */
export function slugOf(title: string): string {
  return title.toLowerCase().replace(/\W+/g, '-');
}

export function toMarkdown({ title, head, rows }: Table): string {
  const widths = head.map((_, column) => Math.max(3, ...[head, ...rows].map((row) => row[column].length)));
  const line = (cells: string[]): string =>
    `| ${cells.map((cell, column) => cell.padEnd(widths[column])).join(' | ')} |`;
  return [`### ${title}\n`, line(head), line(widths.map((width) => '-'.repeat(width))), ...rows.map(line)].join('\n');
}
