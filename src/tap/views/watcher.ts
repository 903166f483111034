import type { Notice, TextureStreamer } from 'mipstream';
import { type DrawSampling, DrawSamplings } from './draw-samplings.ts';
import type { DrawFilter, DrawList, DrawState } from './draws.ts';
import { Health } from './health.ts';
import { KeptReads } from './kept-reads.ts';
import { SlotMaterials } from './materials.ts';
import type { BoundMap, MapOwner, WholeReason } from './stand-in.ts';
import { DrawSummaries, type DrawSummary } from './summaries.ts';
import type { SweepDraw } from './sweep.ts';
import type { FeedbackRenderer, Tap } from './tap.ts';
import type { SceneView, ViewInfo } from './view.ts';
import { SceneViews } from './views.ts';
import { WholeReads } from './whole-reads.ts';

/** What the scans know of a scene. Of an `unreadable` one, the estimator knows nothing. */
export type SceneKnowledge = 'predictable' | 'unpredictable' | 'unreadable';

export interface WatcherHost {
  canvasSize(): { width: number; height: number };
  notify(notice: Notice): void;
  /** `isAhead` may have become true. */
  requestFrame(): void;
  knowledgeOf(scene: object): SceneKnowledge;
  /** A view of the scene has been drawn. `hasNewStates` if some of it never was before. */
  drawn(scene: object, hasNewStates: boolean): void;
  /** The scene's last view has gone. */
  left(scene: object): void;
}

/** Turns what is drawn through a tap into one streamer's views and feedback. */
export class Watcher implements MapOwner {
  readonly views = new SceneViews((view) => this.dropped(view));
  readonly materials: SlotMaterials;
  /** Something has changed since the last update, which the streamer will act on only in the next. */
  hasNews = false;
  readonly kept: KeptReads;
  private tap!: Tap;
  private feedback!: FeedbackRenderer;
  private samplings!: DrawSamplings;
  private summaries!: DrawSummaries;
  private readonly health = new Health();
  private readonly said = new Set<string>();
  private readonly whole: WholeReads;
  private declines = 0;
  private hasDrawn = false;

  constructor(
    tap: Tap,
    private readonly streamer: TextureStreamer,
    private readonly host: WatcherHost,
  ) {
    this.materials = new SlotMaterials(streamer);
    this.kept = new KeptReads(streamer.pacing, this.views, {
      canvasSize: () => host.canvasSize(),
      warn: (message) => this.warn(message),
    });
    this.whole = new WholeReads(
      streamer,
      (notice, key) => this.say(notice, key),
      () => {
        this.hasNews = true;
      },
    );
    this.setTap(tap);
  }

  /** Whether it has seen something that the streamer will hear of only in another frame. */
  get isAhead(): boolean {
    for (const view of this.views.live) if (view.isAhead || view.isOverdue || view.preparing) return true;
    return this.hasNews || this.kept.awaitsRedraw;
  }

  /** Of the targets of its sweeps. */
  get bytes(): number {
    return this.feedback.bytes;
  }

  /** After a device loss, drop the views first. */
  setTap(tap: Tap): void {
    this.tap = tap;
    this.feedback = tap.createFeedback(this.streamer, () => this.host.requestFrame());
    this.samplings = new DrawSamplings(this, this.materials, this.feedback.maxReports);
    this.summaries = new DrawSummaries(this.samplings);
  }

  /**
   * Returns the views to pass to the streamer's update.
   * @param undrawn Scenes that the last frame was not expected to draw.
   */
  beginFrame(undrawn?: ReadonlySet<object>): SceneView[] {
    const { views } = this;
    this.materials.tick();
    this.health.tick();
    this.whole.beginFrame();
    this.kept.beginFrame();
    if (this.hasDrawn) views.age(undrawn);
    this.hasDrawn = this.hasNews = false;
    views.endRun();
    for (const view of views.live) {
      view.turn = 'named';
      view.filter = undefined;
      view.isAhead = false;
      view.feedback = this.health.isSound;
    }
    return views.live;
  }

