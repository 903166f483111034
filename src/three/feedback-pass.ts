import { FEEDBACK_FORMAT, type FeedbackSlice, type TextureStreamer } from 'mipstream';
import { Matrix4 } from 'three/webgpu';
import shader from '../../shaders/three.wgsl';
import { rowsFor } from '../model/feedback-format.ts';
import type { Draw } from './draws.ts';
import type { FeedbackPipelines } from './feedback-pipelines.ts';
import type { RendererTap, RenderObject } from './internals.ts';
import type { Sweep, Targets } from './sweep.ts';
import type { SceneView } from './views.ts';

const { MipstreamView: VIEW, MipstreamDraw: DRAW, MipstreamTap: TAP } = shader.structs;
const { constants } = shader;
const MIP_FILTER_CODES = {
  linear: constants.MIPSTREAM_MIPS_LINEAR,
  nearest: constants.MIPSTREAM_MIPS_NEAREST,
  none: constants.MIPSTREAM_MIPS_NONE,
};
/** Of the records in the uniform buffer: the view's first, and then one for each draw. */
const STRIDE = 256 * Math.ceil(DRAW.size / 256);
/** More would leave a small see-through object too few pixels. */
const MAX_LANES = 16;
/** Thinner slices of a sample are put together, since a pass costs the main thread more than its draws do. */
const LEAST_SHARE = 0.3;

/** A draw, and the group of its geometry that it drew. */
export interface DrawCall {
  draw: Draw;
  group: RenderObject['group'];
}

/**
 * Encodes some of a pass's draws once more, straight after it, into a small target. They use three's own buffers and
 * bind groups, so none of three's work for each object is done twice.
 */
export class FeedbackPass {
  private floats = new Float32Array();
  private words = new Uint32Array();
  private buffer: GPUBuffer | undefined;
  private bindGroup!: GPUBindGroup;
  private readonly latch = new Matrix4();

  constructor(
    private readonly device: GPUDevice,
    private readonly tap: RendererTap,
    private readonly pipelines: FeedbackPipelines,
    private readonly streamer: TextureStreamer,
  ) {}

  /** @param calls Those of the view that have a pipeline, in three's order. */
  draw(view: SceneView, slice: FeedbackSlice, calls: readonly DrawCall[]): void {
    const { sweep } = view;
    const isLast = slice.to === 1;
    const which = Number(slice.scale === 1);
    if (slice.from === 0) {
      sweep.isCleared = false;
      sweep.progress = 0;
      sweep.drawn.clear();
      if (which === 0) sweep.release(1);
    }
    if (!isLast && which === 0 && slice.to - sweep.progress < LEAST_SHARE) return;
    sweep.progress = slice.to;
    // A depth that the shader works out is not carried over to the first camera, so such a view is drawn at once.
    if (!isLast && calls.some(({ draw }) => draw.variant.writesDepth)) return;
    const opaque = this.shareOf(calls, sweep, slice.to);
    const seeThrough = isLast ? calls.filter(({ draw }) => draw.variant.isSeeThrough) : [];
    if (!isLast && opaque.length === 0) return;
    if (!sweep.isCleared) sweep.camera.copy(view.viewProjection);

    const { textures, views } = this.targetsOf(sweep, which, slice, seeThrough.length > 0 ? 3 : 2);
    this.writeUniforms(view, slice, opaque, seeThrough);
    const encoder = this.device.createCommandEncoder({ label: 'mipstream/feedback' });
    const depthClearValue = this.pipelines.isDepthReversed ? 0 : 1;
    const encode = (color: GPUTextureView, loadOp: GPULoadOp, list: readonly DrawCall[], first: number): void => {
      const depthLoadOp = sweep.isCleared ? 'load' : 'clear';
      const pass = encoder.beginRenderPass({
        colorAttachments: [{ view: color, loadOp, storeOp: 'store' }],
        depthStencilAttachment: { view: views[1], depthClearValue, depthLoadOp, depthStoreOp: 'store' },
      });
      sweep.isCleared = true;
      pass.setViewport(slice.x, slice.y, slice.width, slice.height, 0, 1);
      const replay = this.tap.replayInto(pass, view.cameraIndex);
      for (const [at, { draw, group }] of list.entries()) {
        pass.setBindGroup(draw.renderObject.getBindings().length, this.bindGroup, [(first + at) * STRIDE]);
        replay(draw.renderObject, group, draw.compilation?.pipeline as GPURenderPipeline);
      }
      pass.end();
    };
    encode(views[0], sweep.isCleared ? 'load' : 'clear', opaque, 1);
    if (seeThrough.length > 0) encode(views[2], 'clear', seeThrough, 1 + opaque.length);
    this.device.queue.submit([encoder.finish()]);
    if (!isLast) return;
    this.streamer.readFeedback(seeThrough.length > 0 ? [textures[0], textures[2]] : textures[0], view.id);
    sweep.drawn.clear();
    sweep.release(1);
  }

  dispose(): void {
    this.buffer?.destroy();
  }

