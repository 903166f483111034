import type { Notice, StreamedTexture, TextureStreamer } from 'mipstream';
import { Replay, type Replayable } from '../webgpu/feedback/replay.ts';
import { Reports } from '../webgpu/feedback/reports.ts';
import { Twins } from '../webgpu/feedback/variants.ts';
import type { Picture } from '../webgpu/passes/pictures.ts';
import type { Backing, BackingOwner, WholeReason } from '../webgpu/resources/stand-ins.ts';
import type { Tap } from '../webgpu/tap.ts';
import { type Role, Roles } from './draw-samplings.ts';
import { guarded, Health } from './health.ts';
import { SlotMaterials } from './materials.ts';
import { type Survey, Surveys } from './summaries.ts';
import type { Eye, SceneView } from './view.ts';
import { SceneViews } from './views.ts';

const WHOLE_BECAUSE: Record<WholeReason, string> = {
  lookup: 'a shader reads it at a fixed level, by the texel, or outside the fragment stage',
  copy: 'it is copied from',
  unknown: 'a pipeline reads it that was made before mipstream started, or whose WGSL it cannot follow',
  unwatched: 'it is drawn in a pass that belongs to no view',
  changed: 'a buffer that it is drawn with changes later in the same submit',
  estimate: 'feedback is off, and the estimator cannot tell how large it appears',
  views: 'too many views are drawn to take feedback of each',
};

/** What an engine says of a picture. */
export interface Shot {
  /** Any object that stands for what is drawn. */
  readonly scene: object;
  readonly eye?: Eye;
  /** `shadow` counts only cut-outs, and `tinted shadow` every surface. A `texture` may be kept for good. */
  readonly purpose?: 'screen' | 'texture' | 'shadow' | 'tinted shadow';
  /** Default: by what its depth was cleared to. */
  readonly isDepthReversed?: boolean;
  /** The engine could not read the scene, so it will announce no change, and the estimator knows none of it. */
  readonly isUnscanned?: boolean;
  /** Where the engine says nothing of each draw: it will announce every change of the scene. */
  readonly isPredictable?: boolean;
  /** The most that is ever shown of it, for a target that is read where it lies on the screen. */
  readonly shownSize?: { readonly width: number; readonly height: number };
}

export interface WatcherHost {
  notify(notice: Notice): void;
  /** `isAhead` may have become true. */
  requestFrame(): void;
  /** A view of the scene has been drawn. `hasNewDraws` if some of it never was before. */
  drawn?(scene: object, hasNewDraws: boolean): void;
  /** The scene's last view has gone. */
  left?(scene: object): void;
}

/** Turns what is drawn through a tap into one streamer's views and feedback. */
export class Watcher implements BackingOwner {
  readonly views: SceneViews;
  readonly materials: SlotMaterials;
  /** Something has changed since the last update, which the streamer will act on only in the next. */
  hasNews = false;
  private readonly roles: Roles;
  private readonly surveys: Surveys;
  private readonly replay: Replay;
  private readonly health = new Health();
  private readonly said = new Set<string>();
  /** Those that have been needed whole since the last update, and ever. */
  private readonly whole = { now: new Set<Backing>(), ever: new WeakSet<StreamedTexture>() };
  private hasDrawn = false;

  constructor(
    private readonly tap: Tap,
    private readonly streamer: TextureStreamer,
    private readonly host: WatcherHost,
  ) {
    const { device } = tap;
    const reports = new Reports(device);
    const twins = new Twins(device, reports, () => host.requestFrame());
    this.views = new SceneViews(device, (view) => this.dropped(view));
    this.materials = new SlotMaterials(streamer);
    this.roles = new Roles(this, this.materials, reports, twins);
    this.surveys = new Surveys(this.roles, this.materials, tap.resources.standIns);
    this.replay = new Replay(device, twins, reports);
    tap.faultListeners.add(this.fault);
  }

  /** Whether it has seen something that the streamer will hear of only in another frame. */
  get isAhead(): boolean {
    for (const view of this.views.live) if (view.isAhead || view.isOverdue || view.preparing) return true;
    return this.hasNews;
  }

  /** Of the targets of its sweeps. */
  get bytes(): number {
    return this.views.live.reduce((sum, { sweep }) => sum + sweep.bytes, 0);
  }

