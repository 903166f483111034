import presentShader from '../../../shaders/demo/present.wgsl';
import { bindByName, createGroupLayout } from '../../backends/webgpu/wgsl/reflection.ts';
import { COLOR_FORMAT, DEPTH_FORMAT } from './pipelines.ts';

export interface SizedTargets {
  color: GPUTextureView;
  depth: GPUTextureView;
}

/** The colour and depth that a frame is drawn to, and the pass that puts the result on the canvas. */
export class Targets {
  private readonly pictureLayout: GPUBindGroupLayout;
  private readonly presenters = new Map<boolean, GPURenderPipeline>();
  private textures: GPUTexture[] = [];
  private current: (SizedTargets & { pictureGroup: GPUBindGroup }) | undefined;

  constructor(private readonly device: GPUDevice) {
    this.pictureLayout = createGroupLayout(device, 'demo/present', presentShader, 0, GPUShaderStage.FRAGMENT);
  }

  /** In linear light. Undefined before the first frame. */
  get picture(): GPUTexture | undefined {
    return this.current && this.textures[0];
  }

  sized(width: number, height: number): SizedTargets {
    if (this.current && this.textures[0].width === width && this.textures[0].height === height) return this.current;
    this.destroy();
    const { device } = this;
    const usage = GPUTextureUsage.RENDER_ATTACHMENT | GPUTextureUsage.TEXTURE_BINDING;
    this.textures = ([COLOR_FORMAT, DEPTH_FORMAT] as const).map((format) =>
      device.createTexture({ label: `demo/${format}`, size: [width, height], format, usage }),
    );
    const [color, depth] = this.textures.map((texture) => texture.createView());
    const pictureSampler = device.createSampler({ magFilter: 'linear', minFilter: 'linear' });
    this.current = {
      color,
      depth,
      pictureGroup: device.createBindGroup({
        layout: this.pictureLayout,
        entries: bindByName(presentShader, { picture: color, pictureSampler }),
      }),
    };
    return this.current;
  }

  /** Covers the canvas from column `left` on, and leaves what is before it. */
  present(encoder: GPUCommandEncoder, canvas: GPUTexture, smoothsEdges: boolean, left: number): void {
    const pass = encoder.beginRenderPass({
      colorAttachments: [{ view: canvas.createView(), loadOp: left > 0 ? 'load' : 'clear', storeOp: 'store' }],
    });
    pass.setPipeline(this.presenter(canvas.format, smoothsEdges));
    pass.setBindGroup(0, this.current?.pictureGroup);
    pass.setScissorRect(left, 0, canvas.width - left, canvas.height);
    pass.draw(3);
    pass.end();
  }

  destroy(): void {
    for (const texture of this.textures) texture.destroy();
    this.current = undefined;
  }

  private presenter(format: GPUTextureFormat, smoothsEdges: boolean): GPURenderPipeline {
    let pipeline = this.presenters.get(smoothsEdges);
    if (!pipeline) {
      const module = this.device.createShaderModule({ label: 'demo/present', code: presentShader.code });
      pipeline = this.device.createRenderPipeline({
        layout: this.device.createPipelineLayout({ bindGroupLayouts: [this.pictureLayout] }),
        vertex: { module },
        fragment: { module, constants: { smoothsEdges: Number(smoothsEdges) }, targets: [{ format }] },
      });
      this.presenters.set(smoothsEdges, pipeline);
    }
    return pipeline;
  }
}
