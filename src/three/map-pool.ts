import type { StreamedTexture, TextureStreamer } from 'mipstream';
import { ColorManagement, SRGBColorSpace, SRGBTransfer, UVMapping } from 'three/webgpu';
import { type RendererTap, setShaderFlip } from './internals.ts';
import { MapSource, type Upload } from './map-source.ts';
import type { MapFile, MapHolder, StreamedMap } from './streamed-map.ts';

/** One streamed texture, shown by maps that each have a sampler and a transform of their own. */
interface SharedImage {
  file: MapFile;
  source: MapSource;
  texture: StreamedTexture;
  users: Set<Holding>;
  lodMinClamp: number;
}

/** What the pools of one renderer have in common. */
export interface PoolHost {
  readonly tap: RendererTap;
  /** Shown by a map that no streamer holds. */
  readonly blank: GPUTexture;
  readonly holdings: WeakMap<StreamedMap, Holding>;
  /** Rises with every change to any holding. */
  stamp: number;
}

let holdingCount = 0;

/** One map in one streamer. */
export class Holding implements MapHolder {
  readonly id = holdingCount++;
  /** The host's stamp when its GPU texture or its fade last changed. */
  stamp = 0;
  /** Rises when it shows another streamed texture, or none. */
  generation = 0;
  isReleased = false;
  /** What it will show once that has a tail, after a change of `colorSpace` or `flipY`. */
  next: SharedImage | undefined;
  /** The coarsest level that three may have baked an environment from. */
  bakedLevel = 0;
  /** The run of renders, and its own generation, in which a draw last needed all of its levels. */
  wholeAt = -1;
  wholeGeneration = -1;
  /** Render bundles keep their bind groups, so they must be recorded again after each change. */
  readonly bundles = new Set<{ needsUpdate: boolean }>();

  constructor(
    readonly pool: MapPool,
    readonly map: StreamedMap,
    public image: SharedImage,
  ) {}

  get texture(): StreamedTexture {
    return this.image.texture;
  }

  /** Whether the tail that it waits for has arrived, or has failed. */
  get hasLoaded(): boolean {
    return this.isReleased || (!this.next && hasLoaded(this.texture));
  }

  share(copy: StreamedMap): void {
    this.pool.hold(copy);
  }

  release(): void {
    this.pool.release(this);
  }
}

/** Gives the maps of one streamer their streamed textures, one for all that would upload the same texels. */
export class MapPool {
  /** `follow` has something to do, even if the streamer has not. */
  hasChores = false;
  private readonly images = new Map<StreamedTexture, SharedImage>();
  private readonly imagesByFile = new WeakMap<MapFile, Set<SharedImage>>();
  private readonly switching = new Set<Holding>();

  constructor(
    private readonly streamer: TextureStreamer,
    private readonly host: PoolHost,
  ) {}

  /** Starts to stream the map, or takes up its changed settings. */
  hold(map: StreamedMap): Holding {
    const image = this.imageFor(map);
    let holding = this.host.holdings.get(map);
    if (!holding) {
      holding = new Holding(this, map, image);
      this.host.holdings.set(map, holding);
      map.holders.add(holding);
    }
    image.users.add(holding);
    if (holding.next && holding.next !== image) holding.next.users.delete(holding);
    holding.next = image === holding.image ? undefined : image;
    if (holding.next) this.switching.add(holding);
    this.hasChores = true;
    this.show(holding);
    return holding;
  }

  release(holding: Holding): void {
    const { map, image, next } = holding;
    holding.isReleased = true;
    holding.generation++;
    map.holders.delete(holding);
    this.host.holdings.delete(map);
    this.switching.delete(holding);
    this.show(holding);
    for (const each of next ? [image, next] : [image]) this.leave(holding, each);
  }

  releaseAll(): void {
    for (const { users } of [...this.images.values()]) for (const holding of [...users]) holding.release();
  }

  /** Call when the streamer has replaced the texture's GPU texture. */
  reallocated(texture: StreamedTexture): void {
    this.hasChores = true;
    for (const holding of this.images.get(texture)?.users ?? []) this.show(holding);
  }

