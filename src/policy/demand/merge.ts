import { COUNTED_LEVELS } from '../../model/feedback-format.ts';
import { levelSize } from '../../model/mips/chain.ts';
import type { StreamerSettings } from '../../model/settings.ts';
import type { WritableBy } from '../../model/texture-record.ts';
import { Answer } from './answer.ts';
import { applyClamps, isForced, nextDeadline, trackOrphan, wasDrawnLately, weightOf } from './overrides.ts';
import { COUNTS_CHANGED } from './sightings.ts';
import { finestVisible } from './visible-error.ts';
import type { WatchedView } from './watched-view.ts';

type Texture = WritableBy<'demand'>;

/** An LOD is followed only once it has moved this far: over one step of the feedback, and 6% of the distance. */
const LOD_DEAD_BAND = 0.09;
/** The share of the pixels that a lead expects at a finer level which count as being there already. */
const LEAD_CERTAINTY = 0.25;
/** A lead dies away by itself, so it is looked at again after this long. */
const LEAD_REVISIT_SECONDS = 0.25;
const NOTHING = Number.POSITIVE_INFINITY;

export interface MergeInputs {
  settings: StreamerSettings;
  /** Counts sixtieths of a second in which frames were drawn. */
  tick: number;
  /** Host time, in seconds. */
  now: number;
}

/**
 * The one demand step: each view's feedback and estimates, and every override, name an LOD, and the finest wins.
 * Small changes are ignored, so that a shaking camera moves nothing, and a texture is visited only when an input of
 * its own has changed.
 */
export class Merge {
  /** The LOD in force for each texture id, and the one that its pixels are expected at. NaN before there is one. */
  private readonly lods: Float32Array;
  private readonly likelyLods: Float32Array;
  /** The host time from which each texture must be visited again. */
  private readonly deadlines: Float64Array;
  /** What all textures depend on, as of the last run. */
  private lastSettings: StreamerSettings | undefined;
  private readonly lastStates = new WeakMap<WatchedView, { kind: number; boostLevels: number }>();
  private readonly answer = new Answer();

  constructor(
    maxTextures: number,
    private readonly views: readonly WatchedView[],
  ) {
    this.lods = new Float32Array(maxTextures).fill(Number.NaN);
    this.likelyLods = new Float32Array(maxTextures);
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
    const { deadlines, views } = this;
    const { now } = inputs;
    if (this.lastSettings !== inputs.settings) this.revisitAll();
    this.lastSettings = inputs.settings;
    for (let index = 0; index < views.length; index++) this.takeNews(views[index], texturesById.length);
    let changed = false;
    for (let id = 0; id < texturesById.length; id++) {
      if (now < deadlines[id]) continue;
      const texture = texturesById[id];
      deadlines[id] = Number.POSITIVE_INFINITY;
      if (texture?.isOpen && this.visit(texture, inputs)) changed = true;
      for (let index = 0; index < views.length; index++)
        views[index].estimator.changed[id] = views[index].sightings.changed[id] = 0;
    }
    return changed;
  }

  private takeNews(view: WatchedView, idEnd: number): void {
    const { camera } = view.motion;
    const { boostLevels } = view.tracker;
    const motion = camera === 'none' ? 0 : camera === 'moving' ? 4 : 8;
    const kind = Number(view.hasFreshFeedback) + 2 * Number(view.offersFeedback) + motion;
    const last = this.lastStates.get(view);
    if (last?.kind !== kind || last.boostLevels !== boostLevels) {
      this.lastStates.set(view, { kind, boostLevels });
      this.revisitAll();
    }
    const estimateChanged = view.estimator.changed;
    const sightingChanged = view.sightings.changed;
    for (let id = 0; id < idEnd; id++) if ((estimateChanged[id] | sightingChanged[id]) !== 0) this.deadlines[id] = 0;
  }

  private visit(texture: Texture, inputs: MergeInputs): boolean {
    const { wanted, finestAllowed, coarsestAllowed, finestKept, weight } = texture;
    const { settings, now } = inputs;
    const { answer } = this;
    if (texture.claim === 'needed') texture.lastUsed.fill(inputs.tick, wanted);
    const forced = isForced(texture, now);
    answer.ask(this.views, texture, settings.mode, now);
    this.askOverrides(texture, inputs, forced);

    const isSeen = answer.seenLod < NOTHING;
    if (texture.isSeen || isSeen) texture.seenAt = now;
    texture.isSeen = isSeen;
    texture.visible = answer.visible;
    texture.isOutOfView = answer.isOutOfView;
    texture.finestSampledLod = Math.min(texture.finestSampledLod, answer.seenLod);
    applyClamps(texture, settings, forced);
    const followed = this.follow(texture);
    this.leaveOut(texture, inputs);
    texture.isValuedByError = settings.fitBy === 'error' && settings.mode !== 'distance';
    texture.weight = weightOf(texture, now, answer);
    const leadEnds = answer.lead > 0 ? now + LEAD_REVISIT_SECONDS : Number.POSITIVE_INFINITY;
    this.deadlines[texture.id] = Math.min(leadEnds, nextDeadline(texture, now, settings.orphanSeconds));
    return (
      followed ||
      wanted !== texture.wanted ||
      weight !== texture.weight ||
      finestKept !== texture.finestKept ||
      finestAllowed !== texture.finestAllowed ||
      coarsestAllowed !== texture.coarsestAllowed
    );
  }

