import type { StreamedTexture, TextureStreamer } from 'mipstream';
import type { BackingOwner } from '../../../tap/webgpu/resources/stand-ins.ts';
import type { Waits } from '../clock/waits.ts';
import { Holding, type HoldingPool, hasLoaded, type MapDriver, type PooledMap, type SharedImage } from './holding.ts';
import type { MapFile } from './map-file.ts';
import { MapSource } from './map-source.ts';

/** Gives the maps of one streamer their streamed textures, one for all that would upload the same texels. */
export class MapPool<EngineMap extends PooledMap<EngineMap>> implements HoldingPool<EngineMap> {
  /** `follow` has something to do, even if the streamer has not. */
  hasChores = false;
  private readonly images = new Map<StreamedTexture, SharedImage<EngineMap>>();
  private readonly imagesByFile = new WeakMap<MapFile, Set<SharedImage<EngineMap>>>();
  private readonly switching = new Set<Holding<EngineMap>>();

  constructor(
    private readonly streamer: TextureStreamer,
    readonly owner: BackingOwner,
    readonly driver: MapDriver<EngineMap>,
  ) {}

  /** Starts to stream the map, or takes up its changed settings. */
  hold(map: EngineMap): Holding<EngineMap> {
    const image = this.imageFor(map);
    let holding = this.driver.holdings.get(map);
    this.hasChores ||= (holding?.next ?? holding?.image) !== image;
    if (!holding) {
      holding = new Holding(this, map, this.driver.standInOf(map), image);
      this.driver.holdings.set(map, holding);
      map.holders.add(holding);
    }
    image.users.add(holding);
    if (holding.next && holding.next !== image) holding.next.users.delete(holding);
    holding.next = image === holding.image ? undefined : image;
    if (holding.next) this.switching.add(holding);
    this.show(holding);
    return holding;
  }

  release(holding: Holding<EngineMap>): void {
    const { map, image, next } = holding;
    holding.isReleased = true;
    map.holders.delete(holding);
    this.driver.holdings.delete(map);
    this.switching.delete(holding);
    this.show(holding);
    for (const each of next ? [image, next] : [image]) this.leave(holding, each);
  }

  releaseAll(): void {
    for (const { users } of [...this.images.values()]) for (const holding of [...users]) holding.release();
  }

  /** Resolves once the map has its tail: to the error, if it has failed. */
  async load(map: EngineMap, waits: Waits): Promise<string | undefined> {
    const holding = (this.driver.holdings.get(map)?.pool ?? this).hold(map);
    if (!holding.hasLoaded) await waits.until(() => holding.hasLoaded);
    const { name, error, residentLevel, settings } = holding.texture;
    if (settings.whole && residentLevel > 0 && !error && !holding.isReleased)
      this.owner.warn(`${name} is to be whole, but the budget or the device holds only level ${residentLevel} of it.`);
    return error;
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
      holding.switchTo(next);
      this.show(holding);
      this.leave(holding, image);
      hasChanged = true;
    }
    for (const image of this.images.values()) {
      const { shownLevel, grantedLevel } = image.texture;
      for (const holding of image.users) {
        if (holding.image === image) holding.standIn.show(holding);
        if (shownLevel > grantedLevel || shownLevel >= holding.bakedLevel) continue;
        holding.bakedLevel = 0;
        this.driver.sharpened?.(holding.map);
        hasChanged = true;
      }
      if (image.users.size === 0) this.remove(image);
    }
    return hasChanged;
  }

  private imageFor(map: EngineMap): SharedImage<EngineMap> {
    const { file } = map;
    const upload = this.driver.uploadOf(map);
    const { flipY, premultiplyAlpha } = upload;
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
    const image = { file, source, texture, users: new Set<Holding<EngineMap>>() };
    siblings.add(image);
    this.images.set(texture, image);
    return image;
  }

  private show(holding: Holding<EngineMap>): void {
    const { map, image, isReleased } = holding;
    holding.standIn.show(isReleased ? undefined : holding);
    if (image.source.shape && !isReleased) this.driver.opened(map, image.source, this.owner);
  }

  private leave(holding: Holding<EngineMap>, image: SharedImage<EngineMap>): void {
    image.users.delete(holding);
    this.hasChores = true;
    // In the middle of a render, commands that use it may not have been submitted. `follow` removes it then.
    if (image.users.size === 0 && !this.driver.isRendering) this.remove(image);
  }

  private remove(image: SharedImage<EngineMap>): void {
    this.images.delete(image.texture);
    this.imagesByFile.get(image.file)?.delete(image);
    this.streamer.removeTexture(image.texture);
  }
}
