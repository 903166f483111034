// Loaded only once the budget or `tolerance` needs the detail of a texture whose source does not know it.
import shader from '../../../shaders/measure-detail.wgsl';
import { ALPHA_SHARE, DETAIL_REGION } from '../../model/detail.ts';
import { levelSize } from '../../model/mips/chain.ts';
import type { TextureShape } from '../../model/source.ts';
import type { TextureRecord } from '../../model/texture-record.ts';
import type { GpuAllocation } from './texture-pool.ts';
import { bindByName } from './wgsl/reflection.ts';
import { StructBuffer } from './wgsl/struct-buffer.ts';

const LABEL = 'mipstream/detail';
const { TARGET_WIDTH } = shader.constants;
const TARGET_HEIGHT = 64;
const FORMAT = 'r32float';
/** An answer that is later than this is not waited for. */
const PATIENCE_MS = 15_000;
/** Far above any real detail. Infinite texels come to this. */
const MOST_SQUARES = 1e12;

/** How far the measure of one level has come. */
interface Progress {
  detail: TextureRecord['detail'];
  level: number;
  regions: number;
  total: number;
  worst: number;
}

/** Some regions of one level, drawn from the start of a row of the target. */
interface Job {
  record: TextureRecord;
  progress: Progress;
  row: number;
  count: number;
}

/** Measures the detail of resident levels on the GPU, a batch at a time, coarsest first. */
export class DetailGauge {
  private pipeline: GPURenderPipeline | undefined;
  private readonly target: GPUTexture;
  private readonly readback: GPUBuffer;
  private readonly sampler: GPUSampler;
  private readonly uniforms: StructBuffer[] = [];
  private readonly unfinished = new WeakMap<TextureRecord, Progress>();
  /** When the compilation, or the batch that is under way, began. */
  private busySince: number | undefined = performance.now();

  constructor(
    private readonly device: GPUDevice,
    private readonly onMeasured: (record: TextureRecord, mean: number, worst: number) => void,
  ) {
    const usage = GPUTextureUsage.RENDER_ATTACHMENT | GPUTextureUsage.COPY_SRC;
    this.target = device.createTexture({ label: LABEL, size: [TARGET_WIDTH, TARGET_HEIGHT], format: FORMAT, usage });
    const size = 4 * TARGET_WIDTH * TARGET_HEIGHT;
    this.readback = device.createBuffer({
      label: LABEL,
      size,
      usage: GPUBufferUsage.MAP_READ | GPUBufferUsage.COPY_DST,
    });
    this.sampler = device.createSampler({ magFilter: 'linear', minFilter: 'linear' });
    const module = device.createShaderModule({ label: LABEL, code: shader.code });
    const stages = { vertex: { module }, fragment: { module, targets: [{ format: FORMAT } as const] } };
    this.whenDone(device.createRenderPipelineAsync({ label: LABEL, layout: 'auto', ...stages }), (pipeline) => {
      this.pipeline = pipeline;
    });
  }

  /**
   * Starts on the records' unmeasured levels, unless it is busy. Returns false if no answer is to be expected.
   * @param texels The most to read.
   */
  measure(records: readonly TextureRecord[], texels: number): boolean {
    const { device, pipeline, busySince, readback, target } = this;
    if (busySince !== undefined || !pipeline) return performance.now() - (busySince ?? 0) < PATIENCE_MS;
    const jobs = this.plan(records, Math.max(1, Math.floor(texels / DETAIL_REGION ** 2)));
    if (jobs.length === 0) return false;

    const commands = device.createCommandEncoder({ label: LABEL });
    const pass = commands.beginRenderPass({
      colorAttachments: [{ view: target.createView(), loadOp: 'clear', storeOp: 'store' }],
    });
    pass.setPipeline(pipeline);
    for (const [index, job] of jobs.entries()) {
      pass.setBindGroup(
        0,
        device.createBindGroup({ layout: pipeline.getBindGroupLayout(0), entries: this.bind(job, index) }),
      );
      pass.setScissorRect(0, job.row, Math.min(job.count, TARGET_WIDTH), Math.ceil(job.count / TARGET_WIDTH));
      pass.draw(3);
    }
    pass.end();
    commands.copyTextureToBuffer({ texture: target }, { buffer: readback, bytesPerRow: 4 * TARGET_WIDTH }, [
      TARGET_WIDTH,
      TARGET_HEIGHT,
    ]);
    device.queue.submit([commands.finish()]);
    this.busySince = performance.now();
    this.whenDone(readback.mapAsync(GPUMapMode.READ), () => {
      const sums = new Float32Array(readback.getMappedRange());
      for (const job of jobs) this.take(job, sums.subarray(job.row * TARGET_WIDTH, job.row * TARGET_WIDTH + job.count));
      readback.unmap();
    });
    return true;
  }

