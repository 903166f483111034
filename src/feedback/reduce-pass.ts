import { bindByName, createGroupLayout } from '../../shaders/host/shader.ts';
import shader from '../../shaders/reduce.wgsl';
import type { ShaderTables } from './shader-tables.ts';

/** The format of the extra render target to which fragment shaders write `mipstreamFeedback()`. */
export const FEEDBACK_FORMAT = 'rg32uint';

const PIXELS_PER_WORKGROUP = shader.constants.MIPSTREAM_TILE * shader.constants.REDUCE_WORKGROUP_SIDE;
const TARGET_GROUP = shader.bindings.reports.group;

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
    const view = texture.createView();
    const entries = bindByName(shader, { reports: view });
    this.target = {
      texture,
      attachment: { view, loadOp: 'clear', storeOp: 'store' },
      bindGroup: this.device.createBindGroup({ label, layout: this.targetLayout, entries }),
    };
    return this.target.attachment;
  }

  encode(encoder: GPUCommandEncoder, exact: boolean): void {
    if (!this.target) return;
    const { texture, bindGroup } = this.target;
    const pass = encoder.beginComputePass();
    pass.setPipeline(exact ? this.exactPipeline : this.samplePipeline);
    pass.setBindGroup(shader.constants.MIPSTREAM_GROUP, this.tables.bindGroup);
    pass.setBindGroup(TARGET_GROUP, bindGroup);
    pass.dispatchWorkgroups(
      Math.ceil(texture.width / PIXELS_PER_WORKGROUP),
      Math.ceil(texture.height / PIXELS_PER_WORKGROUP),
    );
    pass.end();
  }

  releaseTarget(): void {
    this.target?.texture.destroy();
    this.target = undefined;
  }
}
