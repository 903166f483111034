import type { StreamingMode } from '../../model/settings.ts';
import { type Claim, OUT_OF_VIEW, type StreamType, type TextureRecord, type Tier } from '../../model/texture-record.ts';
import { PREFETCH_LEVELS_COARSER } from '../tuning.ts';
import type { WatchedView } from './watched-view.ts';

/** The LOD of what is not sampled at all. */
export const NOTHING = Number.POSITIVE_INFINITY;

/** What the views, and then the overrides, say of one texture. It is reused for the next. */
export class Answer {
  /** The offer that has won so far. */
  lod = NOTHING;
  type: StreamType = 'none';
  claim: Claim = 'prefetch';
  tier: Tier = 'spare';
  /** The finest LOD of each kind: by any sweep, by an exact one, by the estimator, and of a use whose pixels nothing counts. */
  seenLod = NOTHING;
  exactLod = NOTHING;
  estimatedLod = NOTHING;
  uncountedLod = NOTHING;
  /** The levels by which it is loaded ahead of an approach. */
  lead = 0;
  /** The finest LOD that a camera's motion may bring on screen before feedback can tell. */
  comingLod = NOTHING;
  /** As in `TextureRecord`. */
  finestOnScreen = 0;
  private rank = 0;

  ask(views: readonly WatchedView[], texture: TextureRecord, mode: StreamingMode, now: number): void {
    this.rank = -1;
    this.seenLod = this.exactLod = this.estimatedLod = this.uncountedLod = this.comingLod = NOTHING;
    this.lead = 0;
    this.finestOnScreen = OUT_OF_VIEW;
    for (let index = 0; index < views.length; index++) this.askView(views[index], texture, mode, now);
  }

  /** The finest offer wins. But a prefetch yields to any, or it would leave what is needed at its own low priority. */
  offer(lod: number, type: StreamType, claim: Claim = 'needed', tier: Tier = 'needed'): void {
    const rank = lod === NOTHING ? 0 : claim === 'prefetch' ? 1 : 2;
    if (rank < this.rank || (rank === this.rank && lod >= this.lod)) return;
    this.rank = rank;
    this.lod = lod;
    this.type = type;
    this.claim = claim;
    this.tier = tier;
  }

  /** For a use that may be on screen without feedback or a frustum knowing of it. */
  offerUncounted(lod: number, type: StreamType): void {
    this.offer(lod, type);
    this.uncountedLod = Math.min(this.uncountedLod, lod);
    this.finestOnScreen = 0;
  }

  /** The table of the merge, in docs/how-it-works.md. */
  private askView(view: WatchedView, texture: TextureRecord, mode: StreamingMode, now: number): void {
    const { id } = texture;
    const { estimator, sightings, tracker } = view;
    const around = estimator.around.values[id];
    // A zoom is no approach. It asks for finer levels of everything at once, so loading ahead would only hold them up.
    const distance = Math.fround(around - Math.log2(tracker.viewpoint.pixelSize));
    const lead = mode === 'hybrid' ? view.motion.leadOf(id, distance, now, tracker.moved) : 0;
    const usesFeedback = view.offersFeedback && (mode === 'feedback' || view.hasFreshFeedback);
    const estimate = usesFeedback && mode === 'feedback' ? NOTHING : around + biasOf(view, texture);
    const provider = estimator.isDynamic(id) ? 'dynamic' : 'static';
    const type = estimate === NOTHING ? 'none' : provider;

    if (!usesFeedback) this.offer(estimate, type);
    else if (!sightings.knows(id)) this.offer(estimate, type, 'guess');
    else if (sightings.lod(id) < NOTHING) this.offerSeen(view, texture, lead);
    else this.offerUnseen(view, texture, estimate, type);

    this.estimatedLod = Math.min(this.estimatedLod, around);
    const comingLod = comingLodIn(view, texture, lead);
    this.comingLod = Math.min(this.comingLod, comingLod);
    this.finestOnScreen = Math.min(this.finestOnScreen, finestOnScreenIn(view, texture, lead));
    const unreported = estimator.unreported.values[id];
    if (unreported < NOTHING) this.offerUncounted(unreported + texture.lodBias - texture.boostLevels, provider);
  }

  /** Feedback saw it: its LOD, made finer by as much as it is closing in. */
  private offerSeen({ sightings, tracker }: WatchedView, { id, boostLevels }: TextureRecord, lead: number): void {
    const seen = sightings.lod(id);
    this.offer(seen - boostLevels - tracker.boostLevels - lead, 'feedback');
    this.seenLod = Math.min(this.seenLod, seen);
    this.lead = Math.max(this.lead, lead);
    if (sightings.isExact(id)) this.exactLod = Math.min(this.exactLod, seen);
  }

  /** Feedback looked, and did not see it: a prefetch. It competes with what is seen only while the camera turns. */
  private offerUnseen(view: WatchedView, texture: TextureRecord, estimate: number, type: StreamType): void {
    const isTurning = view.motion.camera === 'turning';
    const tier = isTurning ? 'needed' : 'spare';
    this.offer(Math.max(estimate, 0) + PREFETCH_LEVELS_COARSER, type, 'prefetch', tier);
    const aheadLod = view.estimator.ahead.values[texture.id];
    if (isTurning && aheadLod < view.estimator.inView.values[texture.id])
      this.offer(Math.max(aheadLod + biasOf(view, texture), 0), type, 'prefetch', tier);
  }
}

function biasOf({ tracker }: WatchedView, { lodBias, boostLevels }: TextureRecord): number {
  return lodBias - boostLevels - tracker.boostLevels;
}

/** The estimate of what is in the frustum or ahead of it, in a turn or an approach. A shake is neither. */
function comingLodIn(view: WatchedView, texture: TextureRecord, lead: number): number {
  const { estimator, motion } = view;
  if (motion.camera === 'none' || (motion.camera === 'moving' && lead === 0)) return NOTHING;
  return Math.min(estimator.inView.values[texture.id], estimator.ahead.values[texture.id]) + biasOf(view, texture);
}

function finestOnScreenIn(view: WatchedView, { id, ladder }: TextureRecord, lead: number): number {
  const { estimator, sightings, motion } = view;
  if (motion.camera !== 'none') {
    // Motion brings things into view, and out from behind others, before feedback can tell. But feedback has the last
    // word on what is outside the frustum, in case the providers do not know every instance.
    const isOutside = estimator.around.values[id] < NOTHING && estimator.inView.values[id] === NOTHING;
    return isOutside && !sightings.isInLatest(id) ? OUT_OF_VIEW : 0;
  }
  if (!view.hasFreshFeedback || !sightings.knows(id)) return 0;
  return Math.min(Math.floor(Math.max(sightings.lod(id) - lead, 0)), ladder.none);
}
