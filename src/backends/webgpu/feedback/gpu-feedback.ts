import {
  type FeedbackSlice,
  type FeedbackViewport,
  REPORT_ALL,
  REPORT_NONE,
  REPORT_SAMPLE,
  TILE_SIDE,
} from '../../../model/feedback-format.ts';
import type { WatchedView } from '../../../policy/demand/watched-view.ts';
import { type Band, bandCountFor, bandOf, sliceOf, viewportOf } from '../../slices.ts';
import { type ShaderTables, TALLY_BYTES } from '../shader-tables.ts';
import type { TileFeedback } from '../tiles/tile-feedback.ts';
import { allowsBands } from './bands.ts';
import { FeedbackTargets } from './feedback-targets.ts';
import { MainPassTarget, takeWholeSweep } from './main-pass.ts';
import { ReadbackRing } from './readback-ring.ts';
import { ReducePass } from './reduce-pass.ts';

/** How a host draws its feedback pass. Both callbacks must use the camera as it was when the sweep began. */
export interface FeedbackPass {
  /** Default: the first view of the last update. */
  viewId?: string;
  /** The depth target is `depth32float`, and is cleared to this. Default: 1. */
  depthClearValue?: number;
  /** Draws that share of the opaque and cut-out surfaces, with one target of `FEEDBACK_FORMAT`. */
  opaque(pass: GPURenderPassEncoder, slice: FeedbackSlice): void;
  /** Draws all blended surfaces, after a slice whose `to` is 1. The pass has no colour target, and `depth` is read-only. */
  blended?(pass: GPURenderPassEncoder, depth: GPUTextureView): void;
}

interface ViewState {
  readonly targets: FeedbackTargets;
  readonly mainPass: MainPassTarget;
  /** False for a host that reports from its main pass, and for any until it has asked for a slice. */
  isSliced: boolean;
  /** Where the host is in the frame's calls. */
  phase: 'idle' | 'updated' | 'drawn';
  /** Counts samples, for their jitter. */
  samples: number;
  /** Of this frame's pass: 1 where it is the host's main one. */
  scale: number;
  /** Of the slice that is being drawn. */
  band: Band | undefined;
  /** The tallies of the sweep's finished bands. They wait apart, since all views share the table. */
  earlierBands: GPUBuffer | undefined;
}

/** The GPU's part of feedback: tell the shaders what to report, reduce it, read it back. */
export class GpuFeedback {
  readonly readbacks: ReadbackRing;
  /** Counts tiles too, while there are any. It submits the commands that it is given. */
  countTiles: ((...parts: Parameters<TileFeedback['send']>) => void) | undefined;
  private reduce: ReducePass | undefined;
  private bands: 'unknown' | 'allowed' | 'refused' = 'unknown';
  private readonly states = new Map<string, ViewState>();

  constructor(
    private readonly device: GPUDevice,
    private readonly tables: ShaderTables,
    private readonly textureIdEnd: () => number,
  ) {
    this.readbacks = new ReadbackRing(device);
    void allowsBands(device).then((isAllowed) => {
      this.bands = isAllowed ? 'allowed' : 'refused';
    });
  }

  get bytes(): number {
    return [...this.states.values()].reduce(
      (sum, { targets, mainPass }) => sum + targets.bytes + mainPass.bytes,
      this.readbacks.bytes,
    );
  }

  /** Compiles the reduce pass, which a streamer that takes no feedback never needs. */
  prepare(): ReducePass {
    this.reduce ??= new ReducePass(this.device, this.tables);
    return this.reduce;
  }

  /** After an update that named the view. The shaders are told of the view that was passed last. */
  beginFrame(view: WatchedView): void {
    let state = this.states.get(view.id);
    if (!state) {
      state = {
        targets: new FeedbackTargets(this.device),
        mainPass: new MainPassTarget(this.device),
        isSliced: false,
        phase: 'idle',
        samples: 0,
        scale: 1,
        band: undefined,
        earlierBands: undefined,
      };
      this.states.set(view.id, state);
    }
    state.phase = 'updated';
    state.band = undefined;
    state.mainPass.releaseUnused(view.namedAt);
    if (!view.takesFeedback) state.targets.destroy();
    if (!state.isSliced) takeWholeSweep(view);
    this.setScale(view, state, 1);
  }

