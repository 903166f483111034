import type { MaterialSlot, StreamedTexture } from 'mipstream';
import type { Backing, BackingOwner, StandIn } from '../../../tap/webgpu/resources/stand-ins.ts';
import type { MapFile } from './map-file.ts';
import type { MapSource, Upload } from './map-source.ts';

/** What holds a map's levels on one device. */
export interface MapHolder<Map> {
  /** Holds a copy of the map as well. */
  share(copy: Map): void;
  release(): void;
  /** Says it only once. */
  warn(message: string): void;
}

/** An engine's texture, or what stands behind one. */
export interface PooledMap<Map> {
  readonly file: MapFile;
  readonly holders: Set<MapHolder<Map>>;
  readonly isEstimated?: boolean;
}

/** What an engine knows of its maps on one device. */
export interface MapDriver<Map extends PooledMap<Map>> {
  readonly isRendering: boolean;
  readonly holdings: WeakMap<Map, Holding<Map>>;
  standInOf(map: Map): StandIn;
  uploadOf(map: Map): Upload;
  /** @param hasOwnLevels Its file is a KTX2. */
  isSingleLevel(map: Map, hasOwnLevels: boolean): boolean;
  samplerOf?(map: Map): GPUSamplerDescriptor;
  roleOf?(map: Map, names: readonly string[]): Pick<MaterialSlot, 'kind' | 'strength' | 'lossless'>;
  /** Called whenever it is shown anew, once its file has opened. */
  opened(map: Map, source: MapSource, owner: BackingOwner): void;
  /** Something may have been derived from it while it was blurred. */
  sharpened?(map: Map): void;
}

/** One streamed texture, shown by maps that each have a sampler and a transform of their own. */
export interface SharedImage<Map extends PooledMap<Map>> {
  file: MapFile;
  source: MapSource;
  texture: StreamedTexture;
  users: Set<Holding<Map>>;
}

export interface HoldingPool<Map extends PooledMap<Map>> {
  readonly owner: BackingOwner;
  readonly driver: MapDriver<Map>;
  hold(map: Map): Holding<Map>;
  release(holding: Holding<Map>): void;
}

let holdingCount = 0;

/** One map in one streamer. */
export class Holding<Map extends PooledMap<Map>> implements MapHolder<Map>, Backing {
  id = holdingCount++;
  isReleased = false;
  /** What it will show once that has a tail, after a change of its colour space or its orientation. */
  next: SharedImage<Map> | undefined;
  /** The coarsest level that the engine may have baked an environment from. */
  bakedLevel = 0;

  constructor(
    readonly pool: HoldingPool<Map>,
    readonly map: Map,
    readonly standIn: StandIn,
    public image: SharedImage<Map>,
  ) {}

  get texture(): StreamedTexture {
    return this.image.texture;
  }

  get owner(): BackingOwner {
    return this.pool.owner;
  }

  get isSingleLevel(): boolean {
    return this.pool.driver.isSingleLevel(this.map, this.image.source.shape?.levelCount !== undefined);
  }

  get sampler(): GPUSamplerDescriptor | undefined {
    return this.pool.driver.samplerOf?.(this.map);
  }

  get isEstimated(): boolean {
    return this.map.isEstimated === true;
  }

  /** Whether the tail that it waits for has arrived, or has failed. */
  get hasLoaded(): boolean {
    return this.isReleased || (!this.next && hasLoaded(this.texture));
  }

  roleAs(names: readonly string[]): Pick<MaterialSlot, 'kind' | 'strength' | 'lossless'> {
    return this.pool.driver.roleOf?.(this.map, names) ?? {};
  }

  switchTo(image: SharedImage<Map>): void {
    this.id = holdingCount++;
    this.image = image;
    this.next = undefined;
  }

  readWhole(): void {
    this.bakedLevel = Math.max(this.bakedLevel, this.texture.shownLevel);
  }

  share(copy: Map): void {
    this.pool.hold(copy);
  }

  release(): void {
    this.pool.release(this);
  }

  warn(message: string): void {
    this.owner.warn(message);
  }
}

/** With a budget too small even for the tails, a texture is granted nothing. */
export function hasLoaded({ error, levelCount, residentLevel, grantedLevel, settings }: StreamedTexture): boolean {
  const hasEnough = residentLevel <= grantedLevel || (residentLevel < levelCount && !settings.whole);
  return error !== undefined || (levelCount > 0 && hasEnough);
}