  /**
   * Returns the views to pass to the streamer's update.
   * @param undrawn Scenes that the last frame was not expected to draw.
   */
  beginFrame(undrawn?: ReadonlySet<object>): SceneView[] {
    const { views } = this;
    this.materials.tick();
    this.health.tick();
    this.whole.now.clear();
    if (this.hasDrawn) views.age(undrawn);
    this.hasDrawn = this.hasNews = false;
    views.endRun();
    for (const view of views.live) {
      view.turn = 'named';
      view.isAhead = false;
      view.feedback = this.health.isSound;
    }
    return views.live;
  }

  /** Whether a view, of that scene or of any, is to draw feedback in this frame, so that its calls must be noted. */
  wantsCalls(scene?: object): boolean {
    return this.views.live.some((view) => (!scene || view.scene === scene) && this.isDue(view));
  }

  /** Call straight after the picture's submit. It never throws. */
  see(picture: Picture, shot: Shot): void {
    this.hasDrawn = true;
    try {
      this.follow(picture, shot);
    } catch (error) {
      this.fault(error);
      for (const { reads } of picture.draws)
        for (const { standIn } of reads) if (standIn.backing?.owner === this) this.keep(standIn.backing);
    }
  }

  needsWhole(backing: Backing, reason: WholeReason): void {
    if (!this.keep(backing)) return;
    this.say({
      severity: 'info',
      message: `${backing.texture.name} streams at full size, since ${WHOLE_BECAUSE[reason]}.`,
    });
  }

  warn(message: string, key = message): void {
    this.say({ severity: 'warning', message }, key);
  }

  /** Until feedback is tried again, the estimator speaks for what it knows, and the rest streams at full size. */
  readonly fault = (error: unknown): void => {
    for (const view of this.views.live) {
      view.sweep.destroy();
      view.turn = 'waiting';
    }
    if (this.health.isSound) this.hasNews = true;
    if (this.health.fail())
      this.warn(
        `Feedback has failed, so textures stream by estimate or at full size: ${(error as Error)?.message ?? error}`,
      );
    this.host.requestFrame();
  };

  dispose(): void {
    this.tap.faultListeners.delete(this.fault);
    this.views.dispose();
  }

  private follow(picture: Picture, shot: Shot): void {
    const { roles, streamer } = this;
    const { scene, eye, purpose, isUnscanned = false } = shot;
    const isShadow = purpose === 'shadow' || purpose === 'tinted shadow';
    const known = roles.count;
    const takesFeedback = streamer.usesFeedback && this.health.isSound;
    const reliesOnEstimator = !isShadow && !takesFeedback && streamer.settings.mode !== 'full';
    const survey = this.surveys.of(picture, purpose === 'shadow');
    const { counted, checksum, samples } = survey;
    for (const { whole = [], wholeReason } of survey.whole)
      for (const backing of whole) this.needsWhole(backing, wholeReason);
    // What is drawn for the first time has not been scanned yet.
    if (reliesOnEstimator && (shot.isPredictable === undefined || roles.count === known)) {
      const unestimated = isUnscanned ? counted.flatMap((role) => role?.taps ?? []) : survey.unestimated;
      for (const backing of unestimated) if (isUnscanned || !backing.isEstimated) this.needsUnestimated(backing);
    }
    const { viewport } = picture;
    const { width = viewport.width, height = viewport.height } = shot.shownSize ?? {};
    const size = { width: Math.min(width, viewport.width), height: Math.min(height, viewport.height) };
    if (!samples && (isShadow || !this.views.live.some((view) => view.scene === scene))) return;
    if (!(viewport.width >= 1 && viewport.height >= 1)) return;
    const view = this.views.claim(scene, eye, size, isShadow);
    this.host.drawn?.(scene, roles.count !== known);
    if (!view) {
      this.keepAll(counted, 'views');
      return;
    }
    view.announcesChanges = (shot.isPredictable ?? !survey.isUnpredictable) && !isUnscanned;
    // An app may show a thing for one pass only, which no scan sees.
    if (view.followCamera() || view.checksum !== checksum) streamer.sceneChanged();
    view.checksum = checksum;
    view.bakedBlur = view.gap === 0 && purpose && purpose !== 'screen' ? blurredMapOf(counted) : undefined;
    view.preparing = false;
    if (takesFeedback)
      this.takeFeedback(view, picture, survey, shot.isDepthReversed ?? picture.target.clearValue === 0);
    if (takesFeedback && view.isUnreplayable) this.keepAll(counted, 'changed');
    this.host.requestFrame();
  }