  /** A target of the view's size, for the host's main pass or a separate one. */
  attachment(view: WatchedView): GPURenderPassColorAttachment {
    const state = this.beginDrawing(view, 'feedbackAttachment', false);
    this.setScale(view, state, state.scale);
    return state.mainPass.attach(view);
  }

  /** A separate pass takes its sample by drawing small, and is full size only for an exact answer. */
  viewport(view: WatchedView): FeedbackViewport | undefined {
    const state = this.beginDrawing(view, 'feedbackViewport', false);
    return view.schedule.slice.to > 0
      ? this.shrink(view, state, viewportOf(view, state.samples, TILE_SIDE))
      : undefined;
  }

  slice(view: WatchedView, method: string, takesBands: boolean): FeedbackSlice | undefined {
    const { tracker, schedule } = view;
    const { slice } = schedule;
    const count =
      takesBands && slice.exact && this.bands !== 'refused' ? bandCountFor(tracker.width, tracker.height) : 1;
    // The device is about to say.
    if (count > 1 && this.bands === 'unknown') slice.to = 0;
    const state = this.beginDrawing(view, method, true);
    if (slice.to === 0) return undefined;
    const band = bandOf(tracker.height, count, slice.from, slice.to);
    state.band = band;
    schedule.reached(band.progress);
    if (band.top > 0 && band.to === 1) this.restoreTallies(state);
    return this.shrink(view, state, sliceOf(view, band, state.samples));
  }

  /** Has the host draw this frame's slices, if there are any, and reads the sweep back once it is whole. */
  draw(view: WatchedView, host: FeedbackPass): void {
    const state = this.stateOf(view, 'drawFeedback');
    for (let slice = this.slice(view, 'drawFeedback', true); slice; slice = this.slice(view, 'drawFeedback', true)) {
      this.drawSlice(view, state, host, slice);
      if (!slice.hasMore) break;
    }
    state.phase = 'idle';
  }

  /** Ends the view's frame, or one of its bands. `hostTargets` stand in for the attachment. */
  read(view: WatchedView, hostTargets: GPUTexture | readonly GPUTexture[] | undefined): void {
    const state = this.stateOf(view, 'each readFeedback');
    const { schedule } = view;
    const targets = hostTargets ?? state.mainPass.texture ?? [];
    if (schedule.slice.to > 0 && !hostTargets && state.phase === 'updated') {
      throw new Error(
        'mipstream: nothing drew feedback. Call drawFeedback(), add feedbackAttachment() to a render pass, or set feedback: false.',
      );
    }
    if (!state.band || state.band.progress === schedule.slice.to) state.phase = 'idle';
    schedule.drew();
    if ((state.band ?? schedule.slice).to === 1)
      this.send(view, state, this.device.createCommandEncoder({ label: 'mipstream/feedback' }), targets);
  }

  dropView(id: string): void {
    this.states.get(id)?.targets.destroy();
    this.states.get(id)?.mainPass.destroy();
    this.states.get(id)?.earlierBands?.destroy();
    this.states.delete(id);
  }

  destroy(): void {
    for (const id of this.states.keys()) this.dropView(id);
    this.readbacks.destroy();
  }

  private drawSlice(view: WatchedView, state: ViewState, host: FeedbackPass, slice: FeedbackSlice): void {
    const { color, depth, texture } = state.targets.forSweep(slice.targetWidth, slice.targetHeight, slice.scale === 1);
    const encoder = this.device.createCommandEncoder({ label: 'mipstream/feedback' });
    const begin = (descriptor: GPURenderPassDescriptor): GPURenderPassEncoder => {
      const pass = encoder.beginRenderPass(descriptor);
      pass.setViewport(slice.x, slice.y, slice.width, slice.height, 0, 1);
      return pass;
    };
    const loadOp = slice.from === 0 ? 'clear' : 'load';
    const { depthClearValue = 1 } = host;
    const opaque = begin({
      colorAttachments: [{ view: color, loadOp, storeOp: 'store' }],
      depthStencilAttachment: { view: depth, depthClearValue, depthLoadOp: loadOp, depthStoreOp: 'store' },
    });
    host.opaque(opaque, slice);
    opaque.end();
    if (slice.to === 1 && host.blended) {
      const blended = begin({ colorAttachments: [], depthStencilAttachment: { view: depth, depthReadOnly: true } });
      host.blended(blended, depth);
      blended.end();
    }
    if (slice.to < 1) this.device.queue.submit([encoder.finish()]);
    else this.send(view, state, encoder, texture);
    if (state.band?.progress === 1) state.targets.releaseExact();
  }

