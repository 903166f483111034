import { CubeTexture } from '@babylonjs/core/Materials/Textures/cubeTexture.js';
import { Texture } from '@babylonjs/core/Materials/Textures/texture.js';
import type { Scene } from '@babylonjs/core/scene.js';
import type { Attachment } from '../common/lifecycle/attachment.ts';
import type { MapOptions, MapUrl } from '../common/lifecycle/options.ts';
import type { FileMap } from '../common/maps/file-map.ts';
import { splitMapOptions } from '../common/maps/map-file.ts';
import type { BabylonLink } from './link.ts';
import { openAsBabylonWould } from './requests.ts';
import { mapOf } from './streamed-texture.ts';

/** Besides its own, it takes these options of a `Texture`, with Babylon's defaults. */
export interface BabylonTextureOptions extends MapOptions {
  invertY?: boolean;
  noMipmap?: boolean;
  samplingMode?: number;
  useSRGBBuffer?: boolean;
}

let textureCount = 0;

export async function loadTexture(
  attachment: Attachment<BabylonLink>,
  url: MapUrl,
  scene: Scene,
  options: BabylonTextureOptions,
): Promise<Texture> {
  const { urls, fileOf, rest } = splitMapOptions(url, options, attachment);
  if (!attachment.streams) return loadWhole(urls, scene, rest);
  const file = fileOf(await Promise.all(urls.map((each) => openAsBabylonWould(each, attachment.http))));
  const { invertY = true, noMipmap, samplingMode, useSRGBBuffer } = rest;
  // Each has options of its own, so none is shared.
  const key = attachment.link.offer(`mipstream-${textureCount++}`, file);
  const texture = new Texture(key, scene, { invertY, noMipmap, samplingMode, useSRGBBuffer });
  const map = mapOf(texture) as FileMap;
  texture.name = file.texture.name ?? key;
  await attachment.loadOrThrow(map).catch((error) => {
    texture.dispose();
    throw error;
  });
  if (texture.isCube) texture.coordinatesMode = Texture.CUBIC_MODE;
  // As Babylon itself does for compressed blocks, whose rows cannot be reversed.
  if (map.needsShaderFlip) Object.assign(texture, { vScale: -1, vOffset: 1 });
  return texture;
}

function loadWhole(urls: string[], scene: Scene, options: BabylonTextureOptions): Promise<Texture> {
  return new Promise((resolve, reject) => {
    const [px, nx, py, ny, pz, nz] = urls;
    const onLoad = (): void => resolve(texture as Texture);
    const onError = (message?: string): void => reject(new Error(`mipstream: ${px}: ${message}`));
    const { noMipmap, useSRGBBuffer } = options;
    const texture: object = nx
      ? new CubeTexture(urls.join(), scene, {
          files: [px, py, pz, nx, ny, nz],
          noMipmap,
          useSRGBBuffer,
          onLoad,
          onError,
        })
      : new Texture(px, scene, { ...options, onLoad, onError });
  });
}