  /** One for each view, of that scene or of any, that is to draw feedback in this frame. */
  filters(scene?: object): DrawFilter[] {
    return this.views.live.flatMap((view) => ((!scene || view.scene === scene) && this.filterOf(view)) || []);
  }

  /** Call straight after the list's submit. With no view, its maps ask for every level. It never throws. */
  see(list: DrawList, info: ViewInfo | undefined): void {
    try {
      if (info && !info.readsWhole) this.follow(list, info);
      else for (const map of this.mapsIn(list)) this.needsWhole(map, 'unwatched');
      if (info?.readsWhole) this.kept.drawn(list, info, this.mapsIn(list));
    } catch (error) {
      this.fault(error);
      for (const map of this.mapsIn(list)) this.whole.add(map);
    }
  }

  needsWhole(map: BoundMap, reason: WholeReason): void {
    this.whole.add(map, reason);
    this.kept.readWhole(map, reason);
  }

  /** Drops every view, and says nothing of what they drew. */
  forgetViews(): void {
    this.kept.clear();
    this.views.clear();
  }

  warn(message: string, key = message): void {
    this.say({ severity: 'warning', message }, key);
  }

  /** Until feedback is tried again, the estimator speaks for what it knows, and the rest asks for every level. */
  readonly fault = (error: unknown): void => {
    for (const view of this.views.live) {
      this.endSweep(view, 'all');
      view.turn = 'waiting';
    }
    if (this.health.isSound) this.hasNews = true;
    if (this.health.fail())
      this.warn(
        `Feedback has failed, so textures stream by estimate or ask for every level: ${(error as Error)?.message ?? error}`,
      );
    this.host.requestFrame();
  };

  private follow(list: DrawList, info: ViewInfo): void {
    const { samplings, streamer, materials } = this;
    const { scene, camera, purpose } = info;
    const isShadow = purpose === 'shadow' || purpose === 'tinted shadow';
    const takesFeedback = streamer.usesFeedback && this.health.isSound;
    const knowledge = this.host.knowledgeOf(scene);
    const countBefore = samplings.count;
    this.hasDrawn = true;
    const stamp = this.tap.generation + materials.revision + this.declines;
    const summary = this.summaries.of(list, purpose === 'shadow', stamp);
    const hasNewStates = samplings.count !== countBefore;
    for (const material of summary.materials) material.usedAt = materials.now;
    for (const [map, reason] of summary.whole) this.needsWhole(map, reason);
    if (!isShadow && !takesFeedback && streamer.settings.mode !== 'full') {
      for (const map of summary.unestimated) this.needsUnestimated(map);
      // What is drawn for the first time has not been scanned yet.
      for (const map of hasNewStates ? [] : summary.sampled)
        if (knowledge === 'unreadable' || !map.isEstimated) this.needsUnestimated(map);
      this.hasNews ||= hasNewStates;
    }
    if (summary.whole.size > 0) this.kept.drawn(list, info, [...summary.whole.keys()]);
    const { viewport } = list;
    if (summary.sampled.size === 0 && (isShadow || !this.views.live.some((view) => view.scene === scene))) return;
    if (!(viewport.width >= 1 && viewport.height >= 1)) return;
    const { width = viewport.width, height = viewport.height } = info.shownSize ?? {};
    const size = { width: Math.min(width, viewport.width), height: Math.min(height, viewport.height) };
    const view = this.views.claim(scene, camera, size, isShadow, this.kept.takingShot);
    this.host.drawn(scene, hasNewStates);
    if (!view) {
      for (const map of summary.sampled) this.needsWhole(map, 'views');
      return;
    }
    view.announcesChanges = knowledge === 'predictable' && !summary.isUnpredictable;
    // An app may show a thing for one pass only, which no scan sees.
    if (view.followCamera() || view.checksum !== list.checksum) streamer.sceneChanged();
    view.checksum = list.checksum;
    if (view.shot || purpose !== 'screen') this.kept.drawn(list, info, [...summary.sampled], view);
    view.preparing = false;
    if (takesFeedback) {
      this.takeFeedback(view, list, summary, info.isDepthReversed ?? list.isDepthReversed);
      for (const map of summary.declined) this.whole.add(map);
      for (const map of view.isUnreplayable ? summary.sampled : []) this.needsWhole(map, 'changed');
    }
    this.host.requestFrame();
  }

