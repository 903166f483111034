import { DEFAULT_GROUP, DEFAULT_TEXTURE_SETTINGS } from './demand/groups.ts';
import { MAX_LEVELS } from './mips/chain.ts';
import { EMPTY_LADDER, type Ladder } from './mips/ladder.ts';
import type { MaterialRecord } from './registry.ts';

/** How sure a texture's demand is, which sets its claim on the budget. */
export type Claim =
  /** It is on screen, or must be treated so. */
  | 'needed'
  /** Feedback will soon say better: load a level at a time, and evict only for what is loading. */
  | 'guess'
  /** It is not on screen: use only bytes that nothing else needs, unless the camera is turning. */
  | 'prefetch';

/** What decided a texture's wanted level. */
export const STREAM_TYPES = ['feedback', 'static', 'dynamic', 'forced', 'lastRenderTime', 'orphaned', 'none'] as const;
export type StreamType = (typeof STREAM_TYPES)[number];

const NEVER = Number.NEGATIVE_INFINITY;

/** One texture's place in the loop. Each group of fields is written by one step and read by the later ones. */
export class TextureState {
  readonly materials = new Set<MaterialRecord>();
  ladder: Ladder = EMPTY_LADDER;
  /** After a failure, nothing more can be loaded until a retry. */
  blocked = false;

  // Controls. Times are in seconds on the host's clock.
  settings = DEFAULT_TEXTURE_SETTINGS;
  group = DEFAULT_GROUP;
  /** The global, the group's and the texture's own, together. */
  lodBias = 0;
  /** The group's and the texture's own boost, in levels. */
  boostLevels = 0;
  forcedSince = NEVER;
  forcedUntil = NEVER;
  drawnAt = NEVER;

  // Demand.
  wanted = 0;
  streamType: StreamType = 'none';
  /** Multiplies the worth of its levels. */
  weight = 1;
  /** The finest level that the clamps allow, and the coarsest. */
  finestAllowed = 0;
  coarsestAllowed = 0;
  /** The weights of the slots that read it, together. */
  slotWeight = 1;
  /** Whether feedback sees it now, and otherwise when it last did. */
  isSeen = false;
  seenAt = NEVER;
  /** The minimum LOD that feedback has ever seen. */
  finestSampledLod = Number.POSITIVE_INFINITY;
  hasUser = false;
  hasHadInstances = false;
  orphanedAt = NEVER;
  orphanLevel = 0;
  claim: Claim = 'prefetch';
  /** Pixels whose finest sampled level is the index. */
  readonly pixels = new Float32Array(MAX_LEVELS);
  /** No pixel samples a level finer than this, so those may go without a fade. */
  visible = 0;
  /** For each level that is not needed now, the last frame in which it was. */
  readonly lastUsed = new Uint32Array(MAX_LEVELS);

  // Budget.
  /** The coarsest residency allowed: the tail, or less where the tails do not fit. */
  floor = 0;
  granted = 0;
  /** The residency to move to: what is granted, plus whatever may stay as a cache. */
  kept = 0;

  // Residency.
  /** The level being loaded, or `resident` when there is none. */
  loading = 0;
  resident = 0;
  shown = 0;

  constructor(
    readonly id: number,
    readonly name: string,
  ) {}

  get isOpen(): boolean {
    return this.ladder !== EMPTY_LADDER;
  }

  /** When it was last seen or drawn. */
  get noticedAt(): number {
    return Math.max(this.seenAt, this.drawnAt);
  }

  /** Starts over with nothing resident. */
  reset(ladder: Ladder): void {
    this.ladder = ladder;
    this.finestAllowed = ladder.finest;
    this.wanted = this.coarsestAllowed = this.floor = this.granted = this.kept = ladder.tail;
    this.loading = this.resident = this.shown = ladder.none;
    this.pixels.fill(0);
  }
}
