import type { GLTF } from '@gltf-transform/core';
import {
  type FileSourceOptions,
  fileSource,
  type HttpOptions,
  type TextureOptions,
  type TextureSource,
} from 'mipstream';
import type { GLTFLoaderPlugin, GLTFParser } from 'three/addons/loaders/GLTFLoader.js';
import * as THREE from 'three/webgpu';
import { readMapping } from '../gltf/texture-mapping.ts';
import { findImageUses, type ImageUse, usageOf } from '../gltf/texture-uses.ts';
import { dataUriToBlob, resolveUrl } from '../gltf/uris.ts';
import type { StreamedMap } from './streamed-map.ts';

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
/** Values that leave a surface looking ordinary. Only a failed base colour is magenta. */
const NEUTRAL: Record<string, TextureOptions['placeholder']> = {
  normal: [0.5, 0.5, 1, 1],
  data: [1, 0.8, 0, 1],
  emissiveMap: [0, 0, 0, 1],
};

export interface PluginHost {
  /** Resolves to whether there is WebGPU to stream to. */
  ready(): Promise<boolean>;
  readonly renderer: THREE.WebGPURenderer;
  readonly http: HttpOptions;
  /** Returns what makes maps of one image. */
  addImage(createSource: () => TextureSource, options: TextureOptions): () => StreamedMap;
}

/** Gives a glTF's materials streamed maps, so that GLTFLoader never loads an image. */
export function createGltfPlugin(parser: GLTFParser, host: PluginHost): GLTFLoaderPlugin {
  return {
    name: 'mipstream',
    async beforeRoot() {
      if (await host.ready()) takeOverTextures(parser, host);
      else await lendKtx2Loader(parser, host.renderer);
    },
  };
}

function takeOverTextures(parser: GLTFParser, host: PluginHost): void {
  const json = parser.json as GLTF.IGLTF;
  const useOf = new Map(
    findImageUses(json).flatMap((use) => use.references.map((reference) => [reference as object, use])),
  );
  const makers = new Map<string, Promise<() => StreamedMap>>();
  const maps = new Map<string, StreamedMap>();
  const assignOrdinary = parser.assignTexture.bind(parser);

  // Every slot of the core and of the extensions comes through here, and only here is the slot's purpose known.
  parser.assignTexture = async (parameters, slot, reference, ...rest) => {
    const use = useOf.get(reference);
    if (!use) return assignOrdinary(parameters, slot, reference, ...rest);
    const maker = makers.get(use.key) ?? registerImage(parser, host, use, slot);
    makers.set(use.key, maker);
    const createMap = await maker;
    const { index, texCoord, extensions } = reference as GLTF.ITextureInfo;
    const key = JSON.stringify([index, use.key, texCoord, extensions]);
    const map = maps.get(key) ?? configure(createMap(), json, reference as GLTF.ITextureInfo, use);
    maps.set(key, map);
    parser.associations.set(map, { textures: index });
    Object.assign(parameters, { [slot]: map });
    return map;
  };
}

async function registerImage(
  parser: GLTFParser,
  host: PluginHost,
  use: ImageUse,
  slot: string,
): Promise<() => StreamedMap> {
  const { image } = use;
  const { uri, bufferView = -1, mimeType, name: imageName } = (parser.json as GLTF.IGLTF).images?.[image] ?? {};
  const { path, manager, requestHeader } = parser.options;
  const fileName = uri?.startsWith('data:') ? undefined : uri;
  const name = imageName || (fileName ?? `image ${image}`);
  const embedded =
    uri === undefined
      ? new Blob([await parser.getDependency('bufferView', bufferView)])
      : fileName
        ? undefined
        : dataUriToBlob(uri);
  const input = embedded ?? manager.resolveURL(resolveUrl(uri ?? '', new URL(path || '.', document.baseURI).href));
  const credentials = parser.options.crossOrigin === 'use-credentials' ? 'include' : 'same-origin';
  const options: FileSourceOptions = {
    fetch: (url, init) => fetch(url, { ...init, credentials, headers: { ...requestHeader, ...init.headers } }),
    ...host.http,
    ...usageOf(use),
    name: fileName ?? name,
    mimeType,
  };
  const neutral = NEUTRAL[slot] ?? NEUTRAL[use.usage];
  return host.addImage(() => fileSource(input, options), { name, placeholder: neutral, errorPlaceholder: neutral });
}

function configure(map: StreamedMap, json: GLTF.IGLTF, reference: GLTF.ITextureInfo, use: ImageUse): StreamedMap {
  const texture = json.textures?.[reference.index];
  const { sampler, texCoord, offset, rotation, scale, matrix } = readMapping(json, reference);
  map.name = texture?.name || (map.shared?.texture?.name ?? '');
  map.flipY = false;
  map.colorSpace = use.usage === 'color' ? THREE.SRGBColorSpace : THREE.NoColorSpace;
  map.wrapS = WRAPPINGS[sampler.addressModeU];
  map.wrapT = WRAPPINGS[sampler.addressModeV];
  map.magFilter = FILTERS[sampler.magFilter].none;
  map.minFilter = FILTERS[sampler.minFilter][sampler.mipFilter];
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

/** An app that relies on mipstream for Basis has set no KTX2Loader, and needs one where nothing streams. */
async function lendKtx2Loader(parser: GLTFParser, renderer: THREE.WebGPURenderer): Promise<void> {
  if (parser.options.ktx2Loader || !(parser.json as GLTF.IGLTF).extensionsUsed?.includes('KHR_texture_basisu')) return;
  const { KTX2Loader } = await import('three/addons/loaders/KTX2Loader.js');
  parser.options.ktx2Loader = new KTX2Loader(parser.options.manager).detectSupport(renderer);
}
