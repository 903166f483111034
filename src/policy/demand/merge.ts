import { COUNTED_LEVELS } from '../../model/feedback-format.ts';
import { levelSize } from '../../model/mips/chain.ts';
import type { StreamerSettings } from '../../model/settings.ts';
import type { Claim, StreamType, WritableBy } from '../../model/texture-record.ts';
import type { Estimator } from './estimator.ts';
import type { CameraMotion, Motion } from './motion.ts';
import { applyClamps, isForced, nextDeadline, trackOrphan, wasDrawnLately, weightOf } from './overrides.ts';
import { COUNTS_CHANGED, type Sightings } from './sightings.ts';

type Texture = WritableBy<'demand'>;

/** An LOD is followed only once it has moved this far: over one step of the feedback, and 6% of the distance. */
const LOD_DEAD_BAND = 0.09;
const PREFETCH_LEVELS_COARSER: Record<CameraMotion, number> = { none: 2, moving: 2, turning: 1 };
/** The share of the pixels that a lead expects at a finer level which count as being there already. */
const LEAD_CERTAINTY = 0.25;
/** A lead dies away by itself, so it is looked at again after this long. */
const LEAD_REVISIT_SECONDS = 0.25;
const NOTHING = Number.POSITIVE_INFINITY;

export interface MergeInputs {
  settings: StreamerSettings;
  frame: number;
  /** Host time, in seconds. */
  now: number;
  /** False while readbacks are late or switched off. */
  feedbackIsFresh: boolean;
  screenPixels: number;
  viewBoostLevels: number;
}

/**
 * The one demand step: feedback, the estimates and every override each name an LOD, and the finest wins.
 * Small changes are ignored, so that a shaking camera moves nothing, and a texture is visited only when an input of
 * its own has changed.
 */
export class Merge {
  /** The LOD in force for each texture id; NaN before there is one. */
  private readonly lods: Float32Array;
  /** The host time from which each texture must be visited again. */
  private readonly deadlines: Float64Array;
  /** What all textures depend on, as of the last run. */
  private readonly last: Partial<MergeInputs> = {};
  private lastMotion: CameraMotion = 'none';
  /** The best answer so far for the texture in hand, and the levels by which to load ahead of feedback. */
  private readonly best: { lod: number; type: StreamType; claim: Claim; lead: number } = {
    lead: 0,
    lod: 0,
    type: 'none',
    claim: 'prefetch',
  };

  constructor(
    maxTextures: number,
    private readonly estimator: Estimator,
    private readonly sightings: Sightings,
    private readonly motion: Motion,
  ) {
    this.lods = new Float32Array(maxTextures).fill(Number.NaN);
    this.deadlines = new Float64Array(maxTextures);
  }

  /** Makes the next answer for this texture count, however close it is to the last. */
  forget(id: number): void {
    this.lods[id] = Number.NaN;
    this.revisit(id);
  }

  /** Call when one of the texture's controls has changed. */
  revisit(id: number): void {
    this.deadlines[id] = 0;
  }

  revisitAll(): void {
    this.deadlines.fill(0);
  }

  /** @returns Whether anything that the budget depends on has changed. */
  run(texturesById: readonly (Texture | undefined)[], inputs: MergeInputs): boolean {
    const { deadlines, last } = this;
    const { now } = inputs;
    if (
      last.settings !== inputs.settings ||
      last.feedbackIsFresh !== inputs.feedbackIsFresh ||
      this.lastMotion !== this.motion.camera ||
      last.viewBoostLevels !== inputs.viewBoostLevels
    ) {
      Object.assign(last, inputs);
      this.lastMotion = this.motion.camera;
      this.revisitAll();
    }
    const estimateChanged = this.estimator.changed;
    const sightingChanged = this.sightings.changed;
    let changed = false;
    for (let id = 0; id < texturesById.length; id++) {
      if ((estimateChanged[id] | sightingChanged[id]) === 0 && now < deadlines[id]) continue;
      const texture = texturesById[id];
      deadlines[id] = Number.POSITIVE_INFINITY;
      if (texture?.isOpen && this.visit(texture, inputs)) changed = true;
      estimateChanged[id] = sightingChanged[id] = 0;
    }
    return changed;
  }

  private visit(texture: Texture, inputs: MergeInputs): boolean {
    const { wanted, finestAllowed, coarsestAllowed, weight } = texture;
    const { settings, now } = inputs;
    if (texture.claim === 'needed') texture.lastUsed.fill(inputs.frame, wanted);
    const forced = isForced(texture, now);
    this.askFeedbackAndEstimator(texture, inputs);
    this.askOverrides(texture, inputs, forced);
    applyClamps(texture, settings, forced);
    const followed = this.follow(texture, inputs);
    texture.weight = weightOf(texture, now, inputs.feedbackIsFresh, this.motion.camera === 'turning');
    const leadEnds = texture.isSeen && this.best.lead > 0 ? now + LEAD_REVISIT_SECONDS : Number.POSITIVE_INFINITY;
    this.deadlines[texture.id] = Math.min(leadEnds, nextDeadline(texture, now, settings.orphanSeconds));
    return (
      followed ||
      wanted !== texture.wanted ||
      weight !== texture.weight ||
      finestAllowed !== texture.finestAllowed ||
      coarsestAllowed !== texture.coarsestAllowed
    );
  }

