import type { GLTF } from '@gltf-transform/core';
import { type ByteFile, openFile } from 'mipstream';
import * as THREE from 'three';
import type { GLTFParser } from 'three/addons/loaders/GLTFLoader.js';
import { withNumericIndices } from '../../gltf/indices.ts';
import { readMapping } from '../../gltf/texture-mapping.ts';
import { IMAGE_EXTENSIONS, type ImageUse, imageOf } from '../../gltf/texture-uses.ts';
import { resolveUrl } from '../../gltf/uris.ts';
import { deferred, FIRST_FRAME_MS, GltfFiles } from '../common/maps/gltf-files.ts';
import {
  announce,
  canStream,
  createKtx2Loader,
  fetchAhead,
  openAsThreeWould,
  type ThreeAttachment,
} from './map-loading.ts';
import { StreamedMap } from './streamed-map.ts';
import { StreamedTextureLoader } from './texture-loader.ts';

const WRAPPINGS = {
  repeat: THREE.RepeatWrapping,
  'clamp-to-edge': THREE.ClampToEdgeWrapping,
  'mirror-repeat': THREE.MirroredRepeatWrapping,
};
/** By the filter within a level, and then between levels. */
const FILTERS = {
  nearest: {
    none: THREE.NearestFilter,
    nearest: THREE.NearestMipmapNearestFilter,
    linear: THREE.NearestMipmapLinearFilter,
  },
  linear: {
    none: THREE.LinearFilter,
    nearest: THREE.LinearMipmapNearestFilter,
    linear: THREE.LinearMipmapLinearFilter,
  },
};
/** What the loaders of older releases pass for sRGB. drei's is one of them. */
const SRGB_ENCODING = 3001;
const MIME_TYPES: Record<string, string> = { jpg: 'jpeg', jpeg: 'jpeg', webp: 'webp', ktx2: 'ktx2' };

/** It fits both three's `GLTFLoader` and the copy that drei uses, whose types differ. */
export interface GltfPlugin {
  readonly name: string;
  beforeRoot(): Promise<void>;
  afterRoot(): Promise<void>;
}

/** Gives a glTF's materials streamed maps, so that GLTFLoader never loads an image. With no streamer, it only fetches them. */
export function createGltfPlugin(parser: GLTFParser, attachment?: ThreeAttachment): GltfPlugin {
  let maps: GltfMaps | undefined;
  const { parse } = parser;
  // A plugin is not told of a failure.
  parser.parse = (onLoad, onError) =>
    parse.call(parser, onLoad, (error) => {
      maps?.abandon();
      onError?.(error);
    });
  return {
    name: 'mipstream',
    async beforeRoot() {
      if (!attachment || (await canStream(attachment))) maps = new GltfMaps(parser, attachment);
      // An app that relies on mipstream for Basis has set no KTX2Loader, and needs one where nothing streams.
      else if ((parser.json as GLTF.IGLTF).extensionsUsed?.includes('KHR_texture_basisu'))
        parser.options.ktx2Loader ??= await createKtx2Loader(attachment.link.renderer, parser.options.manager);
    },
    afterRoot: async () => maps?.finish(),
  };
}

/** The streamed maps of one glTF. */
class GltfMaps {
  private readonly json: GLTF.IGLTF;
  private readonly files: GltfFiles;
  /** What the `LoadingManager` is to hear of each image that has been opened, until it has. */
  private readonly urls = new Map<object | undefined, string>();
  private readonly maps = new Map<string, Promise<StreamedMap>>();
  /** Undefined once the load has failed. */
  private made: StreamedMap[] | undefined = [];
  /** Resolves when the maps that nothing has drawn yet are to load as well. */
  private readonly late = deferred();

  constructor(
    private readonly parser: GLTFParser,
    private readonly attachment: ThreeAttachment | undefined,
  ) {
    this.json = withNumericIndices(parser.json);
    this.files = new GltfFiles(this.json, (reference) => this.open(reference), attachment?.resizing ?? {});
    const { assignTexture, getDependency } = parser;

    // Every slot of the core and of the extensions comes through here, and only here is the slot's purpose known.
    parser.assignTexture = async (parameters, slot, info, colorSpace) => {
      const reference = info as GLTF.ITextureInfo;
      const use = this.useFor(reference);
      if (!use) return assignTexture.call(parser, parameters, slot, info, colorSpace);
      const space = (colorSpace as unknown) === SRGB_ENCODING ? THREE.SRGBColorSpace : colorSpace;
      const map = await this.mapFor(reference, use, typeof space === 'string' ? space : undefined);
      Object.assign(parameters, { [slot]: map });
      return map;
    };
    parser.getDependency = (type, index) => {
      const use = type === 'texture' ? this.useFor({ index }) : undefined;
      if (!use) return getDependency.call(parser, type, index);
      return this.mapFor({ index }, use, use.usage === 'color' ? THREE.SRGBColorSpace : undefined);
    };
  }

  /** Waits for the maps whose colour space another plugin has changed since they loaded. */
  async finish(): Promise<void> {
    const { attachment } = this;
    if (!attachment) return;
    if (!attachment.waitsForImages) return void setTimeout(this.late.resolve, FIRST_FRAME_MS);
    const maps = await Promise.all(this.maps.values());
    await Promise.all(maps.filter(({ bindings }) => bindings.size > 0).map((map) => attachment.load(map)));
  }

  /** The app never gets the maps of a load that has failed, and so cannot dispose of them. */
  abandon(): void {
    for (const map of this.made ?? []) map.dispose();
    this.made = undefined;
    this.late.resolve();
  }