  private stateOf(view: WatchedView, method: string): ViewState {
    const state = this.states.get(view.id);
    if (!state || state.phase === 'idle')
      throw new Error(`mipstream: call update() before ${method}(), in each frame.`);
    return state;
  }

  private beginDrawing(view: WatchedView, method: string, isSliced: boolean): ViewState {
    const state = this.stateOf(view, method);
    state.phase = 'drawn';
    state.isSliced = isSliced;
    if (!isSliced) takeWholeSweep(view);
    view.schedule.drew();
    return state;
  }

  private setScale({ schedule: { slice }, tracker }: WatchedView, state: ViewState, scale: number): void {
    state.scale = scale;
    const isSeparate = state.band !== undefined || scale > 1;
    const { to } = state.band ?? slice;
    this.tables.setFrame(
      to < 1 ? REPORT_NONE : slice.exact ? REPORT_ALL : REPORT_SAMPLE,
      state.samples,
      scale,
      isSeparate ? Math.ceil(Math.max(tracker.width, tracker.height) / scale) + 1 : 0,
    );
  }

  private shrink<Viewport extends FeedbackViewport>(view: WatchedView, state: ViewState, viewport: Viewport): Viewport {
    this.setScale(view, state, viewport.scale);
    return viewport;
  }

  private send(
    view: WatchedView,
    state: ViewState,
    commands: GPUCommandEncoder,
    given: GPUTexture | readonly GPUTexture[],
  ): void {
    const { schedule } = view;
    const { scale } = state;
    const everyPixel = schedule.tag.exact || scale > 1;
    // Without slices, a small pass lies in the corner of a target of the view's size.
    const shrinkage = state.isSliced ? 1 : scale;
    this.setScale(view, state, scale);
    const reduce = this.prepare();
    const targets = [given].flat();
    const isLast = !state.band || state.band.progress === 1;
    this.countTiles?.(commands, targets, scale, schedule.tag, isLast);
    const encoder = this.countTiles ? this.device.createCommandEncoder({ label: 'mipstream/feedback' }) : commands;
    for (const target of targets) reduce.encode(encoder, target, schedule.tag.exact, everyPixel, shrinkage);
    const { tallies } = this.tables;
    const size = this.textureIdEnd() * TALLY_BYTES;
    state.earlierBands?.destroy();
    state.earlierBands = undefined;
    if (state.band && !isLast) {
      const usage = GPUBufferUsage.COPY_SRC | GPUBufferUsage.COPY_DST;
      state.earlierBands = this.device.createBuffer({ label: 'mipstream/tallies', size, usage });
      encoder.copyBufferToBuffer(tallies, 0, state.earlierBands, 0, size);
      encoder.clearBuffer(tallies, 0, size);
      this.device.queue.submit([encoder.finish()]);
      schedule.slice.from = state.band.progress;
    } else {
      this.readbacks.submit(encoder, tallies, size, schedule.tag);
      if (!schedule.tag.exact) state.samples++;
      schedule.sent();
    }
    this.tables.setFrame(REPORT_NONE, state.samples, scale, 0);
  }

  /** Before a band's end is drawn, since blended surfaces add to the tallies as they draw. */
  private restoreTallies({ earlierBands }: ViewState): void {
    if (!earlierBands) return;
    const encoder = this.device.createCommandEncoder({ label: 'mipstream/feedback' });
    encoder.copyBufferToBuffer(earlierBands, 0, this.tables.tallies, 0, earlierBands.size);
    this.device.queue.submit([encoder.finish()]);
  }
}
