import type { FeedbackSlice, TextureStreamer } from 'mipstream';
import shader from '../../../../shaders/tap.wgsl';
import { lazily } from '../../../model/lazily.ts';
import type { DrawSampling } from '../../views/draw-samplings.ts';
import type { DrawList, Rectangle } from '../../views/draws.ts';
import { DRAW_COST, MAX_LANES, type SweepDraw, type SweepPart, scissorIn } from '../../views/sweep.ts';
import type { FeedbackRenderer } from '../../views/tap.ts';
import type { SceneView } from '../../views/view.ts';
import { CallEncoder } from '../passes/calls.ts';
import type { Clip, GpuDrawList, NotedDraw } from '../passes/draw-list.ts';
import type { GpuDrawState } from '../passes/draw-states.ts';
import type { Resources } from '../resources/resources.ts';
import { FeedbackBindings } from './bindings.ts';
import { depthFormatOf } from './coverage.ts';
import { type Report, Reports } from './reports.ts';
import { SweepTargets } from './targets.ts';
import { PipelineVariants } from './variants.ts';

const { MipstreamView: VIEW } = shader.structs;
const loadTiledDraws = lazily('shaders for tiles', () => import('../tiles/tiled-draws.ts'));
const ERROR_FILTERS = ['validation', 'out-of-memory'] as const;

interface ReplayDraw extends SweepDraw {
  readonly noted: NotedDraw;
  readonly bindings: FeedbackBindings;
}

/**
 * Encodes some of a list's draws once more, into a small target, with the app's own buffers and bind groups. It has
 * an encoder and a submit of its own, since a fault in the app's would blank the whole frame.
 */
export class Replay implements Omit<FeedbackRenderer<ReplayDraw>, 'maxReports'> {
  private readonly device: GPUDevice;
  private readonly resources: Resources;
  private readonly reports: Reports;
  private readonly variants: PipelineVariants;
  /** For each way in which a state can be drawn: with reversed depth or not, and hiding what is behind it or not. */
  private readonly bindings = new WeakMap<DrawSampling, FeedbackBindings[]>();
  private readonly targets = new Map<SceneView, SweepTargets>();
  private readonly floats = new Float32Array(VIEW.size / 4);
  private readonly words = new Uint32Array(this.floats.buffer);

  constructor(
    resources: Resources,
    private readonly streamer: TextureStreamer,
    onCompiled: () => void,
  ) {
    const { device } = resources;
    this.device = device;
    this.resources = resources;
    this.reports = new Reports(device);
    this.variants = new PipelineVariants(device, onCompiled, streamer.tiles !== undefined);
  }

  get bytes(): number {
    return [...this.targets.values()].reduce((sum, { bytes }) => sum + bytes, 0);
  }

  drawsOf(...[list, isReversed, samplingOf, decline]: Parameters<FeedbackRenderer['drawsOf']>) {
    let isCompiling = false;
    this.followTiles();
    const prepare = (state: GpuDrawState, hasUnseenHoles: boolean): FeedbackBindings | null => {
      const sampling = samplingOf(state);
      if (!sampling) return null;
      // Feedback reads whole levels only, and so lacks the finer holes that tiles give a cut-out.
      const hidesNothing =
        hasUnseenHoles || (sampling.discards && sampling.reports.some(({ map }) => map.texture.tiles));
      const all = this.bindings.get(sampling) ?? [];
      const mode = Number(isReversed) + 2 * Number(hidesNothing);
      this.bindings.set(sampling, all);
      if (all[mode]) return all[mode].refresh();
      const names = sampling.reports.map(({ name }) => name);
      const variant = this.variants.of(state.pipeline, names, isReversed, hidesNothing || sampling.showsBackdrop);
      const compilation = variant?.compilation;
      isCompiling ||= compilation?.phase === 'compiling';
      if (compilation?.phase === 'failed') decline(sampling, compilation.reason);
      if (compilation?.phase !== 'ready') return null;
      all[mode] = new FeedbackBindings(this.device, state, compilation, this.reports, this.reports.of(sampling));
      return all[mode].refresh();
    };
    const prepared = [0, 1].map(() => new Map<GpuDrawState, FeedbackBindings | null>());
    const draws: ReplayDraw[] = [];
    for (const noted of (list as GpuDrawList).noted) {
      const { key, call } = noted;
      let bindings = prepared[key & 1].get(call.state);
      if (bindings === undefined) {
        bindings = prepare(call.state, (key & 1) === 1);
        prepared[key & 1].set(call.state, bindings);
      }
      if (!bindings) continue;
      const { isSeeThrough, needsOneFrame } = bindings.coverage;
      const cost = DRAW_COST + (typeof call.first === 'number' ? call.first * call.b : 0);
      draws.push({ key, cost, isSeeThrough, needsOneFrame, noted, bindings });
    }
    return isCompiling ? undefined : draws;
  }

