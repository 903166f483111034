import { Texture, UVMapping } from 'three';
import type { BoundMap, MapOwner, SamplerState, StandIn } from '../../tap/views/stand-in.ts';
import { type EngineMap, MapBinding, releaseAll } from '../common/maps/map-binding.ts';
import type { MapFile } from '../common/maps/map-file.ts';
import type { MapSource, Upload } from '../common/maps/map-source.ts';
import { wholeImageOf } from '../whole-images/decode.ts';
import { setShaderFlip } from './internals.ts';
import { ignoredSettingsOf, type MapSize, takeFormat, takeLayers, uploadOf } from './map-settings.ts';
import { isSingleLevel, samplerOf } from './sampling.ts';

/** A renderer that has, or has had, a streamer. */
export interface MapRenderer {
  readonly starting: Promise<void> | undefined;
  readonly tap: object | undefined;
  standInOf(map: StreamedMap): StandIn;
  /** Called when three sets the map up, as it does where it would upload an image. */
  bind(map: StreamedMap): void;
}

/** Three does not tell a texture which renderer is asking, so those that stream say when they are at work. */
export const atWork: { renderers: MapRenderer[] } = { renderers: [] };

type Listener = (event: never) => void;

/** The file behind each image that is only a size, or that was decoded from that file. */
const filesOfImages = new WeakMap<object, MapFile>();

/** Whether it is an ordinary texture that has been given a streamed map's image. */
export function isStrayCopy(map: Texture): boolean {
  return !(map instanceof StreamedMap) && map.image instanceof ImageSize;
}

/** Undefined for a map of another adapter, and for one that the app has dropped. */
export function mapOf(bound: BoundMap | undefined): StreamedMap | undefined {
  const map = bound instanceof MapBinding ? bound.map : undefined;
  return map instanceof StreamedMap ? map : undefined;
}

/** What a streamed map has for an image. */
class ImageSize {
  width = 0;
  height = 0;

  /** Apps close the bitmap of a glTF's map once it is on the GPU. */
  close(): void {}
}

/**
 * A three.js texture whose GPU texture is a streamer's. It is used, cloned and disposed of like any other. To a renderer
 * that streams it is an external texture. To any other it is an ordinary one, whose image is decoded when it is first drawn.
 */
export class StreamedMap extends Texture<{ width: number; height: number }> implements EngineMap {
  /** False while it has an image of the app's own, and is an ordinary texture. */
  streams = true;
  /** Until the file has opened, a KTX2's own colour space may still be taken up. */
  followsFileColorSpace = false;
  readonly bindings = new Set<MapBinding>();
  /** Those with which streaming renderers wait for it to be disposed of. */
  private readonly rendererListeners = new Set<Listener>();
  private uploadedVersion = 0;
  private currentFile!: MapFile;
  private wholeImage: 'unneeded' | 'asked' = 'unneeded';
  /** While three uploads an image in the stand-in's place: the one that it had before. */
  private bridged: this['image'] | undefined;
  private appOnUpdate: Texture['onUpdate'] = null;

  static {
    // Three calls this after each upload of an ordinary texture, which is the one sign that another renderer draws it.
    Object.defineProperty(StreamedMap.prototype, 'onUpdate', {
      get(this: StreamedMap) {
        return this.streams && this.wholeImage === 'unneeded' && !this.bridged ? onOrdinaryUpload : this.appOnUpdate;
      },
      set(this: StreamedMap, callback: Texture['onUpdate']) {
        if (callback !== onOrdinaryUpload) this.appOnUpdate = callback;
      },
    });
  }

  constructor() {
    super(new ImageSize());
    this.source.dataReady = false;
    super.needsUpdate = true;
  }

  get file(): MapFile {
    return this.currentFile;
  }

  set file(file: MapFile) {
    this.currentFile = file;
    filesOfImages.set(this.image, file);
  }

  get upload(): Upload {
    return uploadOf(this, this.followsFileColorSpace);
  }

  get sampler(): SamplerState {
    return samplerOf(this);
  }

  get isExternalTexture(): boolean {
    return this.streams && !this.bridged && atWork.renderers.length > 0;
  }

  get sourceTexture(): GPUTexture | null {
    return (this.streams && (atWork.renderers.at(-1)?.standInOf(this).texture as GPUTexture)) || null;
  }

  /** Three refuses to set an external texture up twice, so each renderer is first made to forget it. */
  override set needsUpdate(value: boolean) {
    const hasStreamed = this.streams;
    if (value && this.file) this.followImage();
    if (value && (hasStreamed || this.streams))
      for (const listener of [...this.rendererListeners])
        listener.call(this, { type: 'dispose', target: this } as never);
    super.needsUpdate = value;
  }

