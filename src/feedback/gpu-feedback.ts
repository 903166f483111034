import type { Readback } from '../demand/sightings.ts';
import { ReadbackRing } from './readback-ring.ts';
import { ReducePass } from './reduce-pass.ts';
import { type FeedbackSchedule, REPORT_ALL, REPORT_NONE } from './schedule.ts';
import { type ShaderTables, TALLY_BYTES } from './shader-tables.ts';

/** The GPU's part of one frame of feedback: tell the shaders what to report, reduce it, read it back. */
export class GpuFeedback {
  readonly reduce: ReducePass;
  private readonly ring: ReadbackRing;
  private readonly tag = { frame: 0, exact: false, atRest: false };
  private report = REPORT_NONE;
  private phase = 0;

  constructor(
    private readonly device: GPUDevice,
    private readonly tables: ShaderTables,
  ) {
    this.reduce = new ReducePass(device, tables);
    this.ring = new ReadbackRing(device);
  }

  beginFrame(schedule: FeedbackSchedule, enabled: boolean, busy: boolean): void {
    this.report = enabled && !this.ring.isFull ? schedule.choose(busy) : REPORT_NONE;
    this.tables.setFrame(this.report, this.phase);
  }

  endFrame(schedule: FeedbackSchedule, textureIdEnd: number): void {
    const { report, tag } = this;
    this.report = REPORT_NONE;
    if (report !== REPORT_NONE) {
      tag.frame = schedule.frame;
      tag.exact = report === REPORT_ALL;
      tag.atRest = schedule.isAtRest;
      const encoder = this.device.createCommandEncoder();
      this.reduce.encode(encoder, tag.exact);
      this.ring.submit(encoder, this.tables.tallies, textureIdEnd * TALLY_BYTES, tag);
      if (!tag.exact) this.phase++;
    }
    schedule.drew(report);
  }

  drain(consume: (readback: Readback) => void): void {
    this.ring.drain(consume);
  }

  destroy(): void {
    this.reduce.releaseTarget();
    this.ring.destroy();
  }
}
