import { Texture } from 'three/webgpu';
import type { MapHolder } from '../common/maps/holding.ts';
import type { MapFile } from '../common/maps/map-file.ts';
import { wholeImageOf } from './whole-images.ts';

/** A renderer that has, or has had, a streamer. */
export interface MapRenderer {
  standInOf(map: StreamedMap): { readonly gpuTexture: GPUTexture };
  /** Three has set the map up, as it does where it would upload an image. */
  uploaded(map: StreamedMap): void;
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
export class StreamedMap extends Texture<{ width: number; height: number }> {
  /** False while it has an image of the app's own, and is an ordinary texture. */
  streams = true;
  /** Until the file has opened, a KTX2's own colour space may still be taken up. */
  followsFileColorSpace = false;
  readonly holders = new Set<MapHolder<StreamedMap>>();
  /** Those with which streaming renderers wait for it to be disposed of. */
  private readonly rendererListeners = new Set<Listener>();
  private uploadedVersion = 0;
  private currentFile!: MapFile;
  private wholeImage: 'unneeded' | 'asked' = 'unneeded';
  private appOnUpdate: Texture['onUpdate'] = null;

  static {
    // Three calls this after each upload of an ordinary texture, which is the one sign that another renderer draws it.
    Object.defineProperty(StreamedMap.prototype, 'onUpdate', {
      get(this: StreamedMap) {
        return this.streams && this.wholeImage === 'unneeded' ? onOrdinaryUpload : this.appOnUpdate;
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

  get isExternalTexture(): boolean {
    return this.streams && atWork.renderers.length > 0;
  }

  get sourceTexture(): GPUTexture | null {
    return (this.streams && atWork.renderers.at(-1)?.standInOf(this).gpuTexture) || null;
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
    renderer.uploaded(this);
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
    if (source instanceof StreamedMap && this.streams) for (const holder of source.holders) holder.share(this);
    return this;
  }

  override toJSON(...parts: Parameters<Texture['toJSON']>): ReturnType<Texture['toJSON']> {
    if (this.image instanceof ImageSize)
      this.warn('A streamed map is saved without its image, except inside withImages().');
    return super.toJSON(...parts);
  }

  override dispose(): void {
    for (const holder of [...this.holders]) holder.release();
    super.dispose();
  }

  /** Makes three drop what it has derived from the map, such as the cube of an equirectangular background. */
  dropDerived(): void {
    super.dispose();
  }

  /** Call once its file has opened. */
  setSize(width: number, height: number): void {
    if (this.image instanceof ImageSize) Object.assign(this.image, { width, height });
  }

  /** Gives it its own file's texels as an image, with which it still streams. */
  lend(image: ImageBitmap | ImageData): void {
    filesOfImages.set(image, this.file);
    this.image = image;
  }

  /** @internal Gives it the image that a renderer with no streamer needs. */
  async loadWholeImage(): Promise<void> {
    this.wholeImage = 'asked';
    const { file, width } = this;
    if (this.holders.size > 0)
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

  /** The app may have given it another image or source: one of its own, or that of another streamed map. */
  private followImage(): void {
    const file = filesOfImages.get(this.image);
    this.streams = file !== undefined;
    this.currentFile = file ?? this.file;
    if (this.image instanceof ImageSize) this.source.dataReady = false;
    if (file) return;
    this.source.dataReady = true;
    for (const holder of [...this.holders]) holder.release();
  }

  private warn(message: string): void {
    const [holder] = this.holders;
    if (holder) holder.warn(message);
    else console.warn(`mipstream: ${message}`);
  }
}

function onOrdinaryUpload(map: StreamedMap): void {
  void map.loadWholeImage();
}
