import type { GLTF } from '@gltf-transform/core';
import { type ByteFile, openFile } from 'mipstream';
import { type AppBase, Asset, Texture } from 'playcanvas';
import { withNumericIndices } from '../../gltf/indices.ts';
import { type ImageUse, imageOf } from '../../gltf/texture-uses.ts';
import { resolveUrl } from '../../gltf/uris.ts';
import type { FrameAttachment } from '../common/lifecycle/frame-link.ts';
import { deferred, GltfFiles } from '../common/maps/gltf-files.ts';
import type { Answer } from './internals.ts';
import { openAsPlayCanvasWould } from './requests.ts';
import { createTexture, givenMapOf } from './streamed-texture.ts';

/** The hooks of a container asset's `options` that the adapter uses. */
interface Hooks {
  global?: { preprocess?(json: GLTF.IGLTF): void; postprocess?(json: GLTF.IGLTF, result: unknown): void };
  bufferView?: { postprocess?(view: GLTF.IBufferView, bytes: Uint8Array<ArrayBuffer>): void };
  image?: { processAsync?(image: GLTF.IImage, answer: Answer<Asset>): void };
  texture?: {
    processAsync?(texture: GLTF.ITexture, images: GLTF.IImage[], answer: Answer<number>): void;
    postprocess?(texture: GLTF.ITexture, asset: Asset): void;
  };
}

/** Call as a container asset begins to load. Its images will stream, but for those that the app's own hooks give. */
export function streamContainer(app: AppBase, asset: Asset, attachment: FrameAttachment): void {
  const { options } = asset;
  const own: Hooks = options ?? {};
  const load = new ContainerLoad(app, asset, attachment);
  const hooks: Hooks = {
    ...own,
    global: {
      preprocess(json) {
        own.global?.preprocess?.(json);
        load.parsed.resolve(withNumericIndices(json));
      },
      postprocess(json, result) {
        load.finished.resolve();
        own.global?.postprocess?.(json, result);
      },
    },
    bufferView: {
      ...own.bufferView,
      postprocess(view, bytes) {
        own.bufferView?.postprocess?.(view, bytes);
        load.bytesOf(view).resolve(bytes);
      },
    },
    image: {
      ...own.image,
      processAsync(image, answer) {
        const otherwise: Answer<Asset> = (error, given) =>
          error || given ? answer(error, given) : void load.image(image).then((made) => answer(null, made), answer);
        if (own.image?.processAsync) own.image.processAsync(image, otherwise);
        else otherwise(null);
      },
    },
    texture: {
      processAsync: (texture, _images, answer) => answer(null, imageOf(texture)),
      ...own.texture,
      postprocess(texture, made) {
        load.claim(made);
        own.texture?.postprocess?.(texture, made);
      },
    },
  };
  asset.options = hooks;
  // The asset outlives its resource, and the hooks hold the files.
  const handles = (['load', 'error'] as const).map((event) =>
    asset.on(event, () => {
      for (const handle of handles) handle.off();
      asset.options = options;
      if (event === 'error') load.abandon();
    }),
  );
}

/** One load of a container. */
class ContainerLoad {
  readonly parsed = deferred<GLTF.IGLTF>();
  readonly finished = deferred();
  private readonly views = new Map<GLTF.IBufferView, ReturnType<typeof deferred<Uint8Array<ArrayBuffer>>>>();
  private files: GltfFiles | undefined;
  /** Undefined once the load has failed. */
  private assets: Set<Asset> | undefined = new Set();

  constructor(
    private readonly app: AppBase,
    private readonly container: Asset,
    private readonly attachment: FrameAttachment,
  ) {}

  bytesOf(view: GLTF.IBufferView) {
    const bytes = this.views.get(view) ?? deferred<Uint8Array<ArrayBuffer>>();
    this.views.set(view, bytes);
    return bytes;
  }

  async image(image: GLTF.IImage): Promise<Asset> {
    const { app, attachment } = this;
    const json = await this.parsed.promise;
    const index = json.images?.indexOf(image) ?? -1;
    this.files ??= new GltfFiles(json, (each) => this.open(json, each), attachment.resizing);
    const asset = new Asset(`${image.name || 'gltf-texture'}-${index}`, 'texture');
    if (!this.assets?.add(asset)) return asset;
    app.assets.add(asset);
    const use = this.useOf(json, this.files, index);
    const upload = { srgb: use?.usage === 'color', flipY: false, premultiplyAlpha: false };
    const map = use && attachment.link.createMap(this.files.fileFor(use), upload);
    const [{ graphicsDevice }, { name }] = [app, asset];
    asset.resource = map
      ? createTexture(map, graphicsDevice, { name })
      : new Texture(graphicsDevice, { name, width: 1, height: 1 });
    asset.loaded = true;
    if (map) await attachment.loadForGltf(map, this.finished.promise);
    if (!this.assets) return asset;
    app.assets.fire('load', asset);
    asset.fire('load', asset);
    return asset;
  }

  /** PlayCanvas makes another asset for each further sampler of an image. */
  claim(asset: Asset): void {
    if (this.assets && givenMapOf(asset.resource as Texture)) this.assets.add(asset);
  }

  /** The app never gets the textures of a load that has failed, and so cannot destroy them. */
  abandon(): void {
    for (const asset of this.assets ?? []) {
      this.app.assets.remove(asset);
      asset.unload();
    }
    this.assets = undefined;
  }

  /** PlayCanvas has one texture for all uses of an image, in sRGB if any is a colour. Undefined if no texture shows it. */
  private useOf(json: GLTF.IGLTF, files: GltfFiles, image: number): ImageUse | undefined {
    const uses = files.uses.filter((use) => use.image === image);
    const colors = uses.filter(({ usage }) => usage === 'color');
    const [first, ...others] = colors.length > 0 ? colors : uses;
    if (!first) {
      const index = json.textures?.findIndex((texture) => imageOf(texture) === image) ?? -1;
      return index < 0 ? undefined : files.useFor({ index });
    }
    if (others.length === 0) return first;
    // Levels that suit one use would be wrong for another, so they are filtered plainly.
    const usage = first.usage === 'color' ? 'color' : 'data';
    return {
      ...first,
      usage,
      alphaMode: 'opaque',
      key: `${first.key}/shared`,
      isKnown: uses.every(({ isKnown }) => isKnown),
    };
  }

  private async open(json: GLTF.IGLTF, { uri, bufferView = -1 }: GLTF.IImage): Promise<ByteFile> {
    if (uri === undefined)
      return openFile(new Blob([await this.bytesOf(json.bufferViews?.[bufferView] as GLTF.IBufferView).promise]));
    const base = new URL(this.container.getFileUrl() ?? '.', globalThis.document?.baseURI ?? location.href);
    return openAsPlayCanvasWould(/^(data|blob):/.test(uri) ? uri : resolveUrl(uri, base.href), this.attachment.http);
  }
}
