import type { StreamedTexture } from 'mipstream';
import type { BoundMap, MapOwner, MapRole, SamplerState, StandIn } from '../../../tap/views/stand-in.ts';
import type { MapFile } from './map-file.ts';
import type { MapSource, Upload } from './map-source.ts';

/** An engine's texture, or what stands behind one. It belongs to no device and to no streamer. */
export interface EngineMap {
  readonly file: MapFile;
  /** False once it has been disposed of for good, or has an image of the app's own. */
  readonly streams: boolean;
  /** One for each renderer that streams it. */
  readonly bindings: Set<MapBinding>;
  readonly upload: Upload;
  readonly sampler?: SamplerState;
  /** @param hasOwnLevels Its file is a KTX2. */
  isSingleLevel(hasOwnLevels: boolean): boolean;
  roleAs?(names: readonly string[]): MapRole;
  /** Called whenever it is shown anew, once its file has opened. */
  opened(source: MapSource, owner: MapOwner): void;
  /** Something may have been derived from it while it was blurred. */
  sharpened?(): void;
}

/** One streamed texture, shown by maps that each have a sampler and a transform of their own. */
export interface SharedImage {
  readonly file: MapFile;
  readonly source: MapSource;
  readonly texture: StreamedTexture;
  readonly users: Set<MapBinding>;
}

/** The renderer that a pool's maps are drawn by. */
export interface PoolHost {
  readonly isRendering: boolean;
  /** Its shaders cannot be made to read a texture upside down. */
  readonly cannotFlip?: boolean;
  standInOf(map: EngineMap): StandIn;
}

export interface BindingPool {
  readonly owner: MapOwner;
  readonly host: PoolHost;
  /** Its device has been lost. */
  readonly isSuspended: boolean;
  /** @param like A texture whose settings and forcing the map's is to have, if that is new. */
  bind(map: EngineMap, like?: StreamedTexture): MapBinding;
  /** Resolves once the map has its tail: to the error, if it has failed. */
  load(binding: MapBinding): Promise<string | undefined>;
  release(binding: MapBinding): void;
}

let bindingCount = 0;

/**
 * One map in one streamer. It does not keep the map alive. An engine's caches may keep the binding for long, so it
 * lets go of its image when it is released.
 */
export class MapBinding implements BoundMap {
  id = bindingCount++;
  /** What it will show once that has a tail, after a change of its colour space or its orientation. */
  next: SharedImage | undefined;
  isSingleLevel = false;
  sampler: SamplerState | undefined;
  /** Undefined until a scan has found it, and false for good once one has found it where the estimator cannot follow. */
  isEstimated: boolean | undefined;
  /** The coarsest level that the engine may have baked an environment from. */
  bakedLevel = 0;
  /** Those of its texture, when its stand-in was last told. */
  private readonly told = { shownLevel: 0, levelCount: 0 };
  private readonly ref: WeakRef<EngineMap>;

  constructor(
    readonly pool: BindingPool,
    map: EngineMap,
    public image: SharedImage | undefined,
  ) {
    this.ref = new WeakRef(map);
  }

  /** Undefined once the app has dropped it. */
  get map(): EngineMap | undefined {
    return this.ref.deref();
  }

  get isReleased(): boolean {
    return this.image === undefined;
  }

  get texture(): StreamedTexture {
    return (this.image as SharedImage).texture;
  }

  get layers(): number | undefined {
    const shape = this.image?.source.shape;
    return shape && (shape.layers ?? 1);
  }

  get owner(): MapOwner {
    return this.pool.owner;
  }

  /** Whether its texture has faded or opened since `show`. */
  get isBehind(): boolean {
    const { told, texture } = this;
    return texture.shownLevel !== told.shownLevel || texture.levelCount !== told.levelCount;
  }

  /** Takes up the map's settings, and tells the map and its stand-in of the texture as it is now. */
  show(): void {
    const { map, image, pool } = this;
    if (!map) return;
    if (image) {
      this.isSingleLevel = map.isSingleLevel(image.source.shape?.levelCount !== undefined);
      this.sampler = map.sampler;
      Object.assign(this.told, { shownLevel: image.texture.shownLevel, levelCount: image.texture.levelCount });
    }
    pool.host.standInOf(map).show(image && this);
    if (image?.source.needsShaderFlip && pool.host.cannotFlip)
      pool.owner.warn(
        `${image.texture.name} is upside down, since its blocks cannot be flipped. Set its flipY to false.`,
      );
    if (image?.source.shape) map.opened(image.source, pool.owner);
  }

  roleAs(names: readonly string[]): MapRole | undefined {
    return this.map?.roleAs?.(names);
  }

  switchTo(image: SharedImage): void {
    this.id = bindingCount++;
    this.image = image;
    this.next = undefined;
  }

  readWhole(): void {
    const { levelCount, shownLevel } = this.texture;
    // Until it has opened, it shows a placeholder.
    this.bakedLevel = Math.max(this.bakedLevel, levelCount > 0 ? shownLevel : Number.POSITIVE_INFINITY);
  }
}

export function releaseAll({ bindings }: EngineMap): void {
  for (const binding of [...bindings]) binding.pool.release(binding);
}
