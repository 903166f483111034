import type { TextureDetail } from '../../model/detail.ts';
import { fullLevelCount, levelSize, levelWithin, TAIL_SIZE } from '../../model/mips/chain.ts';
import type { Region } from '../../model/source.ts';
import { addHalvedRow, Coverage, type FilterOptions, TRANSPARENT_WEIGHT, tapWeight } from './box-filter.ts';
import { summarizeDetail } from './detail-sums.ts';
import { RowComparison } from './row-comparison.ts';
import { paddedBytes, type RowMemory } from './row-memory.ts';

/** Few enough to stay in the processor's cache, and enough that asking for them costs nothing. */
const STRIP_BYTES = 2 ** 19;
/** A row of bytes is needed until the next level has the rows around it, which is at most four rows later. */
const KEPT_ROWS = 4;

/** An image of four bytes a texel, with straight alpha, that can be read a strip at a time. */
export interface Strips {
  width: number;
  height: number;
  isBgr?: boolean;
  /** The fourth byte means nothing. */
  isOpaque?: boolean;
  read(top: number, rows: number, into: Uint8Array): unknown;
}

export interface ChainOptions extends FilterOptions {
  srgb: boolean;
  /** The levels to return: from `first` up to, but not including, `end`. */
  first: number;
  end?: number;
  /** The parts to return in place of those levels, in this order. Not with `measures`. */
  windows?: Region[];
  measures?: boolean;
  stripRows?: number;
  /** Is shown each row of every level that is returned or measured. The row is valid only during the call. */
  onRow?(row: Uint8Array, level: number, y: number): void;
}

export interface Chain {
  /** RGBA8, by level, with holes for those that were not asked for; or by window. */
  levels: Uint8Array[];
  detail?: TextureDetail;
}

interface Level {
  width: number;
  height: number;
  /** The address of the row of floats that is being summed. */
  floats: number;
  /** The address of one of the last rows of bytes. */
  rowAt(y: number): number;
}

/**
 * The chain that `filterLevels` makes, to within a step, and its detail. Each row is passed down through all levels as
 * soon as it is read, so no level exists whole but those that are returned.
 * @param onBaseRow Is shown each row of level 0, which is valid only during the call.
 */
