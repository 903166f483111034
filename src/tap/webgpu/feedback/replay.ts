import type { FeedbackSlice } from 'mipstream';
import shader from '../../../../shaders/tap.wgsl';
import type { Role } from '../../views/draw-samplings.ts';
import type { SceneView } from '../../views/view.ts';
import { type Call, CallEncoder } from '../passes/calls.ts';
import type { Clip, Picture } from '../passes/pictures.ts';
import { depthFormatOf } from './coverage.ts';
import type { Report, Reports } from './reports.ts';
import type { Compilation, Twin, Twins } from './variants.ts';

const { MipstreamView: VIEW } = shader.structs;
/** More would leave a small see-through object too few pixels. */
const MAX_LANES = 16;
/** What a draw costs whatever its size, in vertices. */
const DRAW_COST = 500;

/** A call that reports or hides, with a pipeline that has compiled. */
export interface Replayable {
  /** Its place among the picture's calls, and its draw's key. */
  readonly at: number;
  readonly key: number;
  readonly role: Role;
  readonly twin: Twin;
  readonly compilation: Compilation & { phase: 'ready' };
}

/**
 * Encodes some of a picture's draws once more, into a small target, with the app's own buffers and bind groups. It has
 * an encoder and a submit of its own, since a fault in the app's would blank the whole frame.
 */
export class Replay {
  private readonly floats = new Float32Array(VIEW.size / 4);
  private readonly words = new Uint32Array(this.floats.buffer);

  constructor(
    private readonly device: GPUDevice,
    private readonly twins: Twins,
    private readonly reports: Reports,
  ) {}

  /**
   * Returns the targets to read, if that ends the sweep.
   * @param all In the app's order.
   */
  draw(view: SceneView, picture: Picture, slice: FeedbackSlice, all: readonly Replayable[], isReversed: boolean) {
    const { sweep } = view;
    const isLast = slice.to === 1;
    const camera = view.viewProjection;
    // Draws have no lasting identity, and the camera may move, so only one that is known lets a sweep span frames.
    if (!isLast && (!camera || all.some(({ twin }) => twin.coverage.needsOneFrame))) return undefined;
    const loadOp = sweep.progress.phase === 'blank' ? 'clear' : 'load';
    if (sweep.progress.phase === 'blank') sweep.progress = { phase: 'drawing', share: 0, camera, drawn: new Set() };
    sweep.progress.share = slice.to;
    const reporting = all.some(({ role }) => role.taps.length > 0) ? all : [];
    const opaque = shareOf(reporting, picture.calls, sweep.progress.drawn, slice.to);
    const seeThrough = isLast ? reporting.filter(({ twin }) => twin.coverage.isSeeThrough) : [];
    if (!isLast && opaque.length === 0 && loadOp === 'load') return undefined;

    this.upload(view, picture, slice, sweep.latchFor(camera), opaque, seeThrough);
    const encoder = this.device.createCommandEncoder({ label: 'mipstream/feedback' });
    const depthFormat = depthFormatOf(isReversed);
    const depth = sweep.target('depth', slice, depthFormat).view;
    const encode = (kind: 'opaque' | 'seeThrough', list: readonly Replayable[]): GPUTexture => {
      const target = sweep.target(kind, slice, depthFormat);
      const depthLoadOp = kind === 'opaque' ? loadOp : 'load';
      const pass = encoder.beginRenderPass({
        colorAttachments: [{ view: target.view, loadOp: kind === 'opaque' ? loadOp : 'clear', storeOp: 'store' }],
        depthStencilAttachment: {
          view: depth,
          depthClearValue: isReversed ? 0 : 1,
          depthLoadOp,
          depthStoreOp: 'store',
        },
      });
      const calls = new CallEncoder(pass);
      let clip: Clip | undefined;
      for (const each of list) {
        const next = picture.clips[each.at];
        if (next !== clip) setClip(pass, next, picture, slice);
        clip = next;
        calls.encode(picture.calls[each.at], each.compilation.pipeline, this.groupsOf(each));
      }
      pass.end();
      return target.texture;
    };
    const targets = [encode('opaque', opaque), ...(seeThrough.length > 0 ? [encode('seeThrough', seeThrough)] : [])];
    this.device.queue.submit([encoder.finish()]);
    return isLast ? targets : undefined;
  }

