import shader from '../../../shaders/reduce.wgsl';
import type { ShaderTables } from '../shader-tables.ts';
import { bindByName, createGroupLayout } from '../wgsl/reflection.ts';

/** The format of the extra render target to which fragment shaders write `mipstreamFeedback()`. */
export const FEEDBACK_FORMAT = 'rg32uint';

const PIXELS_PER_WORKGROUP = shader.constants.MIPSTREAM_TILE * shader.constants.REDUCE_WORKGROUP_SIDE;
const TARGET_GROUP = shader.bindings.reports.group;
/** Named, for GPU profilers. */
const EXACT_PASS = { label: 'mipstream/reduce/exact' };
const SAMPLE_PASS = { label: 'mipstream/reduce/sample' };

interface Target {
  texture: GPUTexture;
  attachment: GPURenderPassColorAttachment;
  bindGroup: GPUBindGroup;
}

/** Owns the feedback target, and the compute pass that reduces it to tallies. */
export class ReducePass {
  private readonly targetLayout: GPUBindGroupLayout;
  private readonly samplePipeline: GPUComputePipeline;
  private readonly exactPipeline: GPUComputePipeline;
  private readonly bound = new WeakMap<GPUTexture, Target>();
  private target: Target | undefined;

  constructor(
    private readonly device: GPUDevice,
    private readonly tables: ShaderTables,
  ) {
    const label = 'mipstream/reduce';
    this.targetLayout = createGroupLayout(device, label, shader, TARGET_GROUP, GPUShaderStage.COMPUTE);
    const layout = device.createPipelineLayout({ label, bindGroupLayouts: [tables.layout, this.targetLayout] });
    const module = device.createShaderModule({ label, code: shader.code });
    const pipeline = (entryPoint: string): GPUComputePipeline =>
      device.createComputePipeline({ label, layout, compute: { module, entryPoint } });
    this.samplePipeline = pipeline('reduceSample');
    this.exactPipeline = pipeline('reduceAll');
  }

  attachment(width: number, height: number): GPURenderPassColorAttachment {
    if (this.target?.texture.width === width && this.target.texture.height === height) return this.target.attachment;
    this.releaseTarget();
    const label = 'mipstream/feedback';
    const usage = GPUTextureUsage.RENDER_ATTACHMENT | GPUTextureUsage.TEXTURE_BINDING;
    const texture = this.device.createTexture({ label, size: [width, height], format: FEEDBACK_FORMAT, usage });
    this.target = this.bind(texture);
    return this.target.attachment;
  }

  /** Reduces every pixel, or a sample of them, of the target's top left part at 1 / `scale` of its size. */
  encode(encoder: GPUCommandEncoder, everyPixel: boolean, scale: number, hostTarget?: GPUTexture): void {
    const source = hostTarget ? this.bind(hostTarget) : this.target;
    if (!source) return;
    const { texture, bindGroup } = source;
    const pass = encoder.beginComputePass(everyPixel ? EXACT_PASS : SAMPLE_PASS);
    pass.setPipeline(everyPixel ? this.exactPipeline : this.samplePipeline);
    pass.setBindGroup(shader.constants.MIPSTREAM_GROUP, this.tables.bindGroup);
    pass.setBindGroup(TARGET_GROUP, bindGroup);
    pass.dispatchWorkgroups(
      Math.ceil(texture.width / scale / PIXELS_PER_WORKGROUP),
      Math.ceil(texture.height / scale / PIXELS_PER_WORKGROUP),
    );
    pass.end();
  }

  private bind(texture: GPUTexture): Target {
    let target = this.bound.get(texture);
    if (!target) {
      const view = texture.createView();
      const bindGroup = this.device.createBindGroup({
        layout: this.targetLayout,
        entries: bindByName(shader, { reports: view }),
      });
      target = { texture, bindGroup, attachment: { view, loadOp: 'clear', storeOp: 'store' } };
      this.bound.set(texture, target);
    }
    return target;
  }

  releaseTarget(): void {
    this.target?.texture.destroy();
    this.target = undefined;
  }
}
