import type { StreamingMode } from '../../model/settings.ts';
import type { Claim, StreamType, TextureRecord } from '../../model/texture-record.ts';
import type { WatchedView } from './watched-view.ts';

// The estimate is of the nearest point, seen head on, so what is not seen yet is expected coarser: by this much
// if a turn may bring it, and by that much otherwise.
const TURN_LEVELS_COARSER = 1;
const PREFETCH_LEVELS_COARSER = 2;
/** A part of a texture that a turn is heading for is news if it is this many levels nearer than the part in view. */
const LEAST_NEARER = 0.5;
/** A moving camera may sample this much finer than its last feedback says. */
const UNSEEN_LEVELS = 0.5;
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
  /** Whether some view has seen it in an exact sweep, and in no sample since. */
  isExact = false;
  /** For a prefetch: the LOD that it will likely be seen at, and whether a camera is heading for it. */
  likelyLod = 0;
  isAhead = false;
  /** As in `TextureRecord`. */
  visible = 0;
  isOutOfView = false;
  hasInstances = false;
  isBoosted = false;
  /** Whether any view has fresh feedback, and whether any is turning. */
  hasFeedback = false;
  isTurning = false;
  /** Whether any camera is in motion, and whether the texture has a use whose pixels nothing counts. */
  isMoving = false;
  hasUncountedUse = false;
  /** Of the largest view. */
  screenPixels = 0;
  private rank = 0;

  ask(views: readonly WatchedView[], texture: TextureRecord, mode: StreamingMode, now: number): void {
    this.rank = -1;
    this.seenLod = this.likelyLod = NOTHING;
    this.lead = this.screenPixels = 0;
    this.visible = texture.ladder.none;
    this.hasInstances = this.isBoosted = this.hasFeedback = this.isTurning = this.isAhead = this.isExact = false;
    this.isMoving = this.hasUncountedUse = false;
    this.isOutOfView = true;
    for (let index = 0; index < views.length; index++) this.askView(views[index], texture, mode, now);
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
    this.hasUncountedUse = true;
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
    const lead = mode === 'hybrid' ? motion.leadOf(id, around, now, view.schedule.ageSeconds, tracker.moved) : 0;
    const isKnown = trustsFeedback && sightings.knows(id);
    const isTurning = motion.camera === 'turning';
    const { hasFrustum } = estimator;
    const inView = hasFrustum ? Math.max(estimator.inView.values[id] + lodBias - boost, 0) : NOTHING;
    const ahead = hasFrustum ? Math.max(estimator.ahead.values[id] + lodBias - boost, 0) : NOTHING;
    const isComing = inView - ahead > LEAST_NEARER;

    this.screenPixels = Math.max(this.screenPixels, tracker.width * tracker.height);
    this.hasInstances ||= around < NOTHING;
    this.hasFeedback ||= hasFreshFeedback;
    this.isTurning ||= isTurning;
    this.isMoving ||= motion.camera !== 'none';
    this.isBoosted ||= boost > 0;
    // Feedback has the last word, in case the providers do not know every instance.
    this.isOutOfView &&= hasFrustum && around < NOTHING && inView === NOTHING && !sightings.isInLatest(id);
    // Motion brings things into view, and out from behind others, before feedback can tell.
    const mayAppear = isTurning || isComing || (seen === NOTHING && inView < NOTHING);
    const finestSampled =
      !isKnown || !hasFreshFeedback || mayAppear ? 0 : seen - lead - (hasFrustum ? UNSEEN_LEVELS : 0);
    this.visible = Math.min(this.visible, Math.floor(Math.max(finestSampled, 0)));

    if (!isKnown) this.offer(estimate, type, trustsFeedback ? 'guess' : 'needed');
    else if (seen < NOTHING) {
      this.offer(seen - boost - lead, 'feedback');
      this.seenLod = Math.min(this.seenLod, seen);
      this.lead = Math.max(this.lead, lead);
      this.isExact ||= sightings.isExact(id);
    } else {
      const nearest = Math.max(estimate, 0);
      const coarser = isTurning ? TURN_LEVELS_COARSER : PREFETCH_LEVELS_COARSER;
      const likely = Math.min(nearest + coarser, isComing ? ahead + TURN_LEVELS_COARSER : NOTHING);
      // The levels finer than the likely one have no pixels to their name, and so get only bytes that nothing else needs.
      this.offer(isTurning ? nearest : likely, type, 'prefetch');
      this.likelyLod = Math.min(this.likelyLod, likely);
      this.isAhead ||= isComing || (lead > 0 && inView < NOTHING);
    }
    const unreported = estimator.unreported.values[id];
    if (unreported < NOTHING) this.offerUnseen(unreported + lodBias - texture.boostLevels, provider);
  }
}