  private groupsOf({ role, compilation }: Replayable): readonly (GPUBindGroup | undefined)[] {
    const { draw } = role;
    if (role.groupsFor !== compilation || role.groupsFrom !== draw.bound) {
      role.groups = this.twins.groupsFor(draw, compilation, role.report);
      role.groupsFor = compilation;
      role.groupsFrom = draw.bound;
    }
    return role.groups;
  }

  private upload(
    view: SceneView,
    { viewport }: Picture,
    slice: FeedbackSlice,
    latch: readonly number[],
    opaque: readonly Replayable[],
    seeThrough: readonly Replayable[],
  ): void {
    const { floats, words } = this;
    const reports = new Set<Report>();
    for (const { role } of seeThrough) reports.add(role.report);
    const lanes = Math.min(Math.max(reports.size, 1), MAX_LANES);
    const scale = slice.scale * view.shrinkage;
    floats.set(latch, VIEW.offsets.latch / 4);
    floats.set([viewport.x - slice.x * scale, viewport.y - slice.y * scale], VIEW.offsets.origin / 4);
    floats[VIEW.offsets.scale / 4] = scale;
    words[VIEW.offsets.lanes / 4] = lanes;
    words[VIEW.offsets.crowded / 4] = Number(reports.size > lanes);
    this.device.queue.writeBuffer(this.reports.viewBuffer(), 0, floats);
    for (const [index, report] of [...reports].entries()) report.lane = index % lanes;
    for (const { role } of opaque) reports.add(role.report);
    for (const report of reports) report.upload();
  }
}

/**
 * The opaque calls up to that share of their cost which the sweep lacks. An engine sorts and culls anew in each frame,
 * so they are known by their draws' keys, and all the calls of one draw go together.
 */
function shareOf(all: readonly Replayable[], calls: readonly Call[], drawn: Set<number>, share: number): Replayable[] {
  const opaque = all.filter(({ twin }) => !twin.coverage.isSeeThrough);
  if (share === 1) return drawn.size === 0 ? opaque : opaque.filter(({ key }) => !drawn.has(key));
  let room = 0;
  for (const { at } of opaque) room += costOf(calls[at]) * share;
  const chosen = new Set<number>();
  for (const { at, key } of opaque) {
    if (room < costOf(calls[at]) / 2) break;
    room -= costOf(calls[at]);
    if (!drawn.has(key)) chosen.add(key);
  }
  for (const key of chosen) drawn.add(key);
  return opaque.filter(({ key }) => chosen.has(key));
}

function costOf({ first, b: instances = 1 }: Call): number {
  return DRAW_COST + (typeof first === 'number' ? first * instances : 0);
}

function setClip(pass: GPURenderPassEncoder, clip: Clip, { viewport }: Picture, slice: FeedbackSlice) {
  const { x, y, width, height } = clip.scissor ?? viewport;
  const spanOf = (start: number, length: number, scale: number, offset: number, limit: number): number[] =>
    [Math.floor(start * scale + offset), Math.ceil((start + length) * scale + offset)].map((edge) =>
      Math.min(Math.max(edge, 0), limit),
    );
  const [left, right] = spanOf(x - viewport.x, width, slice.width / viewport.width, slice.x, slice.targetWidth);
  const [top, bottom] = spanOf(y - viewport.y, height, slice.height / viewport.height, slice.y, slice.targetHeight);
  pass.setViewport(slice.x, slice.y, slice.width, slice.height, clip.minDepth, clip.maxDepth);
  pass.setScissorRect(left, top, right - left, bottom - top);
}
