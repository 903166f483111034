import { KnownDetail } from './detail.ts';
import { DEFAULT_GROUP, DEFAULT_TEXTURE_SETTINGS } from './groups.ts';
import type { Material, Slot } from './material.ts';
import { MAX_LEVELS } from './mips/chain.ts';
import { EMPTY_LADDER, type Ladder } from './mips/ladder.ts';
import type { TextureShape, TextureSource } from './source.ts';
import type { TextureTiles } from './tiles.ts';
import type { Allocation, Request, Resize, StagedLevels } from './transfers.ts';

/** How sure a texture's demand is, which sets its claim on the budget. */
export type Claim =
  /** It is on screen, or must be treated so. */
  | 'needed'
  /** Feedback will soon say better: load a level at a time, and evict only for what is loading. */
  | 'guess'
  /** It is not on screen. */
  | 'prefetch';

/** Lowest first. Anything in a higher tier is granted and loaded before all in a lower one, whatever its value. */
export const TIERS = [
  // A prefetch, which gets only the bytes that nothing else needs.
  'spare',
  // The opening of a whole file that is out of sight.
  'hidden file',
  // Levels that are on screen, or that a turn may bring.
  'needed',
  'forced',
  'opening',
  // Levels that should always be resident. They go first, so that an opened texture does not wait for every other.
  'tail',
] as const;
export type Tier = (typeof TIERS)[number];

/** What decided a texture's wanted level. */
export const STREAM_TYPES = ['feedback', 'static', 'dynamic', 'forced', 'lastRenderTime', 'orphaned', 'none'] as const;
export type StreamType = (typeof STREAM_TYPES)[number];

/** The `finestOnScreen` of a texture that is outside every frustum. */
export const OUT_OF_VIEW = Number.POSITIVE_INFINITY;
/** With fewer texels on a side, tiles would save too little for what they cost to sample. */
const LEAST_TILED_SIZE = 1024;
const NEVER = Number.NEGATIVE_INFINITY;

/** The fields that each step of the loop owns. `restart` alone sets them across steps. */
interface FieldsOf {
  registry: 'slotWeight' | 'visibility' | 'isLossless';
  controls: 'settings' | 'group' | 'lodBias' | 'boostLevels' | 'forcedSince' | 'forcedUntil' | 'drawnAt';
  demand:
    | ('wanted' | 'streamType' | 'claim' | 'tier' | 'weight' | 'pixels' | 'finestOnScreen' | 'lastUsed')
    | ('faintPixels' | 'isValuedByError' | 'leftOut' | 'keepsCache')
    | ('finestAllowed' | 'coarsestAllowed' | 'isSeen' | 'seenAt' | 'finestSampledLod')
    | ('hasUser' | 'hasHadInstances' | 'orphanedAt' | 'orphanLevel');
  budget: 'coarsestResident' | 'granted' | 'kept';
  loader: 'blocked' | 'error' | 'failures' | 'retryAt' | 'outdated' | 'requestedAt' | 'request' | 'staged';
  tiles: 'tiles';
  residency: 'resident' | 'shown' | 'allocation' | 'resize';
}

type ReadOnly<Value> = Value extends Float32Array | Uint32Array ? Readonly<Value> : Value;

/** Everything about one texture, to read. */
export type TextureRecord = { readonly [Name in keyof TextureFields]: ReadOnly<TextureFields[Name]> };

/** A texture as one step sees it: it can write its own fields, and only read the others. */
export type WritableBy<Step extends keyof FieldsOf> = Omit<TextureRecord, FieldsOf[Step]> &
  Pick<TextureFields, FieldsOf[Step]>;

export type MaterialRecord = Material<TextureRecord>;
export type SlotRecord = Slot<TextureRecord>;

export function createRecord(id: number, name: string, source: TextureSource): TextureRecord {
  return new TextureFields(id, name, source);
}

/**
 * In the order of the steps. Times are in seconds on the host's clock. Every field has a value from the start, so that
 * all records share one hidden class.
 */
class TextureFields {
  /** Undefined until the source has opened. */
  shape: TextureShape | undefined = undefined;
  ladder: Ladder = EMPTY_LADDER;
  /** Undefined for a source that neither knows it nor lets it be learned. */
  detail: KnownDetail | undefined = undefined;

  // Registry.
  readonly materials: Set<MaterialRecord> = new Set();
  /** The weights of the slots that read it, together. */
  slotWeight = 1;
  /** How much of its squared error reaches the picture through those slots, for each unit of their weight. */
  visibility = 1;
  /** By its settings or by one of its uses, so that no lossy step may touch it. */
  isLossless = false;