  draw(
    view: SceneView,
    { viewport }: DrawList,
    isReversed: boolean,
    slice: FeedbackSlice,
    part: SweepPart<ReplayDraw>,
  ) {
    const targets = this.targets.get(view) ?? new SweepTargets(this.device);
    this.targets.set(view, targets);
    this.upload(view, viewport, slice, part);
    const encoder = this.device.createCommandEncoder({ label: 'mipstream/feedback' });
    const depthFormat = depthFormatOf(isReversed);
    const encode = (kind: 'opaque' | 'seeThrough'): GPUTexture => {
      const target = targets.of(kind, slice, depthFormat);
      const depthLoadOp = kind === 'opaque' && part.clears ? 'clear' : 'load';
      const pass = encoder.beginRenderPass({
        colorAttachments: [{ view: target.view, loadOp: kind === 'opaque' ? depthLoadOp : 'clear', storeOp: 'store' }],
        depthStencilAttachment: {
          view: targets.of('depth', slice, depthFormat).view,
          depthClearValue: isReversed ? 0 : 1,
          depthLoadOp,
          depthStoreOp: 'store',
        },
      });
      const calls = new CallEncoder(pass);
      let clip: Clip | undefined;
      for (const { noted, bindings } of part[kind]) {
        if (noted.clip !== clip) setClip(pass, noted.clip, viewport, slice);
        clip = noted.clip;
        calls.encode(noted.call, bindings);
      }
      pass.end();
      return target.texture;
    };
    const drawn = [encode('opaque'), ...(part.seeThrough.length > 0 ? [encode('seeThrough')] : [])];
    this.device.queue.submit([encoder.finish()]);
    if (slice.to === 1) this.streamer.readFeedback(drawn, view.id);
  }

  guarded(work: () => void, onFault: (error: unknown) => void): void {
    const { device } = this;
    for (const filter of ERROR_FILTERS) device.pushErrorScope(filter);
    try {
      work();
    } catch (error) {
      onFault(error);
    } finally {
      for (const _ of ERROR_FILTERS) {
        device.popErrorScope().then(
          (error) => error && onFault(error),
          // A lost device has no errors to tell.
          () => {},
        );
      }
    }
  }

  release(view: SceneView, which: 'exact' | 'all'): void {
    this.targets.get(view)?.release(which);
    if (which === 'all') this.targets.delete(view);
  }

  /** The app's own draws need more code too, once a texture has called for tiles. */
  private followTiles(): void {
    const streaming = this.streamer.tiles?.streaming;
    if (!streaming || streaming.isFollowed) return;
    streaming.isFollowed = true;
    streaming.awaitShader(
      loadTiledDraws().then(
        ({ TiledDraws }) => TiledDraws.of(this.resources).follow(streaming),
        ({ message }: Error) => streaming.refuseAll(message),
      ),
    );
  }

  private upload(view: SceneView, viewport: Rectangle, slice: FeedbackSlice, part: SweepPart<ReplayDraw>): void {
    const { floats, words } = this;
    const reports = new Set<Report>();
    for (const { bindings } of part.seeThrough) reports.add(bindings.report);
    const lanes = Math.min(Math.max(reports.size, 1), MAX_LANES);
    const scale = slice.scale * view.shrinkage;
    floats.set(part.latch, VIEW.offsets.latch / 4);
    floats.set([viewport.x - slice.x * scale, viewport.y - slice.y * scale], VIEW.offsets.origin / 4);
    floats[VIEW.offsets.scale / 4] = scale;
    words[VIEW.offsets.lanes / 4] = lanes;
    words[VIEW.offsets.crowded / 4] = Number(reports.size > lanes);
    this.device.queue.writeBuffer(this.reports.viewBuffer(), 0, floats);
    for (const [index, report] of [...reports].entries()) report.lane = index % lanes;
    for (const { bindings } of part.opaque) reports.add(bindings.report);
    for (const report of reports) report.upload();
  }
}

function setClip(pass: GPURenderPassEncoder, clip: Clip, viewport: Rectangle, slice: FeedbackSlice): void {
  pass.setViewport(slice.x, slice.y, slice.width, slice.height, clip.minDepth, clip.maxDepth);
  pass.setScissorRect(...scissorIn(slice, viewport, clip.scissor ?? viewport));
}
