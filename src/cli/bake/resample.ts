import { packTexels, type TexelLayout, unpackTexels } from '../../sources/image/texels.ts';
import type { Pixels } from './source-image.ts';

/** Lobes of the Lanczos kernel. */
const LOBES = 3;
/** Keeps the colour of wholly transparent regions, which bilinear filtering still reads. */
const TRANSPARENT_WEIGHT = 1 / 4096;

export type Wrap = 'repeat' | 'clamp' | 'mirror';

export interface ResampleOptions {
  srgb: boolean;
  /** Alpha is opacity, so that what is transparent lends its neighbours next to no colour. */
  weightByAlpha: boolean;
  /** Across and down. */
  wrap: readonly [Wrap, Wrap];
}

/** The source texels that make one new texel. */
interface Taps {
  indices: number[];
  weights: number[];
  /** The two on either side of its centre. It stays within their range, so that edges do not ring. */
  nearest: [number, number];
}

/** The same picture at a nearby size, filtered in linear light. Every point keeps its texture coordinates. */
export function resample(source: Pixels, width: number, height: number, options: ResampleOptions): Pixels {
  const layout: TexelLayout = { type: 'u8', channels: 4, srgb: options.srgb };
  const columns = tapsFor(source.width, width, options.wrap[0]);
  const sourceRow = new Float32Array(4 * source.width);
  const widen = (y: number): Float32Array => {
    unpackTexels(layout, source.data, y * source.width, sourceRow);
    if (options.weightByAlpha) weigh(sourceRow, 1);
    return filterAcross(sourceRow, columns);
  };

  const data = new Uint8Array(4 * width * height);
  let rows = new Map<number, Float32Array>();
  for (const [y, taps] of tapsFor(source.height, height, options.wrap[1]).entries()) {
    // Only the rows under the kernel are held: all of a large image would be a gigabyte of floats.
    const held = rows;
    rows = new Map(taps.indices.map((index) => [index, held.get(index) ?? widen(index)]));
    const row = filterDown(rows, taps, width);
    if (options.weightByAlpha) weigh(row, -1);
    packTexels(layout, row, data, y * width);
  }
  return { width, height, data };
}

function tapsFor(from: number, to: number, wrap: Wrap): Taps[] {
  const stretch = Math.max(1, from / to);
  return Array.from({ length: to }, (_, index) => {
    const centre = ((index + 0.5) * from) / to - 0.5;
    const first = Math.ceil(centre - LOBES * stretch);
    const places = Array.from({ length: Math.floor(centre + LOBES * stretch) - first + 1 }, (_, tap) => first + tap);
    const weights = places.map((place) => sinc((place - centre) / stretch) * sinc((place - centre) / stretch / LOBES));
    const total = weights.reduce((sum, weight) => sum + weight);
    return {
      indices: places.map((place) => wrapped(place, from, wrap)),
      weights: weights.map((weight) => weight / total),
      nearest: [wrapped(Math.floor(centre), from, wrap), wrapped(Math.ceil(centre), from, wrap)],
    };
  });
}

function sinc(x: number): number {
  return x === 0 ? 1 : Math.sin(Math.PI * x) / (Math.PI * x);
}

function wrapped(place: number, size: number, wrap: Wrap): number {
  if (wrap === 'clamp') return Math.min(size - 1, Math.max(0, place));
  const period = wrap === 'repeat' ? size : 2 * size;
  const phase = ((place % period) + period) % period;
  return phase < size ? phase : period - 1 - phase;
}

function filterAcross(row: Float32Array, columns: readonly Taps[]): Float32Array {
  const result = new Float32Array(4 * columns.length);
  for (let at = 0; at < result.length; at++) {
    const { indices, weights, nearest } = columns[at >> 2];
    const channel = at & 3;
    let sum = 0;
    for (let tap = 0; tap < indices.length; tap++) sum += weights[tap] * row[4 * indices[tap] + channel];
    result[at] = between(sum, row[4 * nearest[0] + channel], row[4 * nearest[1] + channel]);
  }
  return result;
}

function filterDown(rows: ReadonlyMap<number, Float32Array>, taps: Taps, width: number): Float32Array {
  const rowAt = (index: number): Float32Array => rows.get(index) as Float32Array;
  const result = new Float32Array(4 * width);
  for (const [tap, weight] of taps.weights.entries()) {
    const row = rowAt(taps.indices[tap]);
    for (let at = 0; at < result.length; at++) result[at] += weight * row[at];
  }
  const [above, below] = taps.nearest.map(rowAt);
  for (let at = 0; at < result.length; at++) result[at] = between(result[at], above[at], below[at]);
  return result;
}

function between(value: number, a: number, b: number): number {
  return Math.min(Math.max(a, b), Math.max(Math.min(a, b), value));
}

/** Multiplies colour by alpha, or with a `power` of -1 divides it. */
function weigh(row: Float32Array, power: 1 | -1): void {
  for (let at = 0; at < row.length; at += 4) {
    const weight = row[at + 3] + TRANSPARENT_WEIGHT;
    for (let channel = 0; channel < 3; channel++) row[at + channel] *= power > 0 ? weight : 1 / weight;
  }
}
