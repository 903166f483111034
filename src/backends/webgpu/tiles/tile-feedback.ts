import count from '../../../../shaders/tiles/count.wgsl';
import grid from '../../../../shaders/tiles/grid.wgsl';
import shader from '../../../../shaders/tiles/reduce.wgsl';
import type { Readback, ReadbackTag } from '../../../model/feedback-format.ts';
import type { TileReadback } from '../../../policy/tiles/tile-sightings.ts';
import { ReadbackRing } from '../feedback/readback-ring.ts';
import { bindByName } from '../wgsl/reflection.ts';

const LABEL = 'mipstream/reduce/tiles';
const WORKGROUP_SIDE = 8;
const COUNT_WORDS = count.structs.MipstreamTileCount.size / 4;

/** Counts the tiles in feedback targets, and reads the counts back. */
export class TileFeedback {
  readonly counts: GPUBuffer;
  readonly readbacks: ReadbackRing;
  private readonly module: GPUShaderModule;
  private readonly pipelines = new Map<number, GPUComputePipeline>();
  /** For each view, the bands that have arrived of a sweep that is not whole yet. */
  private readonly partial = new Map<string, TileReadback>();

  constructor(private readonly device: GPUDevice) {
    const usage = GPUBufferUsage.STORAGE | GPUBufferUsage.COPY_SRC | GPUBufferUsage.COPY_DST;
    this.counts = device.createBuffer({
      label: LABEL,
      size: 4 * COUNT_WORDS * count.constants.MIPSTREAM_TILE_COUNTS,
      usage,
    });
    this.module = device.createShaderModule({ label: LABEL, code: grid.code + count.code + shader.code });
    this.readbacks = new ReadbackRing(device);
  }

  /**
   * Adds to the commands that have drawn the targets, submits them, and starts the readback.
   * @param scale Pixels of the view across one of a target. @param isLast False for a band that others follow.
   */
  send(
    encoder: GPUCommandEncoder,
    targets: readonly GPUTexture[],
    scale: number,
    tag: ReadbackTag,
    isLast: boolean,
  ): void {
    const pipeline = this.pipelineFor(scale);
    const pass = encoder.beginComputePass({ label: LABEL });
    pass.setPipeline(pipeline);
    for (const target of targets) {
      const entries = bindByName(shader, { reports: target.createView(), mipstreamTileCounts: this.counts });
      pass.setBindGroup(
        0,
        this.device.createBindGroup({ label: LABEL, layout: pipeline.getBindGroupLayout(0), entries }),
      );
      pass.dispatchWorkgroups(Math.ceil(target.width / WORKGROUP_SIDE), Math.ceil(target.height / WORKGROUP_SIDE));
    }
    pass.end();
    this.readbacks.submit(encoder, this.counts, this.counts.size, Object.assign({ isLast }, tag));
  }

  /** Hands over the sweeps that have arrived whole. */
  drain(consume: (readback: TileReadback) => void): void {
    if (this.readbacks.underWay === 0) return;
    const take = ({
      tallies,
      viewId,
      frame,
      seconds,
      exact,
      atRest,
      isLast,
    }: Readback & { isLast?: boolean }): void => {
      const earlier = this.partial.get(viewId);
      const sweep = earlier?.frame === frame ? earlier : { viewId, frame, seconds, exact, atRest, counts: new Map() };
      for (let at = 0; at < tallies.length; at += COUNT_WORDS) {
        if (tallies[at + 1] === 0) continue;
        const { pixels = 0, faint = 0 } = sweep.counts.get(tallies[at]) ?? {};
        sweep.counts.set(tallies[at], { pixels: pixels + tallies[at + 1], faint: faint + tallies[at + 2] / 255 });
      }
      this.partial.delete(viewId);
      if (isLast) consume(sweep);
      else this.partial.set(viewId, sweep);
    };
    this.readbacks.drain(take, () => true);
  }

  destroy(): void {
    this.counts.destroy();
    this.readbacks.destroy();
  }

  private pipelineFor(scale: number): GPUComputePipeline {
    const compute = { module: this.module, constants: { pixelsPerReport: scale * scale } };
    const pipeline =
      this.pipelines.get(scale) ?? this.device.createComputePipeline({ label: LABEL, layout: 'auto', compute });
    this.pipelines.set(scale, pipeline);
    return pipeline;
  }
}
