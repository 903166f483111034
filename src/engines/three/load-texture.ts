import * as THREE from 'three/webgpu';
import type { MapOptions } from '../common/lifecycle/options.ts';
import { openUrl, splitMapOptions } from '../common/maps/map-file.ts';
import { announce, canStream, createKtx2Loader, type ThreeAttachment } from './map-loading.ts';
import { StreamedMap } from './streamed-map.ts';

/** Besides its own, it takes any property of a `Texture`, such as `colorSpace`, `flipY`, `wrapS` or `anisotropy`. */
export interface LoadTextureOptions extends THREE.TextureParameters, MapOptions {
  /** Default: `THREE.DefaultLoadingManager`. */
  manager?: THREE.LoadingManager;
}

export async function loadTexture(
  attachment: ThreeAttachment,
  url: string,
  options: LoadTextureOptions,
): Promise<THREE.Texture> {
  const { fileOf, rest } = splitMapOptions(url, options, attachment);
  const { manager = THREE.DefaultLoadingManager, ...values } = rest;
  const properties: THREE.TextureParameters = {
    ...(options.usage === 'color' && { colorSpace: THREE.SRGBColorSpace }),
  };
  for (const [key, value] of Object.entries(values))
    if (value !== undefined) Object.assign(properties, { [key]: value });
  if (!(await canStream(attachment))) return loadWhole(attachment, url, manager, properties);

  const resolved = manager.resolveURL(url);
  const map = new StreamedMap();
  map.name = options.name ?? '';
  map.followsFileColorSpace = properties.colorSpace === undefined;
  map.setValues(properties);
  const loading = openUrl(resolved, attachment.http).then((bytes) => {
    map.file = fileOf(bytes);
    return attachment.load(map);
  });
  announce(manager, resolved, loading);
  const error = await loading;
  if (error === undefined) return map;
  map.dispose();
  throw new Error(`mipstream: ${error}`);
}

/** Where nothing streams. A compressed texture cannot be flipped, so its transform is. */
async function loadWhole(
  { link: { renderer } }: ThreeAttachment,
  url: string,
  manager: THREE.LoadingManager,
  properties: THREE.TextureParameters,
): Promise<THREE.Texture> {
  const ktx2 = /\.ktx2([?#]|$)/i.test(url) ? await createKtx2Loader(renderer, manager) : undefined;
  const map = await (ktx2 ?? new THREE.TextureLoader(manager)).loadAsync(url).finally(() => ktx2?.dispose());
  map.setValues({ ...properties, ...(ktx2 && { flipY: false }) });
  if (ktx2 && properties.flipY !== false) {
    map.repeat.y *= -1;
    map.offset.y = 1 - map.offset.y;
  }
  return map;
}
