import type { WebGPUEngine } from '@babylonjs/core/Engines/webgpuEngine.js';
import type { InternalTexture } from '@babylonjs/core/Materials/Textures/internalTexture.js';
import type { Scene } from '@babylonjs/core/scene.js';
import { lazily } from '../../model/lazily.ts';
import { override } from '../../model/override.ts';
import { WeakValueMap } from '../../model/weak.ts';
import { isOneImage } from '../common/maps/file-map.ts';
import type { MapFile } from '../common/maps/map-file.ts';
import { Adoption, type AdoptionHost } from './adoption.ts';
import { StreamedInternal } from './streamed-texture.ts';
import { type Source, sourceOf } from './texture-sources.ts';

type Create = WebGPUEngine['createTexture'];
type CreateCube = (...parts: Parameters<WebGPUEngine['createCubeTexture']>) => InternalTexture;

export const loadLending = lazily('export of images', () => import('./lend-images.ts'));

const [BILINEAR, TRILINEAR] = [2, 3];
/** The engine's methods that write to the texture that is their first argument. */
const WRITES = ['updateTextureData', 'updateRawTexture', 'updateDynamicTexture', 'updateVideoTexture'] as const;

/** Answers where one engine would load a texture, so that the app has Babylon's own objects, and Babylon's cache shares them. */
export class TextureHooks {
  readonly adoption: Adoption;
  /** By the URLs that mipstream's own loaders give their textures. */
  readonly offers = new WeakValueMap<string, MapFile>();

  constructor(
    private readonly engine: WebGPUEngine,
    private readonly host: AdoptionHost,
  ) {
    const adoption = new Adoption(engine, host);
    this.adoption = adoption;
    override(
      engine,
      'createTexture',
      (create) =>
        (...parts) =>
          this.createTexture(create, parts),
    );
    override(
      engine as { createCubeTexture: CreateCube },
      'createCubeTexture',
      (create) =>
        (...parts) =>
          this.createCube(create, parts),
    );
    override(engine, '_releaseTexture', (release) => (internal) => {
      adoption.released(internal);
      StreamedInternal.of(internal)?.end();
      release(internal);
    });
    override(engine, '_generateMipmaps', (generate) => (internal, encoder) => {
      if (!StreamedInternal.of(internal)) generate(internal, encoder);
    });
    override(engine, '_readTexturePixels', (read) => (internal, width, height, face, level, buffer, flush, ...rest) => {
      const { map, isLent } = StreamedInternal.of(internal) ?? {};
      const isAdopted: boolean = adoption.has(internal);
      if (!map || isLent || !(isAdopted || isOneImage(map)))
        return read(internal, width, height, face, level, buffer, flush, ...rest);
      const copying = isAdopted
        ? adoption.ordinaryCopyOf(internal)
        : loadLending().then(({ ordinaryCopyOf }) => ordinaryCopyOf(adoption, internal, map));
      return copying.then((copy) =>
        read(copy, width, height, face, level, buffer, true, ...rest).finally(() => copy.dispose()),
      );
    });
    type Write = (internal: InternalTexture | null, ...rest: unknown[]) => void;
    for (const name of WRITES) {
      override(engine as unknown as Record<string, Write>, name, (write) => (internal, ...rest) => {
        if (!adoption.has(internal)) return write(internal, ...rest);
        // The app may use its array again before the texture is back.
        const kept = rest.map((part) => (ArrayBuffer.isView(part) ? (part as Uint8Array).slice() : part));
        void adoption.beforeWrite(internal).then((isThere) => isThere && write(internal, ...kept));
      });
    }
  }

  /** While it restores its textures, Babylon loads each into another, and then takes that one's storage. */
  private get adopts(): boolean {
    return this.host.adopter !== undefined && !this.adoption.isCopying && !Reflect.get(this.engine, '_contextWasLost');
  }

  private createTexture(create: Create, parts: Parameters<Create>): InternalTexture {
    const [url, noMipmap, invertY, scene, sampling, onLoad, onError, buffer, fallback, ...rest] = parts;
    const [format, extension, mimeType, , flags, srgb] = rest;
    const offered = this.offers.get(url ?? '');
    const request = { url, noMipmap, buffer, format, extension, mimeType, flags };
    const source = this.adopts && !offered ? sourceOf(this.engine, request) : undefined;
    if (fallback || !url || !(offered ?? source)) return create(...parts);
    // With such a URL and no buffer, Babylon sets a texture up and loads nothing.
    const none = undefined;
    const internal = create(
      'data:',
      noMipmap,
      invertY,
      null,
      sampling,
      onLoad,
      null,
      null,
      null,
      null,
      null,
      none,
      none,
      none,
      srgb,
    );
    Object.assign(internal, { url, label: url.slice(0, 60), _buffer: buffer ?? null });
    if (offered) {
      const upload = { srgb: internal._useSRGBBuffer, flipY: invertY, premultiplyAlpha: false };
      new StreamedInternal(internal, this.host.createMap(offered, upload, !noMipmap));
      internal.isReady = true;
      queueMicrotask(() => announce(internal));
      return internal;
    }
    const fail: typeof onError = (message, exception) => {
      if (onLoad) internal.onLoadedObservable.removeCallback(onLoad);
      onError?.(message, exception);
    };
    void this.load(internal, [source as Source], scene as Scene | null, undefined, () =>
      create(url, noMipmap, invertY, scene, sampling, onLoad, fail, buffer, internal, ...rest),
    );
    return internal;
  }

  private createCube(create: CreateCube, parts: Parameters<CreateCube>): InternalTexture {
    const { engine } = this;
    const [, scene, files, noMipmap = false, onLoad, , format] = parts;
    const sources = (files ?? []).flatMap((url) => sourceOf(engine, { url, noMipmap, format }) ?? []);
    if (!this.adopts || sources.length !== 6) return create(...parts);
    const loadFaces = engine._cascadeLoadImgs;
    engine._cascadeLoadImgs = (...given) => {
      const [, internal] = given;
      const loaded = (): void => {
        engine.updateTextureSamplingMode(noMipmap ? BILINEAR : TRILINEAR, internal);
        onLoad?.();
      };
      void this.load(internal, sources, scene, loaded, () => loadFaces.apply(engine, given));
    };
    try {
      return create(...parts);
    } finally {
      engine._cascadeLoadImgs = loadFaces;
    }
  }

  /** @param loadPlainly For a file that is missing or cannot stream, so that the app gets what it always would. */
  private async load(
    internal: InternalTexture,
    sources: Source[],
    scene: Scene | null,
    loaded: (() => void) | undefined,
    loadPlainly: () => void,
  ): Promise<void> {
    scene?.addPendingData(internal);
    const outcome = await this.adoption.adopt(internal, sources, scene?.offlineProvider);
    if (outcome === 'declined') loadPlainly();
    scene?.removePendingData(internal);
    if (outcome !== 'adopted') return;
    internal.isReady = true;
    announce(internal);
    loaded?.();
  }
}

function announce(internal: InternalTexture): void {
  internal.onLoadedObservable.notifyObservers(internal);
  internal.onLoadedObservable.clear();
}
