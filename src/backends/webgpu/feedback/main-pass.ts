// Feedback from the host's main pass, or from a whole pass into the same target. It is deprecated, and keeps working.
import type { WatchedView } from '../../../policy/demand/watched-view.ts';
import { createTarget, FEEDBACK_FORMAT } from './feedback-targets.ts';

const TEXEL_BYTES = 8;
const UNUSED_SECONDS = 2;

/** Such a host cannot spread a sweep over frames, so any slice becomes all of it. */
export function takeWholeSweep({ schedule: { slice } }: WatchedView): void {
  if (slice.to === 0) return;
  slice.from = 0;
  slice.to = 1;
}

/** A target of the view's size. It is made when it is first asked for, and goes when it no longer is. */
export class MainPassTarget {
  texture: GPUTexture | undefined;
  private attachment!: GPURenderPassColorAttachment;
  private attachedAt = 0;

  constructor(private readonly device: GPUDevice) {}

  get bytes(): number {
    return this.texture ? TEXEL_BYTES * this.texture.width * this.texture.height : 0;
  }

  attach({ tracker, schedule, namedAt }: WatchedView): GPURenderPassColorAttachment {
    const [width, height] = [Math.max(1, Math.floor(tracker.width)), Math.max(1, Math.floor(tracker.height))];
    if (this.texture?.width !== width || this.texture.height !== height) {
      this.destroy();
      this.texture = createTarget(this.device, width, height, FEEDBACK_FORMAT);
      this.attachment = { view: this.texture.createView(), loadOp: 'clear', storeOp: 'store' };
    }
    this.attachedAt = namedAt;
    // A GPU that draws in tiles then never writes it to memory.
    this.attachment.storeOp = schedule.slice.to > 0 ? 'store' : 'discard';
    return this.attachment;
  }

  releaseUnused(now: number): void {
    if (now - this.attachedAt > UNUSED_SECONDS) this.destroy();
  }

  destroy(): void {
    this.texture?.destroy();
    this.texture = undefined;
  }
}