  /** The opaque draws up to that share of their cost which the sweep lacks. Three sorts and culls anew in each frame. */
  private shareOf(calls: readonly DrawCall[], { drawn }: Sweep, share: number): DrawCall[] {
    let room = 0;
    for (const { draw } of calls) if (!draw.variant.isSeeThrough) room += draw.cost * share;
    const chosen = new Set<RenderObject>();
    for (const { draw } of calls) {
      if (draw.variant.isSeeThrough) continue;
      if (share < 1 && room < draw.cost / 2) break;
      room -= draw.cost;
      if (!drawn.has(draw.renderObject)) chosen.add(draw.renderObject);
    }
    for (const renderObject of chosen) drawn.add(renderObject);
    return calls.filter(({ draw }) => chosen.has(draw.renderObject));
  }

  private targetsOf(sweep: Sweep, which: number, slice: FeedbackSlice, count: number): Targets {
    const size = [slice.targetWidth, slice.targetHeight];
    const old = sweep.targets[which]?.textures[0];
    if (old && (old.width !== size[0] || old.height !== size[1])) sweep.release(which);
    const targets = sweep.targets[which] ?? { textures: [], views: [] };
    sweep.targets[which] = targets;
    const { RENDER_ATTACHMENT, TEXTURE_BINDING } = GPUTextureUsage;
    for (let at = targets.textures.length; at < count; at++) {
      const format = at === 1 ? this.pipelines.depthFormat : FEEDBACK_FORMAT;
      const usage = RENDER_ATTACHMENT | (at === 1 ? 0 : TEXTURE_BINDING);
      targets.textures[at] = this.device.createTexture({ label: 'mipstream/feedback', size, format, usage });
      targets.views[at] = targets.textures[at].createView();
    }
    return targets;
  }

  private writeUniforms(view: SceneView, slice: FeedbackSlice, opaque: DrawCall[], seeThrough: DrawCall[]): void {
    const bytes = (1 + opaque.length + seeThrough.length) * STRIDE;
    const buffer = this.bufferOf(bytes);
    const { floats, words, latch } = this;
    const { camera } = view.sweep;
    const materials = [...new Set(seeThrough.map(({ draw }) => draw.material))];
    const lanes = Math.min(Math.max(materials.length, 1), MAX_LANES);
    const scale = slice.scale * view.shrinkage;
    if (camera.equals(view.viewProjection)) latch.identity();
    else latch.copy(view.viewProjection).invert().premultiply(camera);
    floats.set(latch.elements, VIEW.offsets.latch / 4);
    floats.set([view.corner.x - slice.x * scale, view.corner.y - slice.y * scale], VIEW.offsets.origin / 4);
    floats[VIEW.offsets.scale / 4] = scale;
    words[VIEW.offsets.lanes / 4] = lanes;
    words[VIEW.offsets.crowded / 4] = Number(materials.length > lanes);

    for (const [index, { draw }] of [...opaque, ...seeThrough].entries()) {
      const { material, taps } = draw;
      const start = (1 + index) * STRIDE;
      words[(start + DRAW.offsets.material) / 4] = material?.streamed.id ?? 0;
      words[(start + DRAW.offsets.rows) / 4] = rowsFor(material?.slots.length ?? 0);
      words[(start + DRAW.offsets.lane) / 4] = draw.variant.isSeeThrough ? materials.indexOf(material) % lanes : 0;
      for (let tap = 0; material && tap < taps.length; tap++) {
        const slot = material.slotOf.get(taps[tap]) ?? 0;
        const { texture, maxAnisotropy, mipFilter } = material.slots[slot];
        const at = start + DRAW.offsets.taps + tap * TAP.size;
        floats[(at + TAP.offsets.size) / 4] = texture.width;
        floats[(at + TAP.offsets.size) / 4 + 1] = texture.height;
        floats[(at + TAP.offsets.lodBias) / 4] = texture.lodBias;
        words[(at + TAP.offsets.sampling) / 4] = slot | (maxAnisotropy << 8) | (MIP_FILTER_CODES[mipFilter] << 16);
      }
    }
    this.device.queue.writeBuffer(buffer, 0, floats.buffer, 0, bytes);
  }

  private bufferOf(bytes: number): GPUBuffer {
    if (this.buffer && this.buffer.size >= bytes) return this.buffer;
    this.buffer?.destroy();
    const label = 'mipstream/three';
    const usage = GPUBufferUsage.UNIFORM | GPUBufferUsage.COPY_DST;
    const buffer = this.device.createBuffer({ label, size: 2 * bytes, usage });
    this.buffer = buffer;
    this.floats = new Float32Array(buffer.size / 4);
    this.words = new Uint32Array(this.floats.buffer);
    this.bindGroup = this.device.createBindGroup({
      label,
      layout: this.pipelines.layout,
      entries: [
        { binding: shader.bindings.mipstreamView.binding, resource: { buffer, size: STRIDE } },
        { binding: shader.bindings.mipstreamDraw.binding, resource: { buffer, size: STRIDE } },
      ],
    });
    return buffer;
  }
}
