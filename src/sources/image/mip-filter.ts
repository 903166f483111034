import { fullLevelCount, levelSize } from '../../model/mips/chain.ts';
import { packTexels, type TexelLayout, texelBytes, unpackTexels } from './texels.ts';

export interface FilterOptions {
  /** Red, green and blue are a unit vector. */
  normal?: boolean;
  /** Alpha is opacity, so that what is transparent lends its neighbours next to no colour. */
  weightByAlpha?: boolean;
  /** Alpha is tested against this; every level keeps the share of texels that pass. */
  alphaCutoff?: number;
}

/** Keeps the colour of wholly transparent regions, which bilinear filtering still reads. */
const TRANSPARENT_WEIGHT = 1 / 1024;
const COVERAGE_BINS = 1020;

type RowReader = (y: number) => Float32Array;

/**
 * Every level coarser than `base`, finest first, by an exact box filter in linear light. Each level is filtered from
 * the unrounded one before it, so the result depends on nothing but the arguments.
 */
export function filterLevels(
  base: Uint8Array,
  width: number,
  height: number,
  layout: TexelLayout,
  options: FilterOptions,
  levelCount = fullLevelCount(width, height),
): Uint8Array[] {
  if (levelCount === 1) return [];
  const baseRow = new Float32Array(width * 4);
  let readRow: RowReader = (y) => {
    unpackTexels(layout, base, y * width, baseRow);
    if (options.weightByAlpha) scaleColorByAlpha(baseRow, false);
    return baseRow;
  };
  const { alphaCutoff } = options;
  const coverage = alphaCutoff ? shareAtLeast(readRow, width, height, alphaCutoff) : 0;

  const levels: Uint8Array[] = [];
  for (let level = 1; level < levelCount; level++) {
    const [levelWidth, levelHeight] = [levelSize(width, level), levelSize(height, level)];
    const values = halve(readRow, levelSize(width, level - 1), levelSize(height, level - 1));
    readRow = (y) => values.subarray(y * levelWidth * 4, (y + 1) * levelWidth * 4);
    const alphaScale = alphaCutoff && coverage > 0 ? scaleForCoverage(values, alphaCutoff, coverage) : 1;

    const bytes = new Uint8Array(levelWidth * levelHeight * texelBytes(layout));
    const row = new Float32Array(levelWidth * 4);
    for (let y = 0; y < levelHeight; y++) {
      row.set(readRow(y));
      if (options.weightByAlpha) scaleColorByAlpha(row, true);
      if (options.normal) renormalize(row, layout.channels);
      if (alphaScale !== 1) for (let at = 3; at < row.length; at += 4) row[at] = Math.min(1, row[at] * alphaScale);
      packTexels(layout, row, bytes, y * levelWidth);
    }
    levels.push(bytes);
  }
  return levels;
}

/** The share of the texel `2 * index + tap` in the halved texel `index`. An odd size spreads 2n + 1 texels over n. */
function tapWeight(size: number, index: number, tap: number): number {
  if (size === 1) return Number(tap === 0);
  if (size % 2 === 0) return tap < 2 ? 0.5 : 0;
  const half = size >> 1;
  return (tap === 0 ? half - index : tap === 1 ? half : index + 1) / size;
}

function halve(readRow: RowReader, width: number, height: number): Float32Array {
  const [halfWidth, halfHeight] = [levelSize(width, 1), levelSize(height, 1)];
  const result = new Float32Array(halfWidth * halfHeight * 4);
  for (let y = 0; y < halfHeight; y++) {
    for (let tap = 0; tap < 3; tap++) {
      const weight = tapWeight(height, y, tap);
      if (weight > 0) addHalvedRow(readRow(2 * y + tap), weight, result, y * halfWidth * 4);
    }
  }
  return result;
}

function addHalvedRow(row: Float32Array, weight: number, result: Float32Array, start: number): void {
  const width = row.length / 4;
  if (width % 2 === 0) {
    const half = weight / 2;
    for (let from = 0, to = start; from < row.length; from += 8, to += 4) {
      result[to] += half * (row[from] + row[from + 4]);
      result[to + 1] += half * (row[from + 1] + row[from + 5]);
      result[to + 2] += half * (row[from + 2] + row[from + 6]);
      result[to + 3] += half * (row[from + 3] + row[from + 7]);
    }
    return;
  }
  for (let x = 0; x < levelSize(width, 1); x++) {
    for (let tap = 0; tap < Math.min(3, width); tap++) {
      const share = weight * tapWeight(width, x, tap);
      for (let channel = 0; channel < 4; channel++)
        result[start + 4 * x + channel] += share * row[8 * x + 4 * tap + channel];
    }
  }
}

function scaleColorByAlpha(row: Float32Array, undo: boolean): void {
  for (let at = 0; at < row.length; at += 4) {
    const weight = row[at + 3] + TRANSPARENT_WEIGHT;
    const scale = undo ? 1 / weight : weight;
    row[at] *= scale;
    row[at + 1] *= scale;
    row[at + 2] *= scale;
  }
}

function renormalize(row: Float32Array, channels: number): void {
  // With two channels, z is rebuilt to unit length when sampled.
  if (channels < 3) return;
  for (let at = 0; at < row.length; at += 4) {
    const x = row[at] - 0.5;
    const y = row[at + 1] - 0.5;
    const z = row[at + 2] - 0.5;
    const length = Math.sqrt(x * x + y * y + z * z);
    // Normals that cancel leave no direction: face outward.
    const scale = length > 0.005 ? 0.5 / length : 0;
    row[at] = 0.5 + x * scale;
    row[at + 1] = 0.5 + y * scale;
    row[at + 2] = scale > 0 ? 0.5 + z * scale : 1;
  }
}

function shareAtLeast(readRow: RowReader, width: number, height: number, cutoff: number): number {
  let count = 0;
  for (let y = 0; y < height; y++) {
    const row = readRow(y);
    for (let at = 3; at < row.length; at += 4) if (row[at] >= cutoff) count++;
  }
  return count / (width * height);
}

/** The factor on alpha that lets the share of texels nearest to `coverage` pass. Never none: what vanishes asks for nothing. */
function scaleForCoverage(values: Float32Array, cutoff: number, coverage: number): number {
  const histogram = new Uint32Array(COVERAGE_BINS + 1);
  for (let at = 3; at < values.length; at += 4) histogram[Math.floor(Math.min(values[at], 1) * COVERAGE_BINS)]++;
  // The least alpha that still passes once it is rounded to a byte.
  const passing = Math.ceil(cutoff * 255) / 255;
  const wanted = (coverage * values.length) / 4;
  let best = { error: Number.POSITIVE_INFINITY, scale: 1 };
  for (let bin = COVERAGE_BINS, count = 0; bin > 0; bin--) {
    count += histogram[bin];
    const scale = passing / (bin / COVERAGE_BINS);
    // Of thresholds that pass the same texels, the one that changes alpha least.
    const error = Math.abs(count - wanted) + Math.abs(Math.log(scale)) / 64;
    if (count > 0 && error < best.error) best = { error, scale };
  }
  return best.scale;
}
