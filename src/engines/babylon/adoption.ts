import type { WebGPUEngine } from '@babylonjs/core/Engines/webgpuEngine.js';
import type { InternalTexture } from '@babylonjs/core/Materials/Textures/internalTexture.js';
import type { IOfflineProvider } from '@babylonjs/core/Offline/IOfflineProvider.js';
import type { Attachment } from '../common/lifecycle/attachment.ts';
import { adoptedFile, blobReader, imageReader } from '../common/maps/adopted-files.ts';
import type { FileMap, FileMapHost } from '../common/maps/file-map.ts';
import { joined } from '../common/maps/map-file.ts';
import { forgetBindings, swapStorage } from './internals.ts';
import { BYTES, StreamedInternal } from './streamed-texture.ts';
import { type Fetched, fetchSource, type Source, sourceOf } from './texture-sources.ts';

export interface AdoptionHost extends FileMapHost {
  readonly adopter: Attachment | undefined;
  requestFrame(): void;
}

/** Babylon's numbers for a texture that is from a URL, and for a cube that is from files. */
const [FROM_URL, FROM_FACES] = [1, 7];
/** Babylon lists a cube's positive faces first. */
const FACE_ORDER = [0, 3, 1, 4, 2, 5];

/** Streams the app's own textures in one engine, and gives them back. */
export class Adoption {
  /** Babylon is loading an ordinary copy. */
  isCopying = false;
  private readonly loads = new WeakMap<InternalTexture, AbortController>();
  private readonly files = new WeakMap<InternalTexture, Fetched[]>();
  private readonly returns = new WeakMap<InternalTexture, Promise<void>>();
  /** The app has written to these. */
  private readonly written = new WeakSet<InternalTexture>();

  constructor(
    private readonly engine: WebGPUEngine,
    private readonly host: AdoptionHost,
  ) {}

  /** Resolves once the texture shows its tail, or cannot, or has been disposed of. */
  async adopt(internal: InternalTexture, sources: readonly Source[], offline?: IOfflineProvider) {
    const load = new AbortController();
    const { signal } = load;
    this.loads.set(internal, load);
    const files = await Promise.all(sources.map((each) => fetchSource(this.engine, each, offline, signal))).catch(
      () => {},
    );
    const map = files && !signal.aborted ? await this.load(internal, files, signal) : undefined;
    this.loads.delete(internal);
    if (signal.aborted) return 'disposed of';
    load.abort();
    if (!files || !map) return 'declined';
    const old = internal._hardwareTexture;
    this.files.set(internal, files);
    new StreamedInternal(internal, map).makeOrdinary = () => void this.giveBack(internal);
    if (files[0].isKtx2 && !internal.isReady) internal._gammaSpace = map.isSrgbInFile;
    this.release(old);
    if (internal.isReady) this.swapped();
    return 'adopted';
  }

  /** Takes up those that the engine has loaded, or is loading, by itself. */
  adoptOld(): void {
    for (const internal of this.engine.getLoadedTexturesCache()) {
      if (this.loads.has(internal)) continue;
      if (internal.isReady) this.adoptLoaded(internal);
      else internal.onLoadedObservable.addOnce(() => queueMicrotask(() => this.adoptLoaded(internal)));
    }
  }

  has(internal: InternalTexture | null): internal is InternalTexture {
    return internal !== null && this.files.has(internal);
  }

  released(internal: InternalTexture): void {
    this.loads.get(internal)?.abort();
    this.files.delete(internal);
  }

  /** Resolves, once it is ordinary, to whether it is still there to be written to. */
  async beforeWrite(internal: InternalTexture): Promise<boolean> {
    this.written.add(internal);
    await this.giveBack(internal);
    return internal._references > 0 && !this.has(internal);
  }

