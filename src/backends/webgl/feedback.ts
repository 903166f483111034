import { type FeedbackSlice, type Readback, type ReadbackTag, TALLY_WORDS } from '../../model/feedback-format.ts';
import type { WatchedView } from '../../policy/demand/watched-view.ts';
import type { BackendHost } from '../backend.ts';
import { type Band, bandCountFor, bandOf, sliceOf } from '../slices.ts';
import { type ContextState, GL } from './context-state.ts';
import { whenDone } from './fences.ts';
import { addReports, PIXEL_WORDS, type SlotTable } from './tallies.ts';

interface Sweep {
  readonly tallies: Uint32Array;
  /** The targets that have been read into a buffer, and not yet counted. */
  partsLeft: number;
  hasFailed?: boolean;
}

interface ViewState {
  view: WatchedView;
  /** Counts samples, for their jitter. */
  samples: number;
  band: Band | undefined;
  /** Of the bands that have been drawn. */
  sweep: Sweep | undefined;
}

/** Plans each view's slices, and reads their targets through pixel buffers, with no stall. */
export class GlFeedback {
  readonly readbacks = this;
  /** Hears of a target that could not be counted. Its sweep is dropped. */
  onFault: (error: unknown) => void = reportError;
  /** Of the buffers that are under way. */
  bytes = 0;
  private readonly states = new Map<string, ViewState>();
  /** Oldest first. */
  private readonly sent: { tag: ReadbackTag; sweep: Sweep }[] = [];
  /** Targets are counted in order, each as soon as its fence has passed, so that slow frames leave no backlog. */
  private counted: Promise<unknown> = Promise.resolve();

  /** Garbage of megabytes for each band would swell the tab. It is held weakly, so it takes nothing at rest. */
  private scratch: WeakRef<Uint32Array> | undefined;

  constructor(
    private readonly state: ContextState,
    private readonly host: BackendHost,
    private readonly slots: SlotTable,
    private readonly isLost: () => boolean,
  ) {}

  get underWay(): number {
    return this.sent.length;
  }

  hasQueued(viewId: string): boolean {
    return this.sent.some(({ tag, sweep }) => tag.viewId === viewId && sweep.partsLeft > 0);
  }

  drain(consume: (readback: Readback) => void, isDue: (tag: ReadbackTag) => boolean): void {
    const { sent } = this;
    while (sent[0]?.sweep.partsLeft === 0 && isDue(sent[0].tag)) {
      const [{ tag, sweep }] = sent.splice(0, 1);
      if (!this.isLost() && !sweep.hasFailed) consume({ ...tag, tallies: sweep.tallies });
    }
  }

  prepare(): void {}

  beginFrame(view: WatchedView): void {
    if (this.states.get(view.id)?.view !== view)
      this.states.set(view.id, { view, samples: 0, band: undefined, sweep: undefined });
  }

  slice(view: WatchedView): FeedbackSlice | undefined {
    const { tracker, schedule } = view;
    const { exact, from, to } = schedule.slice;
    const state = this.states.get(view.id) as ViewState;
    schedule.drew();
    if (to === 0) return undefined;
    state.band = bandOf(tracker.height, exact ? bandCountFor(tracker.width, tracker.height) : 1, from, to);
    schedule.reached(state.band.progress);
    return sliceOf(view, state.band, state.samples);
  }

  /** While borrowing, after a slice whose `to` is 1. */
  read(
    viewId: string,
    framebuffers: readonly WebGLFramebuffer[],
    { targetWidth, targetHeight, scale }: FeedbackSlice,
  ): void {
    const { raw } = this.state;
    const state = this.states.get(viewId) as ViewState;
    const { schedule } = state.view;
    const { top, progress } = state.band as Band;
    const sweep = (top > 0 && state.sweep) || {
      tallies: new Uint32Array(this.host.textureIdEnd() * TALLY_WORDS),
      partsLeft: 0,
    };
    const words = PIXEL_WORDS * targetWidth * targetHeight;
    for (const framebuffer of framebuffers) {
      const buffer = raw.createBuffer();
      raw.bindFramebuffer(GL.READ_FRAMEBUFFER, framebuffer);
      raw.bindBuffer(GL.PIXEL_PACK_BUFFER, buffer);
      raw.bufferData(GL.PIXEL_PACK_BUFFER, 4 * words, GL.STREAM_READ);
      raw.readPixels(0, 0, targetWidth, targetHeight, GL.RGBA_INTEGER, GL.UNSIGNED_INT, 0);
      sweep.partsLeft++;
      this.bytes += 4 * words;
      this.counted = Promise.all([this.counted, whenDone(raw)])
        .then(() => this.count(sweep, buffer, words, scale))
        .catch(this.onFault);
    }
    state.sweep = progress < 1 ? sweep : undefined;
    schedule.drew();
    if (progress < 1) {
      schedule.slice.from = progress;
      return;
    }
    this.sent.push({ tag: { ...schedule.tag }, sweep });
    if (!schedule.tag.exact) state.samples++;
    schedule.sent();
  }

  dropView(id: string): void {
    this.states.delete(id);
  }

  private scratchOf(words: number): Uint32Array {
    const old = this.scratch?.deref();
    const scratch = old && old.length >= words ? old : new Uint32Array(words);
    this.scratch = new WeakRef(scratch);
    return scratch.subarray(0, words);
  }

  private count(sweep: Sweep, buffer: WebGLBuffer, words: number, scale: number): void {
    sweep.partsLeft--;
    this.bytes -= 4 * words;
    if (!this.isLost()) {
      const { raw, buffers } = this.state;
      const reports = this.scratchOf(words);
      raw.bindBuffer(GL.PIXEL_PACK_BUFFER, buffer);
      try {
        raw.getBufferSubData(GL.PIXEL_PACK_BUFFER, 0, reports);
      } catch (error) {
        sweep.hasFailed = true;
        this.onFault(error);
      }
      raw.bindBuffer(GL.PIXEL_PACK_BUFFER, this.state.ifAlive(buffers.get(GL.PIXEL_PACK_BUFFER) ?? null));
      raw.deleteBuffer(buffer);
      addReports(sweep.tallies, reports, scale * scale, this.slots);
    }
    this.host.requestFrame();
  }
}
