import type { StreamingMode } from '../../model/settings.ts';
import type { Claim, StreamType, TextureRecord } from '../../model/texture-record.ts';
import type { CameraMotion } from './motion.ts';
import type { WatchedView } from './watched-view.ts';

/** The estimate is of the nearest point, seen head on, so what is not in view yet is wanted coarser by this much. */
const PREFETCH_LEVELS_COARSER: Record<CameraMotion, number> = { none: 2, moving: 2, turning: 1 };
const AHEAD_LEVELS_COARSER = 0.5;
const NOTHING = Number.POSITIVE_INFINITY;

/** What the views, and then the overrides, say of one texture. It is reused for the next. */
export class Answer {
  /** The offer that has won so far. */
  lod = 0;
  type: StreamType = 'none';
  claim: Claim = 'prefetch';
  /** The finest LOD that feedback sees, and the levels by which to load ahead of it. */
  seenLod = 0;
  lead = 0;
  /** What a turn is about to need. */
  aheadLod = 0;
  /** As in `TextureRecord`. */
  visible = 0;
  isOutOfView = false;
  hasInstances = false;
  isBoosted = false;
  /** Whether any view has fresh feedback, and whether any is turning. */
  hasFeedback = false;
  isTurning = false;
  /** Of the largest view. */
  screenPixels = 0;
  private rank = 0;

  ask(views: readonly WatchedView[], texture: TextureRecord, mode: StreamingMode, now: number): void {
    this.rank = -1;
    this.seenLod = this.aheadLod = NOTHING;
    this.lead = this.screenPixels = 0;
    this.visible = texture.ladder.none;
    this.hasInstances = this.isBoosted = this.hasFeedback = this.isTurning = false;
    this.isOutOfView = true;
    for (let index = 0; index < views.length; index++) this.askView(views[index], texture, mode, now);
    this.isOutOfView &&= this.hasInstances && this.seenLod === NOTHING;
  }

  /** The finest offer wins. But a prefetch yields to any, or it would leave what is needed at its own low priority. */
  offer(lod: number, type: StreamType, claim: Claim = 'needed'): void {
    const rank = lod === NOTHING ? 0 : claim === 'prefetch' ? 1 : 2;
    if (rank < this.rank || (rank === this.rank && lod >= this.lod)) return;
    this.rank = rank;
    this.lod = lod;
    this.type = type;
    this.claim = claim;
  }

  /** For a use that may be on screen without feedback or a frustum knowing of it. */
  offerUnseen(lod: number, type: StreamType): void {
    this.offer(lod, type);
    this.visible = 0;
    this.isOutOfView = false;
  }

  private askView(view: WatchedView, texture: TextureRecord, mode: StreamingMode, now: number): void {
    const { id, lodBias } = texture;
    const { estimator, sightings, motion, tracker, hasFreshFeedback } = view;
    const around = estimator.around.values[id];
    const boost = texture.boostLevels + tracker.boostLevels;
    const trustsFeedback = view.offersFeedback && (mode === 'feedback' || hasFreshFeedback);
    const estimate = trustsFeedback && mode === 'feedback' ? NOTHING : around + lodBias - boost;
    const provider = estimator.isDynamic(id) ? 'dynamic' : 'static';
    const type = estimate === NOTHING ? 'none' : provider;
    const seen = sightings.lod(id);
    const lead = mode === 'hybrid' ? motion.leadOf(id, around, now, tracker.moved) : 0;
    const isKnown = trustsFeedback && sightings.knows(id);

    this.screenPixels = Math.max(this.screenPixels, tracker.width * tracker.height);
    this.hasInstances ||= around < NOTHING;
    this.hasFeedback ||= hasFreshFeedback;
    this.isTurning ||= motion.camera === 'turning';
    this.isBoosted ||= boost > 0;
    this.isOutOfView &&= estimator.hasFrustum && estimator.inView.values[id] === NOTHING;
    // A turn brings things into view before feedback can tell.
    const knowsVisible = isKnown && hasFreshFeedback && motion.camera !== 'turning';
    this.visible = knowsVisible ? Math.min(this.visible, Math.floor(Math.max(seen, 0))) : 0;

    if (!isKnown) this.offer(estimate, type, trustsFeedback ? 'guess' : 'needed');
    else if (seen === NOTHING)
      this.offer(Math.max(estimate, 0) + PREFETCH_LEVELS_COARSER[motion.camera], type, 'prefetch');
    else {
      this.offer(seen - boost - lead, 'feedback');
      this.seenLod = Math.min(this.seenLod, seen);
      this.lead = Math.max(this.lead, lead);
    }
    if (isKnown && estimator.hasFrustum) {
      const ahead = estimator.ahead.values[id] + lodBias - boost + AHEAD_LEVELS_COARSER;
      this.aheadLod = Math.min(this.aheadLod, ahead);
    }
    const unreported = estimator.unreported.values[id];
    if (unreported < NOTHING) this.offerUnseen(unreported + lodBias - texture.boostLevels, provider);
  }
}