  /** What Babylon would have made of an adopted texture's files. Whoever asks for it disposes of it. */
  async ordinaryCopyOf(
    internal: InternalTexture,
    files = this.files.get(internal) ?? [],
    invertY = internal.invertY,
  ): Promise<InternalTexture> {
    const { generateMipMaps, samplingMode, _useSRGBBuffer: srgb } = internal;
    const [{ image, isKtx2 }] = files;
    const buffer = isKtx2 ? await (image as Blob).arrayBuffer() : image;
    const urls = internal.isCube ? files.map((face) => URL.createObjectURL(face.image as Blob)) : undefined;
    const { engine } = this;
    let copy: InternalTexture | undefined;
    this.isCopying = true;
    const loading = new Promise((done, reject) => {
      const fail = (message?: string): void => reject(new Error(`mipstream: ${internal.url}: ${message}`));
      const extension = isKtx2 ? '.ktx2' : null;
      const none = undefined;
      copy = urls
        ? engine.createCubeTexture(
            '',
            null,
            urls,
            !generateMipMaps,
            done,
            fail,
            none,
            null,
            false,
            0,
            0,
            null,
            none,
            srgb,
            null,
          )
        : engine.createTexture(
            'data:',
            !generateMipMaps,
            invertY,
            null,
            samplingMode,
            done,
            fail,
            buffer,
            null,
            null,
            extension,
            none,
            none,
            none,
            srgb,
          );
    });
    this.isCopying = false;
    await loading.finally(() => urls?.forEach(URL.revokeObjectURL));
    return copy as InternalTexture;
  }

  /** On WebGPU, the commands of a frame that is under way may name it. */
  release(storage: InternalTexture['_hardwareTexture']): void {
    if (this.engine.isWebGPU) this.engine.onEndFrameObservable.addOnce(() => storage?.release());
    else storage?.release();
  }

  /** Call when a texture has been given other storage. */
  swapped(): void {
    forgetBindings(this.engine);
    this.host.requestFrame();
  }

  private adoptLoaded(internal: InternalTexture): void {
    const { url, source, type, generateMipMaps, _buffer: buffer, _extension: extension, _files: faces } = internal;
    const isTaken = StreamedInternal.of(internal) || this.loads.has(internal) || this.written.has(internal);
    if (!this.host.adopter || isTaken || type > BYTES || internal._references === 0 || internal._loadError) return;
    const request = { noMipmap: !generateMipMaps, extension, flags: internal._creationFlags };
    const requests =
      source === FROM_URL
        ? [{ ...request, url, buffer, format: internal.format }]
        : (faces ?? []).map((face) => ({ ...request, url: face }));
    const sources = requests.flatMap((each) => sourceOf(this.engine, each) ?? []);
    if (sources.length === (source === FROM_FACES ? FACE_ORDER.length : 1)) void this.adopt(internal, sources);
  }

  private async load(internal: InternalTexture, files: Fetched[], signal: AbortSignal): Promise<FileMap | undefined> {
    const { adopter } = this.host;
    if (!adopter) return undefined;
    const { url, generateMipMaps, invertY, isCube, _useSRGBBuffer: srgb } = internal;
    const ordered = isCube ? FACE_ORDER.map((face) => files[face]) : files;
    const reader = joined(ordered.map(({ image }) => (image instanceof Blob ? blobReader(image) : imageReader(image))));
    const file = adoptedFile(reader, internal._files?.[0] ?? url.replace(/^data:(?![^,]*,)/, ''));
    // One with no mipmaps is often read only once, as soon as it has loaded.
    file.texture.whole = !generateMipMaps;
    const upload = { srgb, flipY: invertY && !isCube && !files[0].isKtx2, premultiplyAlpha: false };
    const map = this.host.createMap(file, upload, generateMipMaps);
    const dispose = (): void => map.dispose();
    signal.addEventListener('abort', dispose);
    const error = await adopter.load(map);
    signal.removeEventListener('abort', dispose);
    const texture = adopter.textureOf(map);
    file.texture.whole = false;
    if (error !== undefined || !texture || (map.shape?.layers ?? 1) !== files.length) return void map.dispose();
    adopter.successor?.session?.streamer.configureTexture(texture, { whole: false });
    return map;
  }

  private giveBack(internal: InternalTexture): Promise<void> {
    const swap = (copy: InternalTexture): void => {
      if (!this.files.delete(internal)) return void copy.dispose();
      StreamedInternal.of(internal)?.end();
      internal.format = copy.format;
      swapStorage(copy, internal);
      this.swapped();
    };
    const returning =
      this.returns.get(internal) ??
      this.ordinaryCopyOf(internal)
        .then(swap, reportError)
        .finally(() => this.returns.delete(internal));
    this.returns.set(internal, returning);
    return returning;
  }
}