  private askOverrides(texture: Texture, { settings, now }: MergeInputs, forced: boolean): void {
    const { answer } = this;
    if (trackOrphan(texture, answer.hasInstances, now, settings.orphanSeconds))
      answer.offer(texture.orphanLevel, 'orphaned');
    if (wasDrawnLately(texture, now)) answer.offerUnseen(0, 'lastRenderTime');
    if (forced || settings.mode === 'full' || settings.forceLevel !== 'off') answer.offer(-NOTHING, 'forced');
  }

  /** Sets the texture's demand from `answer`. Returns false if what was in force stands. */
  private follow(texture: Texture): boolean {
    const { id, ladder } = texture;
    const { answer, views, lods, likelyLods } = this;
    // Rounded as it will be stored, or an LOD a hair under a whole number would always seem to lack a level.
    const lod = Math.fround(Math.min(Math.max(answer.lod, -ladder.none), ladder.none));
    const likelyLod = answer.claim === 'prefetch' ? Math.min(answer.likelyLod, ladder.none) : lod;
    // A sample may have left the LOD just short of a level that some pixel does read.
    const lacksLevel = answer.isExact && Math.floor(lod) < Math.floor(lods[id]);
    const moved =
      lacksLevel ||
      !(
        answer.type === texture.streamType &&
        answer.claim === texture.claim &&
        Math.abs(lod - lods[id]) < LOD_DEAD_BAND &&
        Math.abs(likelyLod - likelyLods[id]) < LOD_DEAD_BAND
      );
    if (moved) {
      lods[id] = lod;
      likelyLods[id] = likelyLod;
      texture.streamType = answer.type;
      texture.claim = answer.claim;
    }
    // Trilinear filtering reads floor(LOD) and the next coarser level.
    const level = ladder.holding(Math.floor(lods[id]));
    texture.wanted = Math.max(texture.finestAllowed, Math.min(level, texture.coarsestAllowed));

    let hasNewCounts = false;
    for (let index = 0; index < views.length; index++)
      if ((views[index].sightings.changed[id] & COUNTS_CHANGED) !== 0) hasNewCounts = true;
    if (!moved && !hasNewCounts) return false;

    this.takeCounts(texture);
    if (answer.type === 'feedback') shiftFiner(texture, LEAD_CERTAINTY * answer.lead);
    if (answer.type !== 'feedback' || answer.isBoosted)
      this.supposePixels(texture, ladder.holding(Math.floor(likelyLods[id])));
    return true;
  }

  /** Takes from `wanted` the levels whose absence is within the tolerance. */
  private leaveOut(texture: Texture, { settings: { tolerance }, now }: MergeInputs): void {
    const { type, hasUncountedUse, isExact, hasFeedback, isMoving } = this.answer;
    const { ladder, wanted } = texture;
    const isCounted = type === 'feedback' ? !hasUncountedUse : type === 'static' || type === 'dynamic';
    const applies = tolerance > 0 && isCounted && !wasDrawnLately(texture, now);
    const visible = applies ? Math.min(ladder.holding(finestVisible(texture, tolerance)), texture.coarsestAllowed) : 0;
    texture.wanted = Math.max(wanted, visible);
    texture.leftOut = texture.wanted - wanted;
    // While the counts are still changing, such a level may soon be wanted again.
    const isSure = !isMoving && (isExact || !hasFeedback);
    texture.finestKept = texture.leftOut > 0 && isSure ? texture.wanted : texture.finestAllowed;
  }

  private takeCounts({ id, pixels, faintPixels, isSeen }: Texture): void {
    pixels.fill(0);
    faintPixels.fill(0);
    for (const { sightings } of this.views) {
      sightings.holdCounts(id);
      if (!isSeen || sightings.lod(id) === NOTHING) continue;
      for (let at = 0; at < COUNTED_LEVELS; at++) {
        pixels[at] += sightings.pixels[id * COUNTED_LEVELS + at];
        faintPixels[at] += sightings.faintPixels[id * COUNTED_LEVELS + at];
      }
    }
  }

  /** Nothing has counted pixels at this level. Suppose that a quarter of it is on screen, which drops levels evenly. */
  private supposePixels({ ladder, pixels }: Texture, level: number): void {
    const texels = levelSize(ladder.chain.width, level) * levelSize(ladder.chain.height, level);
    pixels[Math.min(level, COUNTED_LEVELS - 1)] += Math.min(texels, this.answer.screenPixels) / 4;
  }
}

/** Moves a share of each level's pixels to the next finer one. */
function shiftFiner({ pixels, faintPixels }: Texture, share: number): void {
  for (let level = 1; share > 0 && level < COUNTED_LEVELS; level++) {
    pixels[level - 1] += share * pixels[level];
    pixels[level] *= 1 - share;
    faintPixels[level] *= 1 - share;
  }
}
