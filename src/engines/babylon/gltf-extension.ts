import type { AbstractEngine } from '@babylonjs/core/Engines/abstractEngine.js';
import type { BaseTexture } from '@babylonjs/core/Materials/Textures/baseTexture.js';
import { Texture } from '@babylonjs/core/Materials/Textures/texture.js';
import type { GLTFLoader } from '@babylonjs/loaders/glTF/2.0/glTFLoader.js';
import type { IGLTFLoaderExtension } from '@babylonjs/loaders/glTF/2.0/glTFLoaderExtension.js';
import type { IGLTF, IImage, ITextureInfo } from '@babylonjs/loaders/glTF/2.0/glTFLoaderInterfaces.js';
import type { GLTF } from '@gltf-transform/core';
import { type ByteFile, openFile } from 'mipstream';
import { readMapping, type Sampler } from '../../gltf/texture-mapping.ts';
import { IMAGE_EXTENSIONS, type ImageUse } from '../../gltf/texture-uses.ts';
import { resolveUrl } from '../../gltf/uris.ts';
import type { Attachment } from '../common/lifecycle/attachment.ts';
import type { FileMap } from '../common/maps/file-map.ts';
import { deferred, GltfFiles } from '../common/maps/gltf-files.ts';
import { loaderStateOf, loadsIntoContainer } from './internals.ts';
import type { BabylonLink } from './link.ts';
import { openAsBabylonWould } from './requests.ts';
import { mapOf } from './streamed-texture.ts';

type BabylonAttachment = Attachment<BabylonLink>;

let loadCount = 0;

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
  private unclaimed: Texture[] = [];
  private readonly id = loadCount++;

  constructor(
    private readonly loader: GLTFLoader,
    private readonly attachmentOf: (engine: AbstractEngine) => BabylonAttachment | undefined,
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
    this.files ??= new GltfFiles(this.json, (image) => this.open(image as IImage, attachment), attachment.resizing);
    const use = this.files.useFor(info as GLTF.ITextureInfo);
    const isForAnother = Object.keys(this.json.textures?.[info.index]?.extensions ?? {}).some(
      (name) => !IMAGE_EXTENSIONS.includes(name),
    );
    return use && !isForAnother ? this.load(attachment, this.files, context, info, use, assign) : null;
  }

  /** The loader and its extensions expect `assign` to be called at once. */
  private async load(
    attachment: BabylonAttachment,
    files: GltfFiles,
    context: string,
    info: ITextureInfo,
    use: ImageUse,
    assign: (texture: BaseTexture) => void,
  ): Promise<BaseTexture> {
    const { loader, json } = this;
    const { parent, babylonScene: scene } = loader;
    const { sampler } = readMapping(json, info as GLTF.ITextureInfo);
    const file = files.fileFor(use);
    const texture = new Texture(null, scene, {
      invertY: false,
      noMipmap: sampler.mipFilter === 'none',
      samplingMode: samplingModeOf(sampler),
      useSRGBBuffer: !info.nonColorData && parent.useSRGBBuffers,
    });
    texture.updateURL(attachment.link.offer(this.nameOf(use), file));
    const map = mapOf(texture) as FileMap;
    this.unclaimed.push(texture);
    if (loadsIntoContainer(loader)) scene.removeTexture(texture);
    texture.wrapU = WRAPPINGS[sampler.addressModeU];
    texture.wrapV = WRAPPINGS[sampler.addressModeV];
    texture.coordinatesIndex = info.texCoord ?? 0;
    (loader.constructor as typeof GLTFLoader).AddPointerMetadata(texture, context);
    parent.onTextureLoadedObservable.notifyObservers(texture);
    assign(texture);
    if (parent.useGltfTextureNames) texture.name = file.texture.name ?? texture.name;
    await attachment.loadForGltf(map, this.ready.promise);
    return texture;
  }

  /** The same in each load of a file, as the loader's own is, so that Babylon shares the texture. */
  private nameOf({ image, usage, alphaMode, alphaCutoff }: ImageUse): string {
    const { root = `${this.id}/`, fileName } = loaderStateOf(this.loader);
    const { uri } = this.json.images?.[image] ?? {};
    const name = uri && !uri.startsWith('data:') ? uri : `${fileName}#image${image}`;
    return `${root}${name}#${usage}-${alphaMode}-${alphaCutoff}`;
  }

  private async open(image: IImage, { http, waitsForImages, resizing }: BabylonAttachment): Promise<ByteFile> {
    const { loader } = this;
    const { uri, index } = image;
    const root = loader.rootUrl ?? '';
    const base = new URL(root || '.', globalThis.document?.baseURI ?? location.href);
    // Its progress counts only its own requests. It may have those of the files that would be downloaded whole anyway.
    const isWhole = /^(?!.*\.\.).*\.(png|jpe?g|webp)$/i.test(uri ?? '') && !image.extensions && !resizing.resizedUrl;
    const isCounted = loaderStateOf(loader).reportsProgress && waitsForImages && isWhole && !http.fetch;
    // Babylon knows the rest best: buffers, data URIs, and the files of a `FilesInput`.
    if (uri === undefined || uri.startsWith('data:') || !base.protocol.startsWith('http') || (isCounted && index >= 0))
      return openFile(new Blob([(await loader.loadImageAsync(`/images/${index}`, image)) as Uint8Array<ArrayBuffer>]));
    const url = await loader.parent.preprocessUrlAsync(root + uri, root);
    return openAsBabylonWould(url, http, url === root + uri ? resolveUrl(uri, base.href) : url);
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