  /** Call after each update in which the streamer had work. Returns whether the picture needs a new look. */
  follow(): boolean {
    let hasChanged = false;
    this.hasChores = false;
    for (const holding of this.switching) {
      const { image, next } = holding;
      if (next && !hasLoaded(next.texture)) continue;
      this.switching.delete(holding);
      if (!next) continue;
      Object.assign(holding, { image: next, next: undefined, generation: holding.generation + 1 });
      this.show(holding);
      this.leave(holding, image);
      hasChanged = true;
    }
    for (const image of this.images.values()) {
      const { lodMinClamp, shownLevel, grantedLevel } = image.texture;
      const hasFaded = lodMinClamp !== image.lodMinClamp;
      image.lodMinClamp = lodMinClamp;
      for (const holding of image.users) {
        if (hasFaded) this.touch(holding);
        if (shownLevel > grantedLevel || shownLevel >= holding.bakedLevel) continue;
        holding.bakedLevel = 0;
        holding.map.needsPMREMUpdate = true;
        if (holding.map.mapping !== UVMapping) holding.map.dropDerived();
        hasChanged = true;
      }
      if (image.users.size === 0) this.remove(image);
    }
    return hasChanged;
  }

  private imageFor(map: StreamedMap): SharedImage {
    const { file, flipY, premultiplyAlpha } = map;
    const isSrgb = ColorManagement.getTransfer(map.colorSpace) === SRGBTransfer;
    const upload: Upload = { srgb: isSrgb || (map.followsFileColorSpace ? undefined : false), flipY, premultiplyAlpha };
    const siblings = this.imagesByFile.get(file) ?? new Set();
    this.imagesByFile.set(file, siblings);
    for (const image of siblings) {
      const other = image.source.upload;
      const isSameSpace = upload.srgb === other.srgb || upload.srgb === image.source.shape?.format.endsWith('-srgb');
      const isKnown = upload.srgb !== undefined || other.srgb === undefined;
      if (isSameSpace && isKnown && flipY === other.flipY && premultiplyAlpha === other.premultiplyAlpha) return image;
    }
    const source = new MapSource(file, upload);
    const texture = this.streamer.addTexture(source, file.texture);
    const image = { file, source, texture, users: new Set<Holding>(), lodMinClamp: 0 };
    siblings.add(image);
    this.images.set(texture, image);
    return image;
  }

  private show(holding: Holding): void {
    const { map, image, isReleased } = holding;
    const { shape, needsShaderFlip } = image.source;
    const gpuTexture = isReleased ? this.host.blank : image.texture.gpuTexture;
    map.sourceTexture = gpuTexture;
    this.host.tap.setGpuTexture(map, gpuTexture);
    this.touch(holding);
    if (!shape || isReleased) return;
    setShaderFlip(map, needsShaderFlip);
    const { width, height } = shape;
    if (map.width !== width || map.height !== height) map.image = { width, height } as never;
    if (map.followsFileColorSpace && shape.format.endsWith('-srgb')) map.colorSpace = SRGBColorSpace;
    map.followsFileColorSpace = false;
  }

  private touch(holding: Holding): void {
    holding.stamp = ++this.host.stamp;
    for (const bundle of holding.bundles) bundle.needsUpdate = true;
    holding.bundles.clear();
  }

  private leave(holding: Holding, image: SharedImage): void {
    image.users.delete(holding);
    this.hasChores = true;
    // In the middle of a render, commands that use it may not have been submitted. `follow` removes it then.
    if (image.users.size === 0 && !this.host.tap.isRendering) this.remove(image);
  }

  private remove(image: SharedImage): void {
    this.images.delete(image.texture);
    this.imagesByFile.get(image.file)?.delete(image);
    this.streamer.removeTexture(image.texture);
  }
}

/** With a budget too small even for the tails, a texture is granted nothing. */
function hasLoaded({ error, levelCount, residentLevel, grantedLevel }: StreamedTexture): boolean {
  return error !== undefined || (levelCount > 0 && (residentLevel < levelCount || grantedLevel >= levelCount));
}
