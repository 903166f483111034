import { COUNTED_LEVELS } from '../../model/feedback-format.ts';
import { levelSize } from '../../model/mips/chain.ts';
import type { StreamerSettings } from '../../model/settings.ts';
import type { WritableBy } from '../../model/texture-record.ts';
import { LEAD_SECONDS, LOD_DEAD_BAND } from '../tuning.ts';
import { Answer, NOTHING } from './answer.ts';
import { applyClamps, isForced, nextDeadline, trackOrphan, wasDrawnLately, weightOf } from './overrides.ts';
import { finestVisible } from './visible-error.ts';
import type { WatchedView } from './watched-view.ts';

type Texture = WritableBy<'demand'>;

export interface MergeInputs {
  settings: StreamerSettings;
  /** Counts sixtieths of a second in which frames were drawn. */
  tick: number;
  /** Host time, in seconds. */
  now: number;
}

/**
 * The one demand step: each view's feedback and estimates, and every override, name an LOD, and the finest wins.
 * A texture is visited only when an input of its own has changed.
 */
export class Merge {
  /** The LOD in force for each texture id. NaN before there is one. */
  private readonly lods: Float32Array;
  /** The host time from which each texture must be visited again. */
  private readonly deadlines: Float64Array;
  private lastSettings: StreamerSettings | undefined;
  private readonly answer = new Answer();

  constructor(
    maxTextures: number,
    private readonly views: readonly WatchedView[],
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
    const { deadlines, views } = this;
    if (this.lastSettings !== inputs.settings) this.revisitAll();
    this.lastSettings = inputs.settings;
    for (let index = 0; index < views.length; index++) views[index].takeNews(deadlines, texturesById.length);
    let changed = false;
    for (let id = 0; id < texturesById.length; id++) {
      if (inputs.now < deadlines[id]) continue;
      const texture = texturesById[id];
      deadlines[id] = Number.POSITIVE_INFINITY;
      if (texture?.isOpen && this.visit(texture, inputs)) changed = true;
    }
    return changed;
  }

  private visit(texture: Texture, inputs: MergeInputs): boolean {
    const { wanted, finestAllowed, coarsestAllowed, keepsCache, claim, tier, weight } = texture;
    const { settings, now } = inputs;
    const { answer, views } = this;
    if (claim === 'needed') texture.lastUsed.fill(inputs.tick, wanted);
    const forced = isForced(texture, now);
    answer.ask(views, texture, settings.mode, now);
    this.askOverrides(texture, inputs, forced);
    applyClamps(texture, settings, forced);
    this.follow(texture, now);
    const hasNewCounts = this.count(texture);
    this.leaveOut(texture, inputs);
    texture.isValuedByError = settings.fitBy === 'error' && settings.mode !== 'distance';
    texture.weight = weightOf(texture, now, views.some(hasFreshFeedback));
    // A lead dies away by itself.
    const leadFalls = answer.lead > 0 ? now + LEAD_SECONDS / 2 : Number.POSITIVE_INFINITY;
    this.deadlines[texture.id] = Math.min(leadFalls, nextDeadline(texture, now, settings.orphanSeconds));
    return (
      hasNewCounts ||
      wanted !== texture.wanted ||
      claim !== texture.claim ||
      tier !== texture.tier ||
      weight !== texture.weight ||
      keepsCache !== texture.keepsCache ||
      finestAllowed !== texture.finestAllowed ||
      coarsestAllowed !== texture.coarsestAllowed
    );
  }

  private askOverrides(texture: Texture, { settings, now }: MergeInputs, forced: boolean): void {
    const { answer } = this;
    if (trackOrphan(texture, answer.estimatedLod < NOTHING, now, settings.orphanSeconds))
      answer.offer(texture.orphanLevel, 'orphaned');
    if (wasDrawnLately(texture, now)) answer.offerUncounted(0, 'lastRenderTime');
    if (forced || settings.mode === 'full' || settings.forceLevel !== 'off')
      answer.offer(-NOTHING, 'forced', 'needed', 'forced');
  }

