import type { StreamedTexture, TextureStreamer } from 'mipstream';
import type { MapOwner } from '../../../tap/views/stand-in.ts';
import type { Waits } from '../clock/waits.ts';
import { type BindingPool, type EngineMap, MapBinding, type PoolHost, type SharedImage } from './map-binding.ts';
import type { MapFile } from './map-file.ts';
import { MapSource } from './map-source.ts';

/** Gives the maps of one streamer their streamed textures, one for all that would upload the same texels. */
export class MapPool implements BindingPool {
  /** `follow` has something to do, even if the streamer has not. */
  hasChores = false;
  isSuspended = false;
  private readonly images = new Map<StreamedTexture, SharedImage>();
  private readonly imagesByFile = new WeakMap<MapFile, Set<SharedImage>>();
  /** A map that the app drops is freed as an ordinary texture would be. */
  private readonly dropped = new FinalizationRegistry<MapBinding>((binding) => this.release(binding));

  constructor(
    private readonly streamer: TextureStreamer,
    readonly owner: MapOwner,
    public host: PoolHost,
    private readonly waits: Waits,
  ) {}

  bindingOf(map: EngineMap): MapBinding | undefined {
    for (const binding of map.bindings) if (binding.pool === this) return binding;
    return undefined;
  }

  /** Starts to stream the map, or takes up its changed settings. */
  bind(map: EngineMap, like?: StreamedTexture): MapBinding {
    let binding = this.bindingOf(map);
    const image = this.imageFor(map, binding?.texture ?? like);
    this.hasChores ||= (binding?.next ?? binding?.image) !== image;
    if (!binding) {
      binding = new MapBinding(this, map, image);
      map.bindings.add(binding);
      this.dropped.register(map, binding, binding);
    }
    image.users.add(binding);
    if (binding.next && binding.next !== image) binding.next.users.delete(binding);
    binding.next = image === binding.image ? undefined : image;
    binding.show();
    return binding;
  }

  release(binding: MapBinding): void {
    const { image, next } = binding;
    this.dropped.unregister(binding);
    binding.map?.bindings.delete(binding);
    binding.image = binding.next = undefined;
    binding.show();
    for (const each of [image, next]) if (each) this.leave(binding, each);
  }

  /** Each that has not been released. */
  get bindings(): MapBinding[] {
    return [...this.images.values()].flatMap((image) => [...image.users].filter((user) => user.image === image));
  }

  async load(binding: MapBinding): Promise<string | undefined> {
    const isCalledOff = (): boolean => binding.isReleased || this.isSuspended;
    const isDone = (): boolean => isCalledOff() || (!binding.next && hasLoaded(binding.texture));
    if (!isDone()) await this.waits.until(isDone);
    if (isCalledOff()) return undefined;
    const { name, error, residentLevel, settings } = binding.texture;
    if (settings.whole && residentLevel > 0 && !error)
      this.owner.warn(`${name} is to be whole, but the budget or the device holds only level ${residentLevel} of it.`);
    return error;
  }

  /** Call when the streamer has replaced the texture's GPU texture. */
  reallocated(texture: StreamedTexture): void {
    this.hasChores = true;
    for (const binding of this.images.get(texture)?.users ?? []) binding.show();
  }

  /** Call after each update in which the streamer had work. Returns whether the picture needs a new look. */
  follow(): boolean {
    let hasChanged = false;
    this.hasChores = false;
    for (const image of this.images.values()) {
      const { shownLevel, grantedLevel, levelCount } = image.texture;
      for (const binding of image.users) {
        const old = binding.image as SharedImage;
        if (binding.next === image && hasLoaded(image.texture)) {
          binding.switchTo(image);
          binding.show();
          this.leave(binding, old);
          hasChanged = true;
        } else if (old === image && binding.isBehind) binding.show();
        if (levelCount === 0 || shownLevel > grantedLevel || shownLevel >= binding.bakedLevel) continue;
        binding.bakedLevel = 0;
        binding.map?.sharpened?.();
        hasChanged = true;
      }
      if (image.users.size === 0) this.remove(image);
    }
    return hasChanged;
  }

  private imageFor({ file, upload }: EngineMap, like: StreamedTexture | undefined): SharedImage {
    const { flipY, premultiplyAlpha } = upload;
    const siblings = this.imagesByFile.get(file) ?? new Set();
    this.imagesByFile.set(file, siblings);
    for (const image of siblings) {
      const other = image.source.upload;
      const isSameSpace = upload.srgb === other.srgb || upload.srgb === image.source.shape?.format.endsWith('-srgb');
      const isKnown = upload.srgb !== undefined || other.srgb === undefined;
      if (isSameSpace && isKnown && flipY === other.flipY && premultiplyAlpha === other.premultiplyAlpha) return image;
    }
    const source = new MapSource(file, upload, flipY && this.host.cannotFlip);
    const texture = this.streamer.addTexture(source, file.texture);
    if (like) this.streamer.inherit(texture, like);
    const image = { file, source, texture, users: new Set<MapBinding>() };
    siblings.add(image);
    this.images.set(texture, image);
    return image;
  }

  private leave(binding: MapBinding, image: SharedImage): void {
    image.users.delete(binding);
    this.hasChores = true;
    // In the middle of a render, commands that use it may not have been submitted. `follow` removes it then.
    if (image.users.size === 0 && !this.host.isRendering) this.remove(image);
  }

  private remove(image: SharedImage): void {
    this.images.delete(image.texture);
    this.imagesByFile.get(image.file)?.delete(image);
    this.streamer.removeTexture(image.texture);
  }
}

/** With a budget too small even for the tails, a texture is granted nothing. */
function hasLoaded({ error, levelCount, residentLevel, grantedLevel, settings }: StreamedTexture): boolean {
  const hasEnough = residentLevel <= grantedLevel || (residentLevel < levelCount && !settings.whole);
  return error !== undefined || (levelCount > 0 && hasEnough);
}
