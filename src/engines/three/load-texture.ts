import * as THREE from 'three';
import { needsEveryValue } from '../../gltf/lossless.ts';
import { lazily } from '../../model/lazily.ts';
import type { MapOptions, MapUrl } from '../common/lifecycle/options.ts';
import { splitMapOptions } from '../common/maps/map-file.ts';
import { announce, canStream, createKtx2Loader, openAsThreeWould, type ThreeAttachment } from './map-loading.ts';
import { filtersOf, mipFilterOf } from './sampling.ts';
import { StreamedMap } from './streamed-map.ts';

const loadWholeSettings = lazily('settings of whole maps', () => import('./whole-settings.ts'));

/** Besides its own, it takes any property of a `Texture`, such as `colorSpace`, `flipY`, `wrapS` or `anisotropy`. */
export interface LoadTextureOptions extends THREE.TextureParameters, MapOptions {
  /** Default: `THREE.DefaultLoadingManager`. */
  manager?: THREE.LoadingManager;
}

export async function loadTexture(
  attachment: ThreeAttachment,
  url: MapUrl,
  options: LoadTextureOptions,
): Promise<THREE.Texture> {
  const { urls, fileOf, rest } = splitMapOptions(url, options, attachment);
  const { manager = THREE.DefaultLoadingManager, ...values } = rest;
  const properties: THREE.TextureParameters = {
    ...(options.usage === 'color' && { colorSpace: THREE.SRGBColorSpace }),
  };
  for (const [key, value] of Object.entries(values))
    if (value !== undefined) Object.assign(properties, { [key]: value });
  if (!(await canStream(attachment))) return loadWhole(attachment, urls, manager, properties);

  const resolved = urls.map((each) => manager.resolveURL(each));
  const map = new StreamedMap();
  map.name = options.name ?? '';
  map.followsFileColorSpace = properties.colorSpace === undefined;
  map.setValues(properties);
  const loading = Promise.all(resolved.map((each) => openAsThreeWould(each, {}, attachment.http))).then((files) => {
    map.file = fileOf(files);
    if (needsEveryValue({ ...filtersOf(map), mipFilter: mipFilterOf(map) })) map.file.texture.lossless = true;
    return attachment.load(map);
  });
  for (const each of resolved) announce(manager, each, loading);
  const error = await loading;
  if (error === undefined && options.whole) await (await loadWholeSettings()).showSettingsAtOnce(attachment, map);
  if (error === undefined) return map;
  map.dispose();
  throw new Error(`mipstream: ${error}`);
}

/** Where nothing streams. A compressed texture cannot be flipped, so its transform is. */
async function loadWhole(
  { link: { renderer } }: ThreeAttachment,
  urls: string[],
  manager: THREE.LoadingManager,
  properties: THREE.TextureParameters,
): Promise<THREE.Texture> {
  const [url] = urls;
  if (urls.length > 1) {
    const cube = await new THREE.CubeTextureLoader(manager).loadAsync(urls);
    cube.setValues({ colorSpace: THREE.NoColorSpace, ...properties, flipY: false });
    return cube;
  }
  const ktx2 = /\.ktx2([?#]|$)/i.test(url) ? await createKtx2Loader(renderer, manager) : undefined;
  const map = await (ktx2 ?? new THREE.TextureLoader(manager)).loadAsync(url).finally(() => ktx2?.dispose());
  map.setValues({ ...properties, ...(ktx2 && { flipY: false }) });
  if (ktx2 && properties.flipY !== false) {
    map.repeat.y *= -1;
    map.offset.y = 1 - map.offset.y;
  }
  return map;
}
