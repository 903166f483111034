/** The format of the render target to which fragment shaders write `mipstreamFeedback()`. */
export const FEEDBACK_FORMAT = 'rg32uint';

interface SweepTarget {
  texture: GPUTexture;
  depthTexture: GPUTexture;
  color: GPUTextureView;
  depth: GPUTextureView;
}

/** One view's feedback targets. Each is made when it is first needed, and again when the size changes. */
export class FeedbackTargets {
  private hostPass: { texture: GPUTexture; attachment: GPURenderPassColorAttachment } | undefined;
  private readonly sweeps: { sample?: SweepTarget; exact?: SweepTarget } = {};

  constructor(private readonly device: GPUDevice) {}

  get hostPassTexture(): GPUTexture | undefined {
    return this.hostPass?.texture;
  }

  forHostPass(width: number, height: number): { attachment: GPURenderPassColorAttachment } {
    if (this.hostPass?.texture.width === width && this.hostPass.texture.height === height) return this.hostPass;
    this.hostPass?.texture.destroy();
    const texture = this.create(width, height, FEEDBACK_FORMAT);
    this.hostPass = { texture, attachment: { view: texture.createView(), loadOp: 'clear', storeOp: 'store' } };
    return this.hostPass;
  }

  forSweep(width: number, height: number, isExact: boolean): SweepTarget {
    const kind = isExact ? 'exact' : 'sample';
    const known = this.sweeps[kind];
    // A sample may have broken off an exact sweep.
    if (!isExact) this.releaseExact();
    if (known?.texture.width === width && known.texture.height === height) return known;
    this.release(kind);
    const [texture, depthTexture] = [
      this.create(width, height, FEEDBACK_FORMAT),
      this.create(width, height, 'depth32float'),
    ];
    this.sweeps[kind] = { texture, depthTexture, color: texture.createView(), depth: depthTexture.createView() };
    return this.sweeps[kind];
  }

  /** It takes 12 bytes for each pixel of the view, and is seldom needed. */
  releaseExact(): void {
    this.release('exact');
  }

  destroy(): void {
    this.hostPass?.texture.destroy();
    this.release('sample');
    this.release('exact');
  }

  private release(kind: 'sample' | 'exact'): void {
    this.sweeps[kind]?.texture.destroy();
    this.sweeps[kind]?.depthTexture.destroy();
    this.sweeps[kind] = undefined;
  }

  private create(width: number, height: number, format: GPUTextureFormat): GPUTexture {
    const usage = GPUTextureUsage.RENDER_ATTACHMENT | GPUTextureUsage.TEXTURE_BINDING;
    return this.device.createTexture({ label: 'mipstream/feedback', size: [width, height], format, usage });
  }
}
