import type { StreamerSettings } from '../../model/settings.ts';
import type { TextureRecord } from '../../model/texture-record.ts';
import { planEviction } from './evict.ts';
import { type Capacity, Fit } from './fit.ts';
import { MemoryCeiling } from './memory-ceiling.ts';

/** Of the budget. Without it, each new level would wait for another to fade out first. */
const HEADROOM_SHARE = 0.1;

/** The budget step: fit first, evict second. */
export class Budget {
  readonly capacity: Capacity = { budgetBytes: 0, workingBytes: 0, marginBytes: 0, headroomBytes: 0 };
  ceiling = new MemoryCeiling();
  /** Left free for the encoders. */
  scratchBytes = 0;
  private readonly fit = new Fit();
  private keepsHeadroom = false;

  /** Set while what should always be resident does not fit, and says what gave way. */
  get shortfall(): string | undefined {
    return this.fit.shortfall;
  }

  get isShort(): boolean {
    return this.fit.isShort;
  }

  /** For a camera that is going somewhere. Returns whether that is a change. */
  setHeadroom(isOn: boolean): boolean {
    const isChange = isOn !== this.keepsHeadroom;
    this.keepsHeadroom = isOn;
    return isChange;
  }

  /** Sets each texture's `floor`, `granted` and `kept`. */
  plan(textures: readonly TextureRecord[], settings: StreamerSettings): void {
    const { capacity } = this;
    capacity.budgetBytes =
      settings.mode === 'full'
        ? Number.POSITIVE_INFINITY
        : Math.max(0, settings.budgetBytes - settings.reserveBytes - this.scratchBytes);
    capacity.workingBytes = Math.min(capacity.budgetBytes, this.ceiling.bytes);
    capacity.marginBytes = settings.marginBytes;
    capacity.headroomBytes = this.keepsHeadroom ? HEADROOM_SHARE * capacity.workingBytes : 0;
    capacity.marginBytes = this.fit.run(textures, capacity);
    planEviction(textures, capacity);
  }
}
