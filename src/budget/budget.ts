import type { StreamerSettings } from '../settings.ts';
import type { TextureState } from '../texture-state.ts';
import { planEviction } from './evict.ts';
import { type Capacity, Fit } from './fit.ts';
import { MemoryCeiling } from './memory-ceiling.ts';

/** A plan visits every texture, so a larger scene is planned in fewer of its updates, though never fewer than this. */
const TEXTURES_PER_UPDATE = 1024;
const MAX_UPDATES_PER_PLAN = 4;

/** The budget step: fit first, evict second. It decides when that is worth doing again. */
export class Budget {
  readonly capacity: Capacity = { budgetBytes: 0, workingBytes: 0, marginBytes: 0 };
  ceiling = new MemoryCeiling();
  private readonly fit = new Fit();
  private updatesSincePlan = 0;

  /** Set while what should always be resident does not fit, and says what gave way. */
  get shortfall(): string | undefined {
    return this.fit.shortfall;
  }

  /** For a change that cannot wait: a new budget, a new texture, a cut. */
  hurry(): void {
    this.updatesSincePlan = MAX_UPDATES_PER_PLAN;
  }

  /** Sets each texture's `floor`, `granted` and `kept`, if it is time to. Returns whether it has. */
  plan(textures: readonly TextureState[], settings: StreamerSettings): boolean {
    const { capacity } = this;
    if (++this.updatesSincePlan < Math.min(MAX_UPDATES_PER_PLAN, textures.length / TEXTURES_PER_UPDATE)) return false;
    this.updatesSincePlan = 0;
    capacity.budgetBytes =
      settings.mode === 'full' ? Number.POSITIVE_INFINITY : Math.max(0, settings.budgetBytes - settings.reserveBytes);
    capacity.workingBytes = Math.min(capacity.budgetBytes, this.ceiling.bytes);
    capacity.marginBytes = settings.marginBytes;
    this.fit.run(textures, capacity);
    planEviction(textures, capacity);
    return true;
  }
}
