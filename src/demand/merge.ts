import { levelSize } from '../mips/chain.ts';
import type { Claim, TextureState } from '../mips/texture-state.ts';
import type { Estimator } from './estimator.ts';
import { COUNTED_LEVELS, type Sightings } from './sightings.ts';

export const STREAMING_MODES = ['hybrid', 'feedback', 'distance', 'full'] as const;
export type StreamingMode = (typeof STREAMING_MODES)[number];

/** An LOD is followed only once it has moved this far: over one step of the feedback, and 6% of the distance. */
const LOD_DEAD_BAND = 0.09;
/** Pixel counts are followed once their total has changed by this share, beyond the noise of sampling. */
const PIXEL_DEAD_BAND = 0.25;
const PREFETCH_LEVELS_COARSER = 2;

export interface MergeInputs {
  frame: number;
  mode: StreamingMode;
  lodBias: number;
  /** False while readbacks are late or switched off. */
  feedbackIsFresh: boolean;
  screenPixels: number;
}

/** Turns feedback and estimates into each texture's demand. Small changes are ignored, so that a shaking camera moves nothing. */
export class Merge {
  /** The LOD in force for each texture id; NaN before there is one. */
  private readonly lods: Float32Array;
  /** The total of the feedback counts in force, or -1 where the counts are estimated. */
  private readonly totals: Float32Array;
  private readonly exact: Uint8Array;

  constructor(
    maxTextures: number,
    private readonly estimator: Estimator,
    private readonly sightings: Sightings,
  ) {
    this.lods = new Float32Array(maxTextures).fill(Number.NaN);
    this.totals = new Float32Array(maxTextures);
    this.exact = new Uint8Array(maxTextures);
  }

  /** Makes the next answer for this texture count, however close it is to the last. */
  forget(id: number): void {
    this.lods[id] = Number.NaN;
  }

  run(textures: readonly TextureState[], inputs: MergeInputs): void {
    for (const texture of textures) {
      if (!texture.isOpen) continue;
      this.decide(texture, inputs);
      if (texture.claim !== 'needed') continue;
      for (let level = texture.wanted; level < texture.ladder.tail; level++) texture.lastUsed[level] = inputs.frame;
    }
  }

  private decide(texture: TextureState, inputs: MergeInputs): void {
    const { id, ladder } = texture;
    const { mode, lodBias, feedbackIsFresh } = inputs;
    const estimate = this.estimator.lods[id] + lodBias;
    const known = this.sightings.knows(id);
    const seen = this.sightings.lod(id);
    const unreported = mode === 'hybrid' ? this.estimator.unreportedLods[id] + lodBias : Number.POSITIVE_INFINITY;

    texture.visible = 0;
    if (mode === 'full') this.useEstimate(texture, 0, 'needed', inputs);
    else if (mode === 'distance') this.useEstimate(texture, estimate, 'needed', inputs);
    else if (mode === 'hybrid' && !feedbackIsFresh) this.useEstimate(texture, estimate, 'needed', inputs);
    else if (!known) this.useEstimate(texture, mode === 'hybrid' ? estimate : seen, 'guess', inputs);
    else if (unreported < seen) this.useEstimate(texture, unreported, 'needed', inputs);
    else {
      if (seen < Number.POSITIVE_INFINITY) this.useFeedback(texture, seen);
      else
        this.useEstimate(
          texture,
          mode === 'hybrid' ? Math.max(estimate, 0) + PREFETCH_LEVELS_COARSER : seen,
          'prefetch',
          inputs,
        );
      if (feedbackIsFresh) texture.visible = Math.floor(Math.min(Math.max(seen, 0), ladder.none));
    }
  }

  private useFeedback(texture: TextureState, lod: number): void {
    const { id } = texture;
    const { sightings } = this;
    const held = this.totals[id];
    const moved = this.follow(texture, lod, 'needed', held < 0);
    const total = sightings.totalPixels[id];
    const samplingNoise = sightings.exact[id] ? 0 : 64 + 12 * Math.sqrt(total);
    const resized = Math.abs(total - held) > PIXEL_DEAD_BAND * held + samplingNoise;
    if (!moved && !resized && sightings.exact[id] <= this.exact[id]) return;
    this.totals[id] = total;
    this.exact[id] = sightings.exact[id];
    for (let level = 0; level < COUNTED_LEVELS; level++) {
      texture.pixels[level] = sightings.pixels[id * COUNTED_LEVELS + level];
    }
  }

  private useEstimate(texture: TextureState, lod: number, claim: Claim, inputs: MergeInputs): void {
    if (!this.follow(texture, lod, claim, this.totals[texture.id] >= 0)) return;
    this.totals[texture.id] = -1;
    // An estimate knows no coverage. Suppose that a quarter of the wanted level is on screen, which drops levels evenly.
    const { width, height } = texture.ladder.chain;
    const texels = levelSize(width, texture.wanted) * levelSize(height, texture.wanted);
    texture.pixels.fill(0);
    texture.pixels[texture.wanted] = Math.min(texels, inputs.screenPixels) / 4;
  }

  /** Sets `wanted` and `claim`. Returns false if the LOD in force stands. */
  private follow(texture: TextureState, lod: number, claim: Claim, sourceChanged: boolean): boolean {
    const { id, ladder } = texture;
    const bounded = Math.min(lod, ladder.none);
    const stands = !sourceChanged && claim === texture.claim && Math.abs(bounded - this.lods[id]) < LOD_DEAD_BAND;
    if (stands) return false;
    this.lods[id] = bounded;
    texture.claim = claim;
    // Trilinear filtering reads floor(LOD) and the next coarser level.
    texture.wanted = Math.min(ladder.tail, ladder.holding(Math.floor(bounded)));
    return true;
  }
}