  private takeFeedback(view: SceneView, list: DrawList, summary: DrawSummary, isReversed: boolean): void {
    if (view.turn !== 'named') return;
    const filter = this.filterOf(view);
    if (!filter) {
      view.turn = 'waiting';
      if (this.streamer.feedbackSlice(view.id, true)?.from === 0) this.endSweep(view, 'exact');
      return;
    }
    if (!list.filters.includes(filter)) return;
    const samplingOf = (state: DrawState): DrawSampling | undefined => {
      const sampling = this.samplings.of(state);
      return summary.counts(sampling) ? sampling : undefined;
    };
    const draws = summary.sampled.size > 0 ? this.feedback.drawsOf(list, isReversed, samplingOf, this.decline) : [];
    view.preparing = !draws;
    if (!draws) return;
    view.turn = 'waiting';
    view.isUnreplayable = list.isOutdated;
    this.feedback.guarded(() => this.drawSlices(view, list, view.isUnreplayable ? [] : draws, isReversed), this.fault);
  }

  /** An exact sweep of a large view comes in bands, of which a frame may have several. */
  private drawSlices(view: SceneView, list: DrawList, draws: readonly SweepDraw[], isReversed: boolean): void {
    for (let hasMore = true; hasMore; ) {
      const slice = this.streamer.feedbackSlice(view.id, true);
      if (!slice) return;
      if (slice.from === 0 && slice.scale > 1) this.feedback.release(view, 'exact');
      if (slice.from === 0) view.sweep.restart();
      const part = view.sweep.take(slice.to, draws, view.viewProjection);
      if (part) this.feedback.draw(view, list, isReversed, slice, part);
      if (slice.to < 1) return;
      hasMore = slice.hasMore;
    }
    this.endSweep(view, 'exact');
  }

  /** Undefined unless the view is to draw feedback in this frame, and has not done so. */
  private filterOf(view: SceneView): DrawFilter | undefined {
    const slice = view.turn === 'named' ? this.streamer.pacing.plannedSlice(view.id) : undefined;
    if (!slice || !view.sweep.isDue(slice, view.camera !== undefined)) return undefined;
    view.filter ??= view.sweep.filterFor(slice);
    return view.filter;
  }

  private endSweep(view: SceneView, targets: 'exact' | 'all'): void {
    view.sweep.restart();
    this.feedback.release(view, targets);
  }

  private readonly decline = (sampling: DrawSampling, reason: string): void => {
    if (sampling.isDeclined || sampling.reports.length === 0) return;
    sampling.isDeclined = true;
    this.declines++;
    for (const { map } of sampling.reports) this.whole.add(map);
    this.warn(`The material ${sampling.name} can give no feedback, so its maps ask for every level: ${reason}`, reason);
  };

  private mapsIn(list: DrawList): BoundMap[] {
    const reads = list.hasStandIns ? [...list.states()].flatMap((state) => state.shaderReads().reads) : [];
    return reads.flatMap(({ map }) => (map?.owner === this ? map : []));
  }

  /** After a fault, its one warning has said it all. */
  private needsUnestimated(map: BoundMap): void {
    if (this.health.isSound) this.needsWhole(map, 'estimate');
    else this.whole.add(map);
  }

  private say(notice: Notice, key = notice.message): void {
    if (this.said.has(key)) return;
    this.said.add(key);
    this.host.notify(notice);
  }

  private dropped(view: SceneView): void {
    this.endSweep(view, 'all');
    this.streamer.removeView(view.id);
    if (!this.views.live.some(({ scene }) => scene === view.scene)) this.host.left(view.scene);
    this.kept.ended(view);
  }
}
