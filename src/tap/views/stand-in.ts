import type { MaterialSlot, StreamedTexture } from 'mipstream';

/** A fade moves in this many steps for each level. */
export const FADE_STEPS = 16;

/** How far the shown level is from the finest resident one. */
export function fadeOf(texture: StreamedTexture | undefined): number {
  return texture ? Math.round((texture.shownLevel - texture.residentLevel) * FADE_STEPS) / FADE_STEPS : 0;
}

/** Says that a level is being copied or read back. Returns where that is in the GPU texture, or warns that it is not there. */
export function levelToCopy(map: BoundMap, level: number): number | undefined {
  const { name, residentLevel, levelCount } = map.texture;
  map.owner.needsWhole(map, 'copy');
  if (level >= residentLevel && residentLevel < levelCount) return level - residentLevel;
  map.owner.warn(
    `${name} was not copied, since that level has not loaded. Load it whole, or copy it inside withImages().`,
  );
  return undefined;
}

/** Why feedback cannot speak for a texture. */
export type WholeReason =
  'lookup' | 'texel' | 'compute' | 'copy' | 'unknown' | 'unwatched' | 'changed' | 'estimate' | 'views';

/** How much a map shows where it is used. */
export type MapRole = Pick<MaterialSlot, 'kind' | 'strength' | 'lossless'>;

export interface SamplerState {
  magFilter?: 'nearest' | 'linear';
  minFilter?: 'nearest' | 'linear';
  mipmapFilter?: 'nearest' | 'linear';
  maxAnisotropy?: number;
  addressModeU?: 'clamp-to-edge' | 'repeat' | 'mirror-repeat';
  addressModeV?: SamplerState['addressModeU'];
  lodMinClamp?: number;
  lodMaxClamp?: number;
}

/** Hears of what is done with the maps of one streamer. */
export interface MapOwner {
  needsWhole(map: BoundMap, reason: WholeReason): void;
  /** Says it only once for each `key`. Default: the message. */
  warn(message: string, key?: string): void;
}

/** One of an app's maps, bound to a streamed texture. */
export interface BoundMap {
  /** Tells it from every other. It must change with `texture`. */
  readonly id: number;
  /** Not to be read once the map is released. */
  readonly texture: StreamedTexture;
  readonly owner: MapOwner;
  /** A map can be released between a draw and its submit. */
  readonly isReleased?: boolean;
  /** True reads the finest level alone, as from a texture with no mipmaps. */
  readonly isSingleLevel?: boolean;
  /** Array layers times cube faces. Undefined until it has opened. */
  readonly layers?: number;
  /** How it is sampled, in case the sampler was made before the tap. */
  readonly sampler?: SamplerState;
  /** Whether a provider tells the estimator how large it appears. */
  readonly isEstimated?: boolean;
  /** For a draw whose material is not known: what a shader does with it, by the names that it has there. */
  roleAs?(names: readonly string[]): MapRole | undefined;
  /** Called in each frame in which it is read in a way that needs every level. */
  readWhole?(): void;
}

/** A texture that an engine binds like any other, and that never changes. The tap binds the streamed one in its place. */
export interface StandIn {
  /** The graphics API's own object. It claims the full size, and holds no memory. */
  readonly texture: object;
  /** Call it again after each update of the streamer that may have changed the map's texture. */
  show(map: BoundMap | undefined): void;
}