  destroy(): void {
    for (const part of [this.target, this.readback, ...this.uniforms.map(({ buffer }) => buffer)]) part.destroy();
  }

  /** After a failure it stays busy for good: the device is lost, or the gauge destroyed. */
  private whenDone<Result>(work: Promise<Result>, use: (result: Result) => void): void {
    work
      .then((result) => {
        use(result);
        this.busySince = undefined;
      })
      .catch(() => {
        this.busySince = Number.NEGATIVE_INFINITY;
      });
  }

  private plan(records: readonly TextureRecord[], regionLimit: number): Job[] {
    const jobs: Job[] = [];
    let [row, room] = [0, regionLimit];
    for (const record of records) {
      const { detail } = record;
      if (!detail || record.allocation?.state !== 'valid') continue;
      for (let level = detail.knownFrom - 1; level >= record.resident; level--) {
        const begun = this.unfinished.get(record);
        const isBegun = begun?.detail === detail && begun.level === level;
        const progress = isBegun ? begun : { detail, level, regions: 0, total: 0, worst: 0 };
        const count = Math.min(regionsOf(record, level) - progress.regions, room, (TARGET_HEIGHT - row) * TARGET_WIDTH);
        if (count <= 0) return jobs;
        jobs.push({ record, progress, row, count });
        row += Math.ceil(count / TARGET_WIDTH);
        room -= count;
      }
    }
    return jobs;
  }

  private bind({ record, progress, row }: Job, index: number): GPUBindGroupEntry[] {
    const { texture, level } = record.allocation as GpuAllocation;
    const shape = record.shape as TextureShape;
    this.uniforms[index] ??= new StructBuffer(this.device, LABEL, shader.structs.Measure, GPUBufferUsage.UNIFORM);
    const uniforms = this.uniforms[index];
    uniforms.setFloats(0, 'weights', weightsOf(shape));
    uniforms.setUint(0, 'firstRegion', progress.regions - row * TARGET_WIDTH);
    uniforms.setUint(0, 'level', progress.level - level);
    uniforms.setFloat(0, 'gamma', /srgb|float/.test(shape.format) ? 1 / 2.2 : 1);
    uniforms.upload();
    return bindByName(shader, { measure: uniforms.buffer, image: texture.createView(), imageSampler: this.sampler });
  }

  private take({ record, progress, count }: Job, sums: Float32Array): void {
    const { detail, level } = progress;
    if (record.detail !== detail || detail?.knownFrom !== level + 1) return;
    for (const sum of sums) {
      const squares = Number.isNaN(sum) ? MOST_SQUARES : Math.min(sum, MOST_SQUARES);
      progress.total += squares;
      progress.worst = Math.max(progress.worst, squares);
    }
    progress.regions += count;
    this.unfinished.set(record, progress);
    if (progress.regions < regionsOf(record, level)) return;
    const [width, height] = sizeOf(record, level);
    const regionTexels = Math.min(width, DETAIL_REGION) * Math.min(height, DETAIL_REGION);
    this.onMeasured(record, Math.sqrt(progress.total / width / height), Math.sqrt(progress.worst / regionTexels));
  }
}

function sizeOf({ ladder: { chain } }: TextureRecord, level: number): number[] {
  return [levelSize(chain.width, level), levelSize(chain.height, level)];
}

function regionsOf(record: TextureRecord, level: number): number {
  return sizeOf(record, level).reduce((regions, size) => regions * Math.ceil(size / DETAIL_REGION), 1);
}

/** A stored channel counts for each channel that the swizzle makes of it. */
function weightsOf({ swizzle = 'rgba' }: TextureShape): number[] {
  return [...'rgba'].map((stored) =>
    [...swizzle].reduce((sum, source, at) => sum + (source === stored ? (at < 3 ? 1 / 3 : ALPHA_SHARE) : 0), 0),
  );
}
