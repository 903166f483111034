/** The format of the render target to which fragment shaders write `mipstreamFeedback()`. */
export const FEEDBACK_FORMAT = 'rg32uint';

/** With its depth. */
const TEXEL_BYTES = 12;

interface SweepTarget {
  texture: GPUTexture;
  depthTexture: GPUTexture;
  color: GPUTextureView;
  depth: GPUTextureView;
}

/** One view's feedback targets. Each is made when it is first needed, and again when the size changes. */
export class FeedbackTargets {
  private readonly sweeps: { sample?: SweepTarget; exact?: SweepTarget } = {};

  constructor(private readonly device: GPUDevice) {}

  get bytes(): number {
    const pixels = (target?: { texture: GPUTexture }): number =>
      target ? target.texture.width * target.texture.height : 0;
    const { sample, exact } = this.sweeps;
    return TEXEL_BYTES * (pixels(sample) + pixels(exact));
  }

  forSweep(width: number, height: number, isExact: boolean): SweepTarget {
    const kind = isExact ? 'exact' : 'sample';
    const known = this.sweeps[kind];
    // A sample may have broken off an exact sweep.
    if (!isExact) this.releaseExact();
    if (known?.texture.width === width && known.texture.height === height) return known;
    this.release(kind);
    const [texture, depthTexture] = [
      createTarget(this.device, width, height, FEEDBACK_FORMAT),
      createTarget(this.device, width, height, 'depth32float'),
    ];
    this.sweeps[kind] = { texture, depthTexture, color: texture.createView(), depth: depthTexture.createView() };
    return this.sweeps[kind];
  }

  /** It is the larger by far, and is seldom needed. */
  releaseExact(): void {
    this.release('exact');
  }

  destroy(): void {
    this.release('sample');
    this.release('exact');
  }

  private release(kind: 'sample' | 'exact'): void {
    this.sweeps[kind]?.texture.destroy();
    this.sweeps[kind]?.depthTexture.destroy();
    this.sweeps[kind] = undefined;
  }
}

export function createTarget(device: GPUDevice, width: number, height: number, format: GPUTextureFormat): GPUTexture {
  const usage = GPUTextureUsage.RENDER_ATTACHMENT | GPUTextureUsage.TEXTURE_BINDING;
  return device.createTexture({ label: 'mipstream/feedback', size: [width, height], format, usage });
}