  private askFeedbackAndEstimator(texture: Texture, inputs: MergeInputs): void {
    const { id } = texture;
    const { best, sightings, estimator } = this;
    const { mode } = inputs.settings;
    const boost = texture.boostLevels + inputs.viewBoostLevels;
    const estimate = mode === 'feedback' ? NOTHING : estimator.lods[id] + texture.lodBias - boost;
    const trustsFeedback = mode === 'feedback' || (mode === 'hybrid' && inputs.feedbackIsFresh);
    const seen = trustsFeedback ? sightings.lod(id) : NOTHING;

    best.lead = this.motion.leadOf(id, estimator.lods[id], inputs.now);
    best.lod = estimate;
    best.type = estimate === NOTHING ? 'none' : estimator.isDynamic(id) ? 'dynamic' : 'static';
    best.claim = trustsFeedback ? 'guess' : 'needed';
    texture.visible = 0;
    if (texture.isSeen || seen < NOTHING) texture.seenAt = inputs.now;
    texture.isSeen = seen < NOTHING;
    if (!trustsFeedback || !sightings.knows(id)) return;

    // A turn brings things into view before feedback can tell.
    if (inputs.feedbackIsFresh && this.motion.camera !== 'turning')
      texture.visible = Math.floor(Math.min(Math.max(seen, 0), texture.ladder.none));
    if (seen === NOTHING) {
      best.lod = Math.max(estimate, 0) + PREFETCH_LEVELS_COARSER[this.motion.camera];
      best.claim = 'prefetch';
      return;
    }
    best.lod = seen - boost - best.lead;
    best.type = 'feedback';
    best.claim = 'needed';
    texture.finestSampledLod = Math.min(texture.finestSampledLod, seen);
  }

  private askOverrides(texture: Texture, { settings, now }: MergeInputs, forced: boolean): void {
    const { id } = texture;
    const { estimator } = this;
    const unreported = estimator.unreportedLods[id];
    if (unreported < NOTHING) {
      this.offer(unreported + texture.lodBias - texture.boostLevels, estimator.isDynamic(id) ? 'dynamic' : 'static');
      texture.visible = 0;
    }
    if (trackOrphan(texture, estimator.lods[id] < NOTHING, now, settings.orphanSeconds))
      this.offer(texture.orphanLevel, 'orphaned');
    if (wasDrawnLately(texture, now)) {
      this.offer(0, 'lastRenderTime');
      texture.visible = 0;
    }
    if (forced || settings.mode === 'full' || settings.forceLevel !== 'off') this.offer(-NOTHING, 'forced');
  }

  /** The finest answer wins. But a prefetch yields to any, or it would leave what is needed at its own low priority. */
  private offer(lod: number, type: StreamType): void {
    const { best } = this;
    if (best.claim !== 'prefetch' && lod >= best.lod) return;
    best.lod = lod;
    best.type = type;
    best.claim = 'needed';
  }

  /** Sets the texture's demand from `best`. Returns false if what was in force stands. */
  private follow(texture: Texture, inputs: MergeInputs): boolean {
    const { id, ladder } = texture;
    const { best, sightings } = this;
    const lod = Math.min(Math.max(best.lod, -ladder.none), ladder.none);
    const moved = !(
      best.type === texture.streamType &&
      best.claim === texture.claim &&
      Math.abs(lod - this.lods[id]) < LOD_DEAD_BAND
    );
    if (moved) {
      this.lods[id] = lod;
      texture.streamType = best.type;
      texture.claim = best.claim;
    }
    // Trilinear filtering reads floor(LOD) and the next coarser level.
    const level = ladder.holding(Math.floor(this.lods[id]));
    texture.wanted = Math.max(texture.finestAllowed, Math.min(level, texture.coarsestAllowed));

    if (!moved && (sightings.changed[id] & COUNTS_CHANGED) === 0) return false;

    sightings.holdCounts(id);
    for (let at = 0; at < COUNTED_LEVELS; at++)
      texture.pixels[at] = texture.isSeen ? sightings.pixels[id * COUNTED_LEVELS + at] : 0;
    if (best.type === 'feedback') shiftFiner(texture.pixels, LEAD_CERTAINTY * best.lead);
    if (best.type !== 'feedback' || texture.boostLevels + inputs.viewBoostLevels > 0) {
      // Nothing has counted pixels at this level. Suppose that a quarter of it is on screen, which drops levels evenly.
      const texels = levelSize(ladder.chain.width, level) * levelSize(ladder.chain.height, level);
      texture.pixels[Math.min(level, COUNTED_LEVELS - 1)] += Math.min(texels, inputs.screenPixels) / 4;
    }
    return true;
  }
}

/** Moves a share of each level's pixels to the next finer one. */
function shiftFiner(pixels: Float32Array, share: number): void {
  for (let level = 1; share > 0 && level < COUNTED_LEVELS; level++) {
    pixels[level - 1] += share * pixels[level];
    pixels[level] *= 1 - share;
  }
}
