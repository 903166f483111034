import { MIB } from './bytes.ts';
import { LEVEL_RULE } from './groups.ts';
import { MAX_LEVELS } from './mips/chain.ts';
import { numberFrom, oneOf, type Rule, wholeNumberFrom, withChanges } from './validate.ts';

const STREAMING_MODES = ['hybrid', 'feedback', 'distance', 'full'] as const;
export type StreamingMode = (typeof STREAMING_MODES)[number];

/** Everything that can be changed while running. */
export interface StreamerSettings {
  /** The hard ceiling on texture bytes, counting both copies of a texture that is being resized. Default: 256 MiB. */
  budgetBytes: number;
  /** What decides the wanted levels. `full` loads everything and ignores the budget. Default: `hybrid`. */
  mode: StreamingMode;
  /** False stops the readbacks; `hybrid` then carries on by the estimator. Default: true. */
  feedback: boolean;
  /** Levels per second at which a level fades in or out; 0 turns the fade off. Default: 4. */
  fadeRate: number;
  /** Added to the LOD of every sample and estimate. 1 halves the resolution and quarters the memory. Default: 0. */
  lodBias: number;
  /** The error, in steps of 1/255, that a left-out level may cause. Default: 0, which keeps every sampled level. */
  tolerance: number;
  /** What a level is worth when not all fit: the `error` that it saves, or its `pixels`. Default: `error`. */
  fitBy: 'error' | 'pixels';
  /** Calls to sources that may be under way at once. Default: 16. */
  maxLoadsInFlight: number;
  /** Bytes that one update may upload or generate. A larger level is spread over several. Default: 16 MiB. */
  uploadBytesPerFrame: number;
  /** The least part of the budget to keep free for resizes. Room for the largest one is always kept. Default: 0. */
  marginBytes: number;
  /**
   * The ceiling on levels kept in main memory, to save decoding or downloading them again. Default: half the budget, at
   * most 256 MiB, and emptied at rest. A cache that the app has sized keeps every level that fits, at rest too.
   */
  cpuCacheBytes: number;
  /**
   * The ceiling on the working memory of decodes under way. One that needs more runs alone. Default: the budget, at most
   * 256 MiB.
   */
  decodeBytes: number;
  /** A part of the budget that streaming leaves to the host. Default: 0. */
  reserveBytes: number;
  /** Every texture keeps at least this many levels, counted from the coarsest; the tail stays in any case. Default: 1. */
  minResidentLevels: number;
  /** No texture has more than this many. It wins over the minimum. Default: 20, which is all. */
  maxResidentLevels: number;
  /** Lets forced textures load their cinematic levels. Default: false. */
  cinematic: boolean;
  /** How long a texture that has lost its last user keeps its levels. Default: 30. */
  orphanSeconds: number;
  /** For debugging: every texture wants exactly this level, whatever else applies. Default: `off`. */
  forceLevel: number | 'off';
  /** For debugging: what is wanted stops following the camera. Default: false. */
  frozen: boolean;
  /** For debugging: holds each readback until it is this many frames old. Default: 0. */
  readbackDelayFrames: number;
}

export type MemoryLimits = Pick<StreamerSettings, 'cpuCacheBytes' | 'decodeBytes'>;

/** The limits on main memory that follow a budget, until the app sets them. */
export function limitsFor(budgetBytes: number): MemoryLimits {
  return { cpuCacheBytes: Math.min(budgetBytes / 2, 256 * MIB), decodeBytes: Math.min(budgetBytes, 256 * MIB) };
}

export const DEFAULT_SETTINGS: StreamerSettings = {
  budgetBytes: 256 * MIB,
  mode: 'hybrid',
  feedback: true,
  fadeRate: 4,
  lodBias: 0,
  tolerance: 0,
  fitBy: 'error',
  maxLoadsInFlight: 16,
  uploadBytesPerFrame: 16 * MIB,
  marginBytes: 0,
  ...limitsFor(256 * MIB),
  reserveBytes: 0,
  minResidentLevels: 1,
  maxResidentLevels: MAX_LEVELS,
  cinematic: false,
  orphanSeconds: 30,
  forceLevel: 'off',
  frozen: false,
  readbackDelayFrames: 0,
};

const SETTING_RULES: Record<keyof StreamerSettings, Rule> = {
  budgetBytes: numberFrom(0),
  mode: oneOf(...STREAMING_MODES),
  feedback: oneOf(true, false),
  fadeRate: numberFrom(0),
  lodBias: numberFrom(-8, 8),
  tolerance: numberFrom(0, 255),
  fitBy: oneOf('error', 'pixels'),
  maxLoadsInFlight: numberFrom(1),
  uploadBytesPerFrame: numberFrom(1),
  marginBytes: numberFrom(0),
  cpuCacheBytes: numberFrom(0),
  decodeBytes: numberFrom(0),
  reserveBytes: numberFrom(0, Number.MAX_SAFE_INTEGER),
  minResidentLevels: wholeNumberFrom(1, MAX_LEVELS),
  maxResidentLevels: wholeNumberFrom(1, MAX_LEVELS),
  cinematic: oneOf(true, false),
  orphanSeconds: numberFrom(0),
  forceLevel: [`off, or ${LEVEL_RULE[0]}`, (value) => value === 'off' || LEVEL_RULE[1](value)],
  frozen: oneOf(true, false),
  readbackDelayFrames: wholeNumberFrom(0, 1000),
};

export function withSettings(base: StreamerSettings, changes: Partial<StreamerSettings>): StreamerSettings {
  return withChanges(base, changes, SETTING_RULES);
}