  /** Sets the texture's demand from `answer`, but ignores a small change of its LOD. */
  private follow(texture: Texture, now: number): void {
    const { id, ladder } = texture;
    const { answer, lods } = this;
    // Rounded as it will be stored, or an LOD a hair under a whole number would always seem to lack a level.
    const lod = Math.fround(Math.min(Math.max(answer.lod, -ladder.none), ladder.none));
    // A sample may have left the LOD just short of a level that some pixel does read.
    const lacksLevel = answer.exactLod < NOTHING && Math.floor(lod) < Math.floor(lods[id]);
    const isAlike = answer.type === texture.streamType && answer.claim === texture.claim;
    if (lacksLevel || !isAlike || !(Math.abs(lod - lods[id]) < LOD_DEAD_BAND)) lods[id] = lod;
    // Trilinear filtering reads floor(LOD) and the next coarser level. Levels that are wanted only because they may be
    // coming have no pixels to their name, and so get only the bytes that nothing on screen needs.
    const level = ladder.holding(Math.floor(Math.min(lods[id], answer.comingLod)));
    texture.wanted = Math.max(texture.finestAllowed, Math.min(level, texture.coarsestAllowed));
    texture.streamType = answer.type;
    texture.claim = answer.claim;
    texture.tier = answer.tier;
    texture.finestOnScreen = answer.finestOnScreen;
    if (texture.isSeen || answer.seenLod < NOTHING) texture.seenAt = now;
    texture.isSeen = answer.seenLod < NOTHING;
    texture.finestSampledLod = Math.min(texture.finestSampledLod, answer.seenLod);
  }

  /** Sets the texture's pixels by level, over all views. Returns whether they have changed. */
  private count({ id, ladder, pixels, faintPixels, isSeen, streamType, boostLevels }: Texture): boolean {
    const { views } = this;
    const level = ladder.holding(Math.floor(this.lods[id]));
    const texels = levelSize(ladder.chain.width, level) * levelSize(ladder.chain.height, level);
    let supposed = 0;
    // Where nothing has counted the wanted level, a quarter of it is supposed to be on screen, which drops levels evenly.
    for (const { tracker } of views)
      if (streamType !== 'feedback' || boostLevels + tracker.boostLevels > 0)
        supposed = Math.max(supposed, Math.min(texels, tracker.width * tracker.height) / 4);
    let changed = false;
    for (let at = 0; at < COUNTED_LEVELS; at++) {
      let all = at === Math.min(level, COUNTED_LEVELS - 1) ? supposed : 0;
      let faint = 0;
      for (let index = 0; isSeen && index < views.length; index++) {
        const { sightings } = views[index];
        if (!sightings.sees(id)) continue;
        all += sightings.pixels[id * COUNTED_LEVELS + at];
        faint += sightings.faintPixels[id * COUNTED_LEVELS + at];
      }
      changed ||= pixels[at] !== Math.fround(all) || faintPixels[at] !== Math.fround(faint);
      pixels[at] = all;
      faintPixels[at] = faint;
    }
    return changed;
  }

  /** Takes from `wanted` the levels whose absence is within the tolerance. */
  private leaveOut(texture: Texture, { settings: { tolerance }, now }: MergeInputs): void {
    const { answer, views } = this;
    const { ladder, wanted, streamType: type } = texture;
    const isCounted = type === 'feedback' ? answer.uncountedLod === NOTHING : type === 'static' || type === 'dynamic';
    const applies = tolerance > 0 && isCounted && !wasDrawnLately(texture, now);
    const visible = applies ? Math.min(ladder.holding(finestVisible(texture, tolerance)), texture.coarsestAllowed) : 0;
    texture.wanted = Math.max(wanted, visible);
    texture.leftOut = texture.wanted - wanted;
    // While the counts are still changing, such a level may soon be wanted again.
    texture.keepsCache =
      texture.leftOut === 0 || views.some(isInMotion) || (answer.exactLod === NOTHING && views.some(hasFreshFeedback));
  }
}

const hasFreshFeedback = (view: WatchedView): boolean => view.hasFreshFeedback;
const isInMotion = ({ motion }: WatchedView): boolean => motion.camera !== 'none';
