import type { AbstractEngine } from '@babylonjs/core/Engines/abstractEngine.js';
import type { BaseTexture } from '@babylonjs/core/Materials/Textures/baseTexture.js';
import { Texture } from '@babylonjs/core/Materials/Textures/texture.js';
import { WebRequest } from '@babylonjs/core/Misc/webRequest.js';
import type { GLTFLoader } from '@babylonjs/loaders/glTF/2.0/glTFLoader.js';
import type { IGLTFLoaderExtension } from '@babylonjs/loaders/glTF/2.0/glTFLoaderExtension.js';
import type { IGLTF, IImage, ITextureInfo } from '@babylonjs/loaders/glTF/2.0/glTFLoaderInterfaces.js';
import type { GLTF } from '@gltf-transform/core';
import { type ByteFile, type HttpOptions, openFile } from 'mipstream';
import { readMapping, type Sampler } from '../../gltf/texture-mapping.ts';
import { IMAGE_EXTENSIONS, type ImageUse } from '../../gltf/texture-uses.ts';
import { resolveUrl } from '../../gltf/uris.ts';
import type { FrameAttachment } from '../common/lifecycle/frame-link.ts';
import { deferred, GltfFiles } from '../common/maps/gltf-files.ts';
import { openUrl } from '../common/maps/map-file.ts';
import { loadsIntoContainer } from './internals.ts';
import { StreamedTexture } from './streamed-texture.ts';

const WRAPPINGS = {
  repeat: Texture.WRAP_ADDRESSMODE,
  'clamp-to-edge': Texture.CLAMP_ADDRESSMODE,
  'mirror-repeat': Texture.MIRROR_ADDRESSMODE,
};

/** Gives a glTF's materials streamed textures, so that Babylon's loader never decodes an image. */
export class GltfExtension implements IGLTFLoaderExtension {
  readonly name = 'mipstream';
  /** After all others, which wrap what this makes, as KHR_texture_transform does. */
  readonly order = Number.POSITIVE_INFINITY;
  enabled = true;
  private readonly json: GLTF.IGLTF;
  private files: GltfFiles | undefined;
  private readonly ready = deferred();
  /** Until the load has succeeded. The app never gets those of one that fails, and so cannot dispose of them. */
  private unclaimed: StreamedTexture[] = [];

  constructor(
    private readonly loader: GLTFLoader,
    private readonly attachmentOf: (engine: AbstractEngine) => FrameAttachment | undefined,
  ) {
    this.json = withoutLoaderState(loader.gltf);
  }

  dispose(): void {
    for (const texture of this.unclaimed.splice(0)) texture.dispose();
    this.ready.resolve();
  }

  onReady(): void {
    this.unclaimed = [];
    this.ready.resolve();
  }

  loadTextureInfoAsync(
    context: string,
    info: ITextureInfo,
    assign: (texture: BaseTexture) => void,
  ): Promise<BaseTexture> | null {
    const attachment = this.attachmentOf(this.loader.babylonScene.getEngine());
    if (!attachment?.streams) return null;
    this.files ??= new GltfFiles(
      this.json,
      (image) => this.open(image as IImage, attachment.http),
      attachment.resizing,
    );
    const use = this.files.useFor(info as GLTF.ITextureInfo);
    const isForAnother = Object.keys(this.json.textures?.[info.index]?.extensions ?? {}).some(
      (name) => !IMAGE_EXTENSIONS.includes(name),
    );
    return use && !isForAnother ? this.load(attachment, this.files, context, info, use, assign) : null;
  }

  /** The loader and its extensions expect `assign` to be called at once. */
  private async load(
    attachment: FrameAttachment,
    files: GltfFiles,
    context: string,
    info: ITextureInfo,
    use: ImageUse,
    assign: (texture: BaseTexture) => void,
  ): Promise<BaseTexture> {
    const { loader, json } = this;
    const { parent, babylonScene: scene } = loader;
    const { sampler } = readMapping(json, info as GLTF.ITextureInfo);
    const upload = { srgb: !info.nonColorData && parent.useSRGBBuffers, flipY: false, premultiplyAlpha: false };
    const map = attachment.link.createMap(files.fileFor(use), upload, sampler.mipFilter !== 'none');
    const texture = new StreamedTexture(map, scene, samplingModeOf(sampler));
    this.unclaimed.push(texture);
    if (loadsIntoContainer(loader)) scene.removeTexture(texture);
    texture.wrapU = WRAPPINGS[sampler.addressModeU];
    texture.wrapV = WRAPPINGS[sampler.addressModeV];
    texture.coordinatesIndex = info.texCoord ?? 0;
    (loader.constructor as typeof GLTFLoader).AddPointerMetadata(texture, context);
    parent.onTextureLoadedObservable.notifyObservers(texture);
    assign(texture);
    if (parent.useGltfTextureNames) texture.name = map.file.texture.name ?? texture.name;
    await attachment.loadForGltf(map, this.ready.promise);
    return texture;
  }

  private async open(image: IImage, http: HttpOptions): Promise<ByteFile> {
    const { loader } = this;
    const root = loader.rootUrl ?? '';
    const base = new URL(root || '.', globalThis.document?.baseURI ?? location.href);
    // Babylon knows the rest best: buffers, data URIs, and the files of a `FilesInput`.
    if (image.uri === undefined || image.uri.startsWith('data:') || !base.protocol.startsWith('http'))
      return openFile(
        new Blob([(await loader.loadImageAsync(`/images/${image.index}`, image)) as Uint8Array<ArrayBuffer>]),
      );
    const url = await loader.parent.preprocessUrlAsync(root + image.uri, root);
    const headers = WebRequest.CustomRequestHeaders;
    const withHeaders: HttpOptions['fetch'] = (to, init) =>
      fetch(to, { ...init, headers: { ...headers, ...init.headers } });
    const own = { ...(Object.keys(headers).length > 0 && { fetch: withHeaders }), ...http };
    return openUrl(url === root + image.uri ? resolveUrl(image.uri, base.href) : url, own);
  }
}

/** The loader numbers the items of each list, and links each node to its parent. The texture references stay the same objects. */
function withoutLoaderState({ materials, meshes, nodes, ...rest }: IGLTF): GLTF.IGLTF {
  const bare = ({ extensions }: { extensions?: object }): object => ({ extensions });
  return {
    ...rest,
    materials: materials?.map(({ index, ...material }) => material),
    meshes: meshes?.map((mesh) => ({ ...bare(mesh), primitives: mesh.primitives.map(bare) })),
    nodes: nodes?.map(bare),
  } as unknown as GLTF.IGLTF;
}

function samplingModeOf({ magFilter, minFilter, mipFilter }: Sampler): number {
  const name = `${magFilter}_${minFilter}${mipFilter === 'none' ? '' : `_mip${mipFilter}`}`.toUpperCase();
  return Texture[name as 'LINEAR_LINEAR_MIPLINEAR'];
}