export async function makeChain(
  memory: RowMemory,
  strips: Strips,
  options: ChainOptions,
  onBaseRow?: (row: Uint8Array) => void,
): Promise<Chain> {
  const { width, height } = strips;
  const { first, end = fullLevelCount(width, height), measures, alphaCutoff, windows } = options;
  const { kernels } = memory;
  const transparent = options.weightByAlpha ? TRANSPARENT_WEIGHT : 0;
  const tailLevel = levelWithin(width, height, TAIL_SIZE);
  memory.reset(options.srgb);
  const levels = Array.from({ length: end }, (_, index) =>
    allocateLevel(memory, levelSize(width, index), levelSize(height, index)),
  );
  const comparisons = levels
    .slice(1, measures ? tailLevel + 2 : 0)
    .map((coarse, index) => new RowComparison(memory, levels[index], coarse, options));
  const { stripRows = Math.min(Math.ceil(STRIP_BYTES / 4 / width), height) } = options;
  const strip = memory.allocate(4 * width * stripRows);
  const { bytes, floats } = memory;
  const floatsOf = (level: Level): Float32Array =>
    floats.subarray(level.floats / 4, level.floats / 4 + 4 * level.width);

  /** Calls `onRow` for each row of each level, once it is whole. With `only`, just the rows of those are right. */
  const pass = async (
    addHalved: AddHalved,
    onRow: (index: number, y: number) => void,
    only?: Region[],
  ): Promise<void> => {
    const finishRow = (index: number, y: number): void => {
      onRow(index, y);
      const [fine, coarse] = [levels[index], levels[index + 1]];
      // In a level of odd height, a row can be both the last of three for one row and the first for the next.
      for (let row = Math.max((y - 1) >> 1, 0); coarse && row <= y >> 1 && row < coarse.height; row++) {
        const tap = y - 2 * row;
        const weight = tapWeight(fine.height, row, tap);
        if (weight === 0) continue;
        if (tap === 0) floatsOf(coarse).fill(0);
        addHalved(fine, coarse, weight);
        if (tap === 2 || tapWeight(fine.height, row, tap + 1) === 0) finishRow(index + 1, row);
      }
    };
    const [base] = levels;
    for (let y = 0; y < height; y++) {
      const rows = Math.min(stripRows, height - y);
      if (y % stripRows === 0) {
        // Through levels of odd height, a row draws on what lies under the next one too.
        if (only?.every((part) => y + rows <= part.y << part.level || y >= (part.y + part.height + 1) << part.level)) {
          y += rows - 1;
          continue;
        }
        await strips.read(y, rows, bytes.subarray(strip, strip + 4 * width * rows));
      }
      const [from, to] = [strip + 4 * width * (y % stripRows), base.rowAt(y)];
      kernels.copy(from, to, to + 4 * width, Boolean(strips.isBgr), strips.isOpaque ? 0xff000000 : 0);
      kernels.unpack(to, base.floats, base.floats + 16 * width, transparent);
      finishRow(0, y);
    }
  };

  let alphaScales: number[] = [];
  if (alphaCutoff && end > 1) {
    // A level's alpha is scaled by what all of it covers, so that takes a pass of its own. It is not the kernel's, whose
    // other rounding could tip the choice of a scale.
    const coverages = levels.map(() => new Coverage(alphaCutoff));
    await pass(
      (fine, coarse, weight) => addHalvedRow(floatsOf(fine), weight, floatsOf(coarse), 0),
      (index) => coverages[index].add(floatsOf(levels[index])),
    );
    alphaScales = coverages.map((coverage) => coverage.scaleToMatch(coverages[0]));
  }

  const parts = windows ?? [];
  for (let level = first; level < end && !windows; level++) parts[level] = { ...levels[level], level, x: 0, y: 0 };
  const kept = parts.map((part) => new Uint8Array(4 * part.width * part.height));
  await pass(
    (fine, coarse, weight) => {
      const isOdd = fine.width % 2;
      const scale = weight / (isOdd ? fine.width : 2);
      const rowEnd = coarse.floats + 16 * coarse.width;
      kernels.addHalved(fine.floats, coarse.floats, rowEnd, isOdd ? coarse.width : 1, isOdd, scale);
    },
    (index, y) => {
      if (index < first && !measures) return;
      const level = levels[index];
      const [at, rowBytes] = [level.rowAt(y), 4 * level.width];
      if (index === 0) onBaseRow?.(bytes.subarray(at, at + rowBytes));
      else kernels.pack(level.floats, at, at + rowBytes, transparent, Boolean(options.normal), alphaScales[index] ?? 1);
      options.onRow?.(bytes.subarray(at, at + rowBytes), index, y);
      parts.forEach((part, place) => {
        if (part.level === index && y >= part.y && y < part.y + part.height)
          kept[place].set(
            bytes.subarray(at + 4 * part.x, at + 4 * (part.x + part.width)),
            4 * part.width * (y - part.y),
          );
      });
      comparisons[index - 1]?.advance(y);
    },
    windows,
  );
  if (!measures) return { levels: kept };
  const sums = comparisons.map((comparison) => comparison.sums);
  return { levels: kept, detail: summarizeDetail(sums, kept[tailLevel]) };
}

type AddHalved = (fine: Level, coarse: Level, weight: number) => void;

function allocateLevel(memory: RowMemory, width: number, height: number): Level {
  const pitch = paddedBytes(4 * width);
  const rows = memory.allocate(KEPT_ROWS * pitch);
  return { width, height, floats: memory.allocate(16 * width), rowAt: (y) => rows + pitch * (y % KEPT_ROWS) };
}
