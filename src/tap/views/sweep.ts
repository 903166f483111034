import { FEEDBACK_FORMAT, type FeedbackSlice } from 'mipstream';
import { areEqual, IDENTITY, inverse, product } from './matrices.ts';

/** Thinner slices of a sample are put together, since a pass costs the main thread more than its draws do. */
const LEAST_SHARE = 0.3;

export type TargetKind = 'opaque' | 'depth' | 'seeThrough';

interface SweepTarget {
  texture: GPUTexture;
  view: GPUTextureView;
}

type Progress =
  | { phase: 'blank' }
  /** `camera` is the view and projection with which it began. `drawn` has the keys of the draws that it has. */
  | { phase: 'drawing'; share: number; camera: readonly number[] | undefined; drawn: Set<number> };

/** What one view keeps from one slice of a sweep to the next. */
export class Sweep {
  progress: Progress = { phase: 'blank' };
  /** Those of the samples are kept. Those of an exact sweep are large, and go when it is read. */
  private readonly targets = { sample: new Map<TargetKind, SweepTarget>(), exact: new Map<TargetKind, SweepTarget>() };

  constructor(private readonly device: GPUDevice) {}

  get bytes(): number {
    const all = [...this.targets.sample, ...this.targets.exact];
    return all.reduce(
      (sum, [kind, { texture }]) => sum + texture.width * texture.height * (kind === 'depth' ? 4 : 8),
      0,
    );
  }

  /**
   * Whether there is enough in that slice, and those that were put off before it, to draw now.
   * @param canSpanFrames If not, all of a sample is put off until its last slice.
   */
  isDue({ from, to, exact }: { from: number; to: number; exact: boolean }, canSpanFrames: boolean): boolean {
    const drawn = from > 0 && this.progress.phase === 'drawing' ? this.progress.share : 0;
    return to === 1 || (to > 0 && exact) || (canSpanFrames && to - drawn >= LEAST_SHARE);
  }

  /** From the clip space of that camera to the one with which the sweep began. */
  latchFor(camera: readonly number[] | undefined): readonly number[] {
    const first = this.progress.phase === 'drawing' ? this.progress.camera : undefined;
    return first && camera && !areEqual(first, camera) ? product(first, inverse(camera)) : IDENTITY;
  }

  /** Made when it is first needed, and again when the slice needs another size. */
  target(kind: TargetKind, slice: FeedbackSlice, depthFormat: GPUTextureFormat): SweepTarget {
    const targets = slice.scale === 1 ? this.targets.exact : this.targets.sample;
    const { targetWidth: width, targetHeight: height } = slice;
    const format = kind === 'depth' ? depthFormat : FEEDBACK_FORMAT;
    const old = targets.get(kind);
    if (old?.texture.width === width && old.texture.height === height && old.texture.format === format) return old;
    old?.texture.destroy();
    const usage = GPUTextureUsage.RENDER_ATTACHMENT | (kind === 'depth' ? 0 : GPUTextureUsage.TEXTURE_BINDING);
    const texture = this.device.createTexture({ label: 'mipstream/feedback', size: [width, height], format, usage });
    const target = { texture, view: texture.createView() };
    targets.set(kind, target);
    return target;
  }

  /** At a slice that begins a sweep, or a band of one. */
  restart({ scale }: FeedbackSlice): void {
    if (scale > 1) this.end();
    this.progress = { phase: 'blank' };
  }

  /** When it has been read, or is broken off. */
  end(): void {
    this.progress = { phase: 'blank' };
    release(this.targets.exact);
  }

  destroy(): void {
    this.end();
    release(this.targets.sample);
  }
}

function release(targets: Map<TargetKind, SweepTarget>): void {
  for (const { texture } of targets.values()) texture.destroy();
  targets.clear();
}
