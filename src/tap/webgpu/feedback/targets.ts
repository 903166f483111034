import { FEEDBACK_FORMAT, type FeedbackSlice } from 'mipstream';

export type TargetKind = 'opaque' | 'depth' | 'seeThrough';

interface SweepTarget {
  texture: GPUTexture;
  view: GPUTextureView;
}

/** What one view's sweeps are drawn into. The targets of its samples are kept. Those of an exact sweep are large, and go. */
export class SweepTargets {
  private readonly sample = new Map<TargetKind, SweepTarget>();
  private readonly exact = new Map<TargetKind, SweepTarget>();

  constructor(private readonly device: GPUDevice) {}

  get bytes(): number {
    return [...this.sample, ...this.exact].reduce(
      (sum, [kind, { texture }]) => sum + texture.width * texture.height * (kind === 'depth' ? 4 : 8),
      0,
    );
  }

  /** Made when it is first needed, and again when the slice needs another size. */
  of(kind: TargetKind, slice: FeedbackSlice, depthFormat: GPUTextureFormat): SweepTarget {
    const targets = slice.scale === 1 ? this.exact : this.sample;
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

  release(which: 'exact' | 'all'): void {
    for (const targets of which === 'all' ? [this.exact, this.sample] : [this.exact]) {
      for (const { texture } of targets.values()) texture.destroy();
      targets.clear();
    }
  }
}
