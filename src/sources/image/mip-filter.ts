import { fullLevelCount, levelSize } from '../../model/mips/chain.ts';
import { addHalvedRow, Coverage, type FilterOptions, TRANSPARENT_WEIGHT, tapWeight } from './box-filter.ts';
import { packTexels, type TexelLayout, texelBytes, unpackTexels } from './texels.ts';

type RowReader = (y: number) => Float32Array;

/**
 * Every level coarser than `base`, finest first, by an exact box filter in linear light. Each level is filtered from
 * the unrounded one before it, so the result depends on nothing but the arguments. It takes any layout; `makeChain`
 * is the fast way for RGBA8.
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
  const coverageOf = (rows: number): Coverage => {
    const coverage = new Coverage(options.alphaCutoff ?? 0);
    for (let y = 0; y < rows; y++) coverage.add(readRow(y));
    return coverage;
  };
  const baseCoverage = options.alphaCutoff ? coverageOf(height) : undefined;

  const levels: Uint8Array[] = [];
  for (let level = 1; level < levelCount; level++) {
    const [levelWidth, levelHeight] = [levelSize(width, level), levelSize(height, level)];
    const values = halve(readRow, levelSize(width, level - 1), levelSize(height, level - 1));
    readRow = (y) => values.subarray(y * levelWidth * 4, (y + 1) * levelWidth * 4);
    const alphaScale = baseCoverage ? coverageOf(levelHeight).scaleToMatch(baseCoverage) : 1;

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

export function scaleColorByAlpha(row: Float32Array, undo: boolean): void {
  for (let at = 0; at < row.length; at += 4) {
    const weight = row[at + 3] + TRANSPARENT_WEIGHT;
    const scale = undo ? 1 / weight : weight;
    row[at] *= scale;
    row[at + 1] *= scale;
    row[at + 2] *= scale;
  }
}

export function renormalize(row: Float32Array, channels: number): void {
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