  // Controls.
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
  claim: Claim = 'prefetch';
  tier: Tier = 'spare';
  /** Multiplies the worth of its levels within that tier. */
  weight = 1;
  /** Pixels whose finest sampled level is the index. */
  readonly pixels = new Float32Array(MAX_LEVELS);
  /** How much of those `pixels` would not miss the level, since they blend it with the next. */
  readonly faintPixels = new Float32Array(MAX_LEVELS);
  isValuedByError = false;
  /** Levels that `tolerance` has taken from `wanted`. */
  leftOut = 0;
  /** False has the levels finer than `wanted` evicted even with memory to spare. */
  keepsCache = true;
  /** No pixel samples a finer level, so those may go with no fade. `OUT_OF_VIEW` lets levels come with none too. */
  finestOnScreen = 0;
  /** For each level that is not needed now, the last tick of the loop in which it was. */
  readonly lastUsed = new Uint32Array(MAX_LEVELS);
  /** The finest level that the clamps allow, and the coarsest. */
  finestAllowed = 0;
  coarsestAllowed = 0;
  /** Whether feedback sees it now, and otherwise when it last did. */
  isSeen = false;
  seenAt = NEVER;
  /** The minimum LOD that feedback has ever seen. */
  finestSampledLod = Number.POSITIVE_INFINITY;
  hasUser = false;
  hasHadInstances = false;
  orphanedAt = NEVER;
  orphanLevel = 0;

  // Budget.
  /** The coarsest residency allowed: the tail, or less where the tails do not fit. */
  coarsestResident = 0;
  granted = 0;
  /** The residency to move to: what is granted, plus whatever may stay as a cache. */
  kept = 0;

  // Loader.
  /** After a failure, nothing more can be loaded until `retryAt`. */
  blocked = false;
  /** Set while the texture has failed. */
  error: string | undefined = undefined;
  failures = 0;
  retryAt = 0;
  /** The file has changed; the resident levels stay on screen until the new version is open. */
  outdated = false;
  /** When the source was last asked. A guess must wait between requests, so that it cannot outrun feedback. */
  requestedAt = NEVER;
  request: Request | undefined = undefined;
  staged: StagedLevels | undefined = undefined;

  // Residency.
  resident = 0;
  shown = 0;
  allocation: Allocation | undefined = undefined;
  resize: Resize | undefined = undefined;

  // Tiles.
  tiles: TextureTiles | undefined = undefined;

  constructor(
    readonly id: number,
    readonly name: string,
    readonly source: TextureSource,
  ) {}

  get isOpen(): boolean {
    return this.ladder !== EMPTY_LADDER;
  }

  get needsOpening(): boolean {
    return !this.isOpen || this.outdated;
  }

  /** The finest level that it wants all of. */
  get wantedWhole(): number {
    return Math.max(this.wanted, this.tiles?.wholeLevel ?? 0);
  }

  /** Whether pixels sample a level that is larger than the device's largest texture. */
  get exceedsDevice(): boolean {
    return this.wanted === this.ladder.finest && this.pixels.some((count, level) => count > 0 && level < this.wanted);
  }

  /** Whether it could be held in tiles, and the budget or the device keeps a large level from it. */
  get callsForTiles(): boolean {
    const { shape, ladder, wanted } = this;
    const isCutShort = this.granted > wanted || this.exceedsDevice;
    const isLarge = Math.max(ladder.chain.width, ladder.chain.height) >> wanted >= LEAST_TILED_SIZE;
    return isCutShort && isLarge && this.claim !== 'prefetch' && !!shape?.readRegion && ladder.chain.layers === 1;
  }

  /** Whether it should have levels that it has not. */
  get lacksTail(): boolean {
    return !this.blocked && (!this.isOpen || this.resident > this.coarsestResident);
  }

  /** The level being loaded, or `resident` when there is none. */
  get loading(): number {
    return this.staged?.first ?? this.request?.first ?? this.resident;
  }

  /** When it was last seen or drawn. */
  get noticedAt(): number {
    return Math.max(this.seenAt, this.drawnAt);
  }

  /** Starts over with nothing resident: as a texture of this shape, or without one as unopened. */
  restart(shape: TextureShape | undefined, ladder: Ladder): void {
    this.detail = shape?.detail && new KnownDetail(shape.detail, ladder);
    this.shape = shape;
    this.ladder = ladder;
    this.outdated = false;
    this.finestAllowed = ladder.finest;
    this.keepsCache = true;
    this.leftOut = 0;
    this.wanted = this.coarsestAllowed = this.coarsestResident = this.granted = this.kept = ladder.tail;
    this.resident = this.shown = ladder.none;
    this.pixels.fill(0);
    this.faintPixels.fill(0);
  }
}