  /** Undefined until the last of their pipelines has compiled, since a sweep must see all. */
  private replayableOf(survey: Survey, { veiled }: Picture, isReversed: boolean): Survey['replayable'] {
    const mode = `${isReversed}/${[...veiled]}`;
    if (survey.replayable?.mode === mode) return survey.replayable;
    const found: Survey['replayable'] = { list: [], declined: [], mode };
    let isCompiling = false;
    for (const [at, role] of survey.counted.entries()) {
      const twin = role && this.roles.twinOf(role, isReversed, veiled.has(at));
      if (!role || !twin) continue;
      const compilation = twin.shared?.compilation ?? twin.compile();
      if (compilation.phase === 'compiling') isCompiling = true;
      else if (compilation.phase === 'failed') found.declined.push([role, compilation.reason]);
      else found.list.push({ at, key: role.draw.key, role, twin, compilation });
    }
    survey.replayable = isCompiling ? undefined : found;
    return survey.replayable;
  }

  private takeFeedback(view: SceneView, picture: Picture, survey: Survey, isReversed: boolean): void {
    const { streamer } = this;
    const isDue = this.isDue(view);
    const hasCalls = picture.calls.length === picture.draws.length;
    const replayable = this.replayableOf(survey, picture, isReversed);
    const all = replayable?.list ?? [];
    for (const [role, reason] of replayable?.declined ?? []) this.decline(role, reason);
    view.preparing = !replayable;
    if (view.preparing || view.turn !== 'named' || (isDue && !hasCalls)) return;
    view.turn = 'waiting';
    if (!isDue) {
      if (streamer.feedbackSlice(view.id, true)?.from === 0) view.sweep.end();
      return;
    }
    view.isUnreplayable = picture.isOutdated;
    guarded(
      this.tap.device,
      () => this.drawSlices(view, picture, view.isUnreplayable ? [] : all, isReversed),
      this.fault,
    );
  }

  /** An exact sweep of a large view comes in bands, of which a frame may have several. */
  private drawSlices(view: SceneView, picture: Picture, all: Replayable[], isReversed: boolean): void {
    const { streamer } = this;
    for (let hasMore = true; hasMore; ) {
      const slice = streamer.feedbackSlice(view.id, true);
      if (!slice) return;
      if (slice.from === 0) view.sweep.restart(slice);
      const targets = this.replay.draw(view, picture, slice, all, isReversed);
      if (!targets) return;
      streamer.readFeedback(targets, view.id);
      hasMore = slice.hasMore;
    }
    view.sweep.end();
  }

  private isDue(view: SceneView): boolean {
    const slice = view.turn === 'named' ? this.streamer.loop.views.find(view.id)?.schedule.slice : undefined;
    return slice !== undefined && view.sweep.isDue(slice, view.eye !== undefined);
  }

  private decline({ name, taps }: Role, reason: string): void {
    for (const backing of taps) this.keep(backing);
    if (taps.length === 0 || this.said.has(reason)) return;
    this.warn(`The material ${name} can give no feedback, so its maps stream at full size: ${reason}`, reason);
  }

  /** After a fault, its one warning has said it all. */
  private needsUnestimated(backing: Backing): void {
    if (this.health.isSound) this.needsWhole(backing, 'estimate');
    else this.keep(backing);
  }

  private keepAll(counted: (Role | undefined)[], reason: WholeReason): void {
    for (const role of counted) for (const backing of role?.taps ?? []) this.needsWhole(backing, reason);
  }

  /** Has it stream at full size. Returns whether that is the first time. */
  private keep(backing: Backing): boolean {
    const { texture } = backing;
    if (this.whole.now.has(backing) || backing.isReleased) return false;
    this.whole.now.add(backing);
    this.streamer.markDrawn(texture);
    backing.readWhole?.();
    if (this.whole.ever.has(texture)) return false;
    this.whole.ever.add(texture);
    this.hasNews = true;
    return true;
  }

  private say(notice: Notice, key = notice.message): void {
    if (this.said.has(key)) return;
    this.said.add(key);
    this.host.notify(notice);
  }

  private dropped(view: SceneView): void {
    this.streamer.removeView(view.id);
    if (!this.views.live.some(({ scene }) => scene === view.scene)) this.host.left?.(view.scene);
    if (view.bakedBlur === undefined) return;
    const remedy = 'Draw that target again once the streamer has settled, or load the map with { whole: true }.';
    this.warn(`${view.bakedBlur} was drawn once into a render target, before it was sharp. ${remedy}`, 'baked');
  }
}

/** The name of a map that has been drawn with only its tail. */
function blurredMapOf(counted: (Role | undefined)[]): string | undefined {
  const maps = counted.flatMap((role) => role?.taps ?? []);
  return maps.find(({ texture }) => texture.shownLevel > 0 && texture.streamType !== 'feedback')?.texture.name;
}
