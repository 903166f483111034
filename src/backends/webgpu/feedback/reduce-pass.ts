import shader from '../../../../shaders/reduce.wgsl';
import type { ShaderTables } from '../shader-tables.ts';
import { bindByName, createGroupLayout } from '../wgsl/reflection.ts';

const PIXELS_PER_WORKGROUP = shader.constants.MIPSTREAM_TILE * shader.constants.REDUCE_WORKGROUP_SIDE;
const TARGET_GROUP = shader.bindings.reports.group;
/** Named, for GPU profilers. */
const EXACT_PASS = { label: 'mipstream/reduce/exact' };
const SAMPLE_PASS = { label: 'mipstream/reduce/sample' };

/** The compute pass that reduces a feedback target to tallies. */
export class ReducePass {
  private readonly targetLayout: GPUBindGroupLayout;
  private readonly samplePipeline: GPUComputePipeline;
  private readonly exactPipeline: GPUComputePipeline;
  private readonly bindGroups = new WeakMap<GPUTexture, GPUBindGroup>();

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

  /** Reduces every pixel, or a sample of them, of the target's top left part at 1 / `shrinkage` of its size. */
  encode(encoder: GPUCommandEncoder, target: GPUTexture, exact: boolean, everyPixel: boolean, shrinkage: number): void {
    const pass = encoder.beginComputePass(exact ? EXACT_PASS : SAMPLE_PASS);
    pass.setPipeline(everyPixel ? this.exactPipeline : this.samplePipeline);
    pass.setBindGroup(shader.constants.MIPSTREAM_GROUP, this.tables.bindGroup);
    pass.setBindGroup(TARGET_GROUP, this.bindGroupOf(target));
    pass.dispatchWorkgroups(
      Math.ceil((target.width / shrinkage + 1) / PIXELS_PER_WORKGROUP),
      Math.ceil((target.height / shrinkage + 1) / PIXELS_PER_WORKGROUP),
    );
    pass.end();
  }

  private bindGroupOf(target: GPUTexture): GPUBindGroup {
    let bindGroup = this.bindGroups.get(target);
    if (!bindGroup) {
      const entries = bindByName(shader, { reports: target.createView() });
      bindGroup = this.device.createBindGroup({ layout: this.targetLayout, entries });
      this.bindGroups.set(target, bindGroup);
    }
    return bindGroup;
  }
}
