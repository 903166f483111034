import type { StreamerSettings } from '../settings.ts';
import type { TextureState } from '../texture-state.ts';
import { planEviction } from './evict.ts';
import { type Capacity, Fit } from './fit.ts';
import { MemoryCeiling } from './memory-ceiling.ts';

/** A plan visits every texture, so a larger scene is planned in fewer of its updates, though never fewer than this. */
const TEXTURES_PER_UPDATE = 1024;
const MAX_UPDATES_PER_PLAN = 4;
/** Of the budget. Without it, each new level would wait for another to fade out first. */
const HEADROOM_SHARE = 0.1;

/** The budget step: fit first, evict second. It decides when that is worth doing again. */
export class Budget {
  readonly capacity: Capacity = { budgetBytes: 0, workingBytes: 0, marginBytes: 0, headroomBytes: 0 };
  ceiling = new MemoryCeiling();
  private readonly fit = new Fit();
  private updatesSincePlan = 0;
  private keepsHeadroom = false;

  /** Set while what should always be resident does not fit, and says what gave way. */
  get shortfall(): string | undefined {
    return this.fit.shortfall;
  }

  /** For a change that cannot wait: a new budget, a new texture, a cut. */
  hurry(): void {
    this.updatesSincePlan = MAX_UPDATES_PER_PLAN;
  }

  /** For a camera that is going somewhere. Returns whether that is a change. */
  setHeadroom(isOn: boolean): boolean {
    const isChange = isOn !== this.keepsHeadroom;
    this.keepsHeadroom = isOn;
    return isChange;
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
    capacity.headroomBytes = this.keepsHeadroom ? HEADROOM_SHARE * capacity.workingBytes : 0;
    capacity.marginBytes = this.fit.run(textures, capacity);
    planEviction(textures, capacity);
    return true;
  }
}