  /** Undefined for a texture that a loader or a plugin of the app's own is there to load. */
  private useFor(reference: GLTF.ITextureInfo): ImageUse | undefined {
    const { json, parser } = this;
    const texture = json.textures?.[reference.index];
    const use = this.files.useFor(reference);
    const uri = json.images?.[use?.image ?? -1]?.uri ?? '';
    const handler = uri && parser.options.manager.getHandler(uri);
    const isForPlugin = (name: string): boolean =>
      !IMAGE_EXTENSIONS.includes(name) && !!parser.plugins[name]?.loadTexture;
    return (handler && !(handler instanceof StreamedTextureLoader) && !/\.ktx2$/i.test(uri)) ||
      Object.keys(texture?.extensions ?? {}).some(isForPlugin)
      ? undefined
      : use;
  }

  private mapFor(reference: GLTF.ITextureInfo, use: ImageUse, colorSpace: string | undefined): Promise<StreamedMap> {
    const { index, texCoord = 0, extensions } = reference;
    const key = JSON.stringify([index, use.key, colorSpace, texCoord, extensions]);
    const map = this.maps.get(key) ?? this.createMap(reference, use, colorSpace);
    this.maps.set(key, map);
    return map;
  }

  private async createMap(reference: GLTF.ITextureInfo, use: ImageUse, colorSpace?: string): Promise<StreamedMap> {
    const map = configure(new StreamedMap(), this.json, reference);
    if (!this.made?.push(map)) return map;
    const file = this.files.fileFor(use);
    map.colorSpace = colorSpace ?? THREE.NoColorSpace;
    map.followsFileColorSpace = colorSpace === undefined;
    this.parser.associations.set(map, { textures: reference.index });
    map.file = file;
    const loading = this.load(map);
    const image = this.json.images?.[use.image];
    const url = this.urls.get(image);
    if (url !== undefined) announce(this.parser.options.manager, url, loading);
    this.urls.delete(image);
    await (this.attachment?.waitsForImages === false ? this.files.whenFound() : loading);
    return map;
  }

  /** Resolves to the error, if it fails. */
  private async load(map: StreamedMap): Promise<string | undefined> {
    const { attachment } = this;
    if (attachment) return attachment.waitsForImages ? attachment.load(map) : this.loadLate(attachment, map);
    // Which of its levels to download is not known until it is drawn.
    if (map.file.source.levels) return void (await this.files.whenFound());
    return fetchAhead(map, map.userData.mimeType === 'image/ktx2').then(() => undefined, String);
  }

  /** The geometry has the network to itself until then. */
  private async loadLate(attachment: ThreeAttachment, map: StreamedMap): Promise<string | undefined> {
    let isDisposed = false;
    map.addEventListener('dispose', () => {
      isDisposed = true;
    });
    await this.late.promise;
    return isDisposed ? undefined : attachment.load(map);
  }

  private open(image: GLTF.IImage): Promise<ByteFile> {
    return image.uri === undefined ? this.embedded(image) : this.linked(image, image.uri);
  }

  /** Three gives an ordinary image in a buffer a `blob:` URL, and its manager hears of that. */
  private embedded(image: GLTF.IImage): Promise<ByteFile> {
    const { bufferView = -1, mimeType } = image;
    if (mimeType !== 'image/ktx2') {
      const url = URL.createObjectURL(new Blob());
      URL.revokeObjectURL(url);
      this.urls.set(image, this.parser.options.manager.resolveURL(url));
    }
    return this.parser.getDependency('bufferView', bufferView).then((data) => openFile(new Blob([data])));
  }

  private linked(image: GLTF.IImage, uri: string): Promise<ByteFile> {
    const { options } = this.parser;
    const { path, manager } = options;
    const asThreeHasIt = THREE.LoaderUtils.resolveURL(uri, path);
    const url = manager.resolveURL(asThreeHasIt);
    // Unlike three, this also finds a file whose name has a `#` or a backslash in it.
    const base = new URL(path || '.', globalThis.document?.baseURI ?? location.href);
    const isOnServer = url === asThreeHasIt && base.protocol.startsWith('http') && !/^(data|blob):/.test(url);
    this.urls.set(image, url);
    return openAsThreeWould(isOnServer ? resolveUrl(uri, base.href) : url, options, this.attachment?.http ?? {});
  }
}

/** As `GLTFLoader` sets up a texture. */
function configure(map: StreamedMap, json: GLTF.IGLTF, reference: GLTF.ITextureInfo): StreamedMap {
  const texture = json.textures?.[reference.index];
  const { name, uri = '', mimeType, extras } = json.images?.[imageOf(texture) ?? -1] ?? {};
  const { sampler, texCoord, offset, rotation, scale, matrix } = readMapping(json, reference);
  const ending = /^data:image\/(\w+)|\.(\w+)(?:\?|$)/.exec(uri.toLowerCase());
  map.name = texture?.name || name || (uri.startsWith('data:') ? '' : uri);
  if (typeof extras === 'object') Object.assign(map.userData, extras);
  map.userData.mimeType = mimeType ?? `image/${MIME_TYPES[ending?.[1] ?? ending?.[2] ?? ''] ?? 'png'}`;
  map.flipY = false;
  map.wrapS = WRAPPINGS[sampler.addressModeU];
  map.wrapT = WRAPPINGS[sampler.addressModeV];
  map.magFilter = FILTERS[sampler.magFilter].none;
  map.minFilter = FILTERS[sampler.minFilter][sampler.mipFilter];
  map.generateMipmaps = sampler.mipFilter !== 'none' || map.userData.mimeType === 'image/ktx2';
  map.channel = texCoord;
  map.offset.fromArray(offset);
  map.repeat.fromArray(scale);
  map.rotation = rotation;
  if (rotation !== 0) {
    // glTF scales before it rotates, and three's own matrix after.
    map.matrix.set(...matrix, 0, 0, 1);
    map.matrixAutoUpdate = false;
  }
  return map;
}
