import type { FeedbackSlice, TextureStreamer } from 'mipstream';
import shader from '../../../shaders/demo/feedback.wgsl';
import { bindByName } from '../../backends/webgpu/wgsl/reflection.ts';
import { StructBuffer } from '../../backends/webgpu/wgsl/struct-buffer.ts';
import type { Lens } from '../scene/lens.ts';
import type { PosedObject } from '../scene/posed-scene.ts';
import type { MaterialGroups } from './material-groups.ts';
import type { Meshes } from './meshes.ts';
import { GROUP, type Pipelines } from './pipelines.ts';
import type { Visible } from './visible.ts';

/** What a draw costs apart from its triangles, in indices. It also stands for the pixels of a large, simple mesh. */
const DRAW_COST = 3000;

const costOf = ({ geometry, transforms }: PosedObject): number =>
  DRAW_COST + geometry.indices.length * transforms.length;

/** Draws the feedback pass, a slice in each frame that the streamer asks for one. */
export class FeedbackSweep {
  private readonly frame: StructBuffer;
  private readonly frameGroup: GPUBindGroup;
  /** As the sweep under way began. */
  private visible: Visible = { opaque: [], blended: [] };
  private compiling: Promise<void> | undefined;
  private isReady = false;

  constructor(
    private readonly device: GPUDevice,
    private readonly objects: readonly PosedObject[],
    private readonly pipelines: Pipelines,
    private readonly meshes: Meshes,
    private readonly materials: MaterialGroups,
    private readonly tilesLoaded: Promise<void> | undefined,
  ) {
    this.frame = new StructBuffer(device, 'demo/feedback-frame', shader.structs.Frame, GPUBufferUsage.UNIFORM);
    const entries = bindByName(shader, { frame: this.frame.buffer, instances: meshes.instances.buffer });
    this.frameGroup = device.createBindGroup({ layout: pipelines.layouts.unlitFrame, entries });
  }

  compile(): Promise<void> {
    const compileAll = () =>
      Promise.all(this.objects.filter(reports).map((object) => this.pipelines.feedback(object).compile()));
    this.compiling ??= (this.tilesLoaded?.then(compileAll) ?? compileAll()).then(() => {
      this.isReady = true;
    });
    return this.compiling;
  }

  /** Until its pipelines have compiled it draws nothing, and the estimator has the say. */
  draw(streamer: TextureStreamer, lens: Lens, visible: Visible): void {
    if (!this.isReady) {
      void this.compile();
      return;
    }
    const bindShared = (pass: GPURenderPassEncoder): void => {
      pass.setBindGroup(GROUP.frame, this.frameGroup);
      pass.setBindGroup(GROUP.streaming, (this.pipelines.tiles ?? streamer).bindGroup);
    };
    streamer.drawFeedback({
      depthClearValue: 0,
      opaque: (pass, slice) => {
        if (slice.from === 0) this.begin(lens, visible);
        bindShared(pass);
        this.drawShare(pass, slice);
      },
      blended: (pass, opaqueDepth) => {
        const layout = this.pipelines.layouts.opaqueDepth;
        bindShared(pass);
        pass.setBindGroup(
          GROUP.opaqueDepth,
          this.device.createBindGroup({ layout, entries: bindByName(shader, { opaqueDepth }) }),
        );
        for (const object of this.visible.blended.filter(reports)) this.drawObject(pass, object, 0, 1);
      },
    });
  }

  destroy(): void {
    this.frame.buffer.destroy();
  }

  private begin(lens: Lens, visible: Visible): void {
    this.visible = visible;
    this.frame.setFloats(0, 'viewProjection', lens.viewProjection);
    this.frame.upload();
  }

  /** A slice may begin and end inside a mesh, so that one large mesh makes no frame long. */
  private drawShare(pass: GPURenderPassEncoder, { from, to }: FeedbackSlice): void {
    const { opaque } = this.visible;
    const total = opaque.reduce((sum, object) => sum + costOf(object), 0);
    let start = 0;
    for (const object of opaque) {
      const cost = costOf(object);
      const [first, end] = [from, to].map((share) => Math.min(Math.max((share * total - start) / cost, 0), 1));
      if (end > first) this.drawObject(pass, object, first, end);
      start += cost;
    }
  }

  private drawObject(pass: GPURenderPassEncoder, object: PosedObject, from: number, to: number): void {
    pass.setPipeline(this.pipelines.feedback(object).now);
    pass.setBindGroup(GROUP.material, this.materials.groupOf(object.material, 'streamed'));
    this.meshes.draw(pass, object, from, to);
  }
}

/** Effects do not report; the host marks their textures as drawn instead. */
function reports({ material }: PosedObject): boolean {
  return !material.untracked;
}
