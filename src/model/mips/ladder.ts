import { type Chain, chainBytes, isBlockAligned, levelWithin, MAX_LEVELS, TAIL_SIZE } from './chain.ts';

export interface DeviceLimits {
  maxSize: number;
  /** Whether a compressed texture may have a size that is not whole blocks. */
  unaligned: boolean;
}

/**
 * The residencies that one texture can take, and what each costs. A rung is a level that can be the finest one of
 * a GPU texture; `none`, one past the coarsest level, is the rung that holds nothing.
 */
export class Ladder {
  /** GPU bytes when the level at this index is the finest resident one. */
  readonly bytes = new Float64Array(MAX_LEVELS + 1);
  readonly finest: number;
  readonly tail: number;
  readonly none: number;
  private rungs = 0;

  /** Throws if no level can be a GPU texture. */
  constructor(
    readonly chain: Chain,
    limits: DeviceLimits,
    scratchBytes = 0,
  ) {
    this.none = chain.levelCount;
    for (let level = levelWithin(chain.width, chain.height, limits.maxSize); level < this.none; level++) {
      if (limits.unaligned || isBlockAligned(chain, level)) this.rungs |= 1 << level;
      this.bytes[level] = chainBytes(chain, level) + scratchBytes;
    }
    if (this.rungs === 0 && this.none > 0) {
      throw new Error(`no level of this ${chain.width}×${chain.height} texture fits the device (${limits.maxSize})`);
    }
    this.rungs |= 1 << this.none;
    this.finest = this.coarser(-1);
    this.tail = this.within(TAIL_SIZE);
  }

  /** The coarsest rung that holds `level`, or as much of it as the texture has. */
  holding(level: number): number {
    return level <= this.finest ? this.finest : this.finer(Math.min(level + 1, this.none));
  }

  /** The coarsest rung that holds every level of at most `size` texels. */
  within(size: number): number {
    return this.holding(levelWithin(this.chain.width, this.chain.height, size));
  }

  /** The next finer rung; -1 if there is none. */
  finer(level: number): number {
    return 31 - Math.clz32(this.rungs & ((1 << level) - 1));
  }

  /** The next coarser rung; `none` stays `none`. */
  coarser(level: number): number {
    const above = this.rungs & (-1 << (level + 1));
    return above === 0 ? this.none : 31 - Math.clz32(above & -above);
  }

  /** The most that a resize to or from this rung holds on top of it: the smaller of the two copies. */
  overlapBytes(level: number): number {
    return this.bytes[this.coarser(level)];
  }
}

/** Stands in until a source has told its size. */
export const EMPTY_LADDER = new Ladder(
  { width: 0, height: 0, layers: 1, levelCount: 0, block: { width: 1, height: 1, bytes: 4 } },
  { maxSize: 1, unaligned: true },
);
