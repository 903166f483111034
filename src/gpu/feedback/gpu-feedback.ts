import { JITTER_CYCLE, REPORT_ALL, REPORT_NONE, type Readback } from '../../model/feedback-format.ts';
import type { FeedbackSchedule } from '../../policy/demand/feedback-schedule.ts';
import { type ShaderTables, TALLY_BYTES } from '../shader-tables.ts';
import { ReadbackRing } from './readback-ring.ts';
import { ReducePass } from './reduce-pass.ts';

const SAMPLE_SCALE = Math.sqrt(JITTER_CYCLE);
/** Odd, so that it visits every pixel of a tile; near the golden section, so that successive ones lie far apart. */
const JITTER_STRIDE = 27;

/** Where in the feedback target a separate pass draws the whole view. The fractions of `x` and `y` are its jitter. */
export interface FeedbackViewport {
  x: number;
  y: number;
  width: number;
  height: number;
  /** Pixels of the view across one pixel of this viewport. */
  scale: number;
}

/** The GPU's part of one frame of feedback: tell the shaders what to report, reduce it, read it back. */
export class GpuFeedback {
  readonly reduce: ReducePass;
  readonly ring: ReadbackRing;
  private readonly tag: Omit<Readback, 'tallies'> = { frame: 0, exact: false, atRest: false };
  private report = REPORT_NONE;
  private phase = 0;
  private scale = 1;

  constructor(
    private readonly device: GPUDevice,
    private readonly tables: ShaderTables,
  ) {
    this.reduce = new ReducePass(device, tables);
    this.ring = new ReadbackRing(device);
  }

  beginFrame(schedule: FeedbackSchedule, enabled: boolean, busy: boolean): void {
    this.report = enabled && !this.ring.isFull ? schedule.choose(busy) : REPORT_NONE;
    this.scale = 1;
    this.tables.setFrame(this.report, this.phase, 1);
  }

  get wantsReport(): boolean {
    return this.report !== REPORT_NONE;
  }

  /** A separate pass takes its sample by drawing small, and is full size only for an exact answer. */
  separatePassViewport(width: number, height: number): FeedbackViewport {
    const scale = this.report === REPORT_ALL ? 1 : SAMPLE_SCALE;
    const step = (this.phase * JITTER_STRIDE) % (scale * scale);
    this.scale = scale;
    this.tables.setFrame(this.report, this.phase, scale);
    this.tables.upload();
    return {
      x: (step % scale) / scale,
      y: Math.floor(step / scale) / scale,
      width: width / scale,
      height: height / scale,
      scale,
    };
  }

  endFrame(schedule: FeedbackSchedule, textureIdEnd: number, hostTarget?: GPUTexture): void {
    const { report, tag } = this;
    this.report = REPORT_NONE;
    if (report !== REPORT_NONE) {
      tag.frame = schedule.frame;
      tag.exact = report === REPORT_ALL;
      tag.atRest = schedule.isAtRest;
      const encoder = this.device.createCommandEncoder();
      this.reduce.encode(encoder, tag.exact || this.scale > 1, this.scale, hostTarget);
      this.ring.submit(encoder, this.tables.tallies, textureIdEnd * TALLY_BYTES, tag);
      if (!tag.exact) this.phase++;
    }
    schedule.drew(report);
  }

  destroy(): void {
    this.reduce.releaseTarget();
    this.ring.destroy();
  }
}
