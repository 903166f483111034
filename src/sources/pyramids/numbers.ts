import type { Size } from './pyramid.ts';

/** A field of a descriptor, which may hold its number as a string. */
export function wholeNumber(value: unknown, name: string, least = 1): number {
  const number = /^\s*\d+\s*$/.test(String(value)) ? Number(value) : -1;
  if (number >= least && number < 2 ** 31) return number;
  throw new Error(
    `its ${name} is ${JSON.stringify(value) ?? 'missing'}, but must be a whole number of at least ${least}`,
  );
}

/** Both formats round up. */
export function reducedSize({ width, height }: Size, scale: number): Size {
  return { width: Math.ceil(width / scale), height: Math.ceil(height / scale) };
}

/** 1, 2, 4 and so on, up to the first that brings both sides within `side`. */
export function scalesDownTo({ width, height }: Size, side: number): number[] {
  const scales = [1];
  for (let scale = 1; Math.max(width, height) > scale * side; scale *= 2) scales.push(2 * scale);
  return scales;
}