  override addEventListener(type: 'dispose', listener: Listener): void {
    super.addEventListener(type, listener as () => void);
    const renderer = atWork.renderers.at(-1);
    if (type !== 'dispose' || !renderer) return;
    this.rendererListeners.add(listener);
    renderer.bind(this);
    if (!this.streams || this.uploadedVersion === this.version) return;
    this.uploadedVersion = this.version;
    this.appOnUpdate?.(this);
  }

  override removeEventListener(type: 'dispose', listener: Listener): void {
    super.removeEventListener(type, listener as () => void);
    this.rendererListeners.delete(listener);
  }

  override copy(source: Texture): this {
    if (source instanceof StreamedMap) this.currentFile = source.file;
    super.copy(source as never);
    if (source instanceof StreamedMap && this.streams) for (const { pool } of source.bindings) pool.bind(this);
    return this;
  }

  override toJSON(...parts: Parameters<Texture['toJSON']>): ReturnType<Texture['toJSON']> {
    if (this.image instanceof ImageSize)
      this.warn('A streamed map is saved without its image, except inside withImages().');
    return super.toJSON(...parts);
  }

  override dispose(): void {
    releaseAll(this);
    super.dispose();
  }

  isSingleLevel(hasOwnLevels: boolean): boolean {
    return isSingleLevel(this, hasOwnLevels);
  }

  opened({ shape, needsShaderFlip, name }: MapSource, owner: MapOwner): void {
    if (!shape) return;
    for (const setting of ignoredSettingsOf(this))
      owner.warn(`A streamed map ignores its ${setting}, as ${name} does.`, setting);
    takeFormat(this, shape, this.followsFileColorSpace);
    this.followsFileColorSpace = false;
    setShaderFlip(this, needsShaderFlip);
    this.takeSize(shape);
  }

  takeSize(size: MapSize): void {
    if (!(this.image instanceof ImageSize)) return;
    Object.assign(this.image, { width: size.width, height: size.height });
    takeLayers(this, size);
  }

  sharpened(): void {
    this.needsPMREMUpdate = true;
    if (this.mapping !== UVMapping) this.dropDerived();
  }

  /** Gives it its own file's texels as an image, with which it still streams. */
  lend(image: ImageBitmap | ImageData | HTMLImageElement): void {
    filesOfImages.set(image, this.file);
    this.image = image;
  }

  /** @internal Has three upload that image, as for an ordinary texture, until this is called with none. */
  bridge(image: HTMLImageElement | undefined): void {
    const before = this.bridged ?? this.image;
    this.bridged = image && before;
    // The app may have given it an image of its own meanwhile.
    if (filesOfImages.get(this.image) !== this.file) return;
    if (image) this.lend(image);
    else this.image = before;
    this.source.dataReady = true;
    this.needsUpdate = true;
  }

  /** @internal Gives it the image that a renderer with no streamer needs. */
  async loadWholeImage(): Promise<void> {
    this.wholeImage = 'asked';
    const { file, width } = this;
    if (this.bindings.size > 0)
      this.warn('A renderer that does not stream has drawn a streamed map. Such maps are decoded whole for it.');
    try {
      const image = await wholeImageOf(file);
      if (!this.streams || this.file !== file) return;
      this.lend(image);
      this.source.dataReady = true;
      if (width !== this.width) this.dropDerived();
      this.needsUpdate = true;
    } catch (error) {
      this.warn(`${file.texture.name} cannot be shown by a renderer that does not stream: ${error}`);
    }
  }

  /** Makes three drop what it has derived from the map, such as the cube of an equirectangular background. */
  private dropDerived(): void {
    super.dispose();
  }

  /** The app may have given it another image or source: one of its own, or that of another streamed map. */
  private followImage(): void {
    const file = filesOfImages.get(this.image);
    this.streams = file !== undefined;
    this.currentFile = file ?? this.file;
    if (this.image instanceof ImageSize) this.source.dataReady = false;
    if (file) return;
    this.source.dataReady = true;
    releaseAll(this);
  }

  private warn(message: string): void {
    const [binding] = this.bindings;
    if (binding) binding.owner.warn(message);
    else console.warn(`mipstream: ${message}`);
  }
}

function onOrdinaryUpload(map: StreamedMap): void {
  const renderer = atWork.renderers.at(-1);
  // One whose WebGL tap is still loading sets the map up again once that has come.
  if (renderer?.starting) void renderer.starting.then(() => renderer.tap ?? map.loadWholeImage());
  else void map.loadWholeImage();
}
