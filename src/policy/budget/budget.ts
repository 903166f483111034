import type { StreamerSettings } from '../../model/settings.ts';
import type { TextureRecord } from '../../model/texture-record.ts';
import { planEviction } from './evict.ts';
import { type Capacity, Fit } from './fit.ts';
import { MemoryCeiling } from './memory-ceiling.ts';

/** The budget step: fit first, evict second. */
export class Budget {
  readonly capacity: Capacity = { budgetBytes: 0, workingBytes: 0, marginBytes: 0 };
  ceiling = new MemoryCeiling();
  /** Left free for the encoders. */
  scratchBytes = 0;
  private readonly fit = new Fit();

  /** Set while what should always be resident does not fit, and says what gave way. */
  get shortfall(): string | undefined {
    return this.fit.shortfall;
  }

  get isShort(): boolean {
    return this.fit.isShort;
  }

  /**
   * Sets each texture's `coarsestResident`, `granted` and `kept`.
   * @param takeForTiles Says how much of the working budget is not for whole levels.
   */
  plan(textures: readonly TextureRecord[], settings: StreamerSettings, takeForTiles?: (all: Capacity) => number): void {
    const { capacity } = this;
    capacity.budgetBytes =
      settings.mode === 'full'
        ? Number.POSITIVE_INFINITY
        : Math.max(0, settings.budgetBytes - settings.reserveBytes - this.scratchBytes);
    capacity.workingBytes = Math.min(capacity.budgetBytes, this.ceiling.bytes);
    capacity.marginBytes = settings.marginBytes;
    const rest = { ...capacity, workingBytes: capacity.workingBytes - (takeForTiles?.(capacity) ?? 0) };
    this.fit.run(textures, rest);
    planEviction(textures, rest);
  }
}
