import type { ByteFile, HttpOptions } from 'mipstream';
import * as THREE from 'three';
import type { WebGPURenderer } from 'three/webgpu';
import { fileKind } from '../../sources/files/file-kind.ts';
import type { Attachment } from '../common/lifecycle/attachment.ts';
import { imageElementOf } from '../common/maps/image-element.ts';
import { openUrl } from '../common/maps/map-file.ts';
import type { ThreeLink } from './link.ts';
import type { StreamedMap } from './streamed-map.ts';

/** Up to the count of faces. */
const KTX2_HEAD_BYTES = 40;

export type ThreeAttachment = Attachment<ThreeLink>;

/** Starts the renderer, and resolves to whether there is a device to stream to. */
export async function canStream(attachment: ThreeAttachment): Promise<boolean> {
  if (attachment.successor) await attachment.link.whenStarted();
  return attachment.streams;
}

/** With a loader's headers and credentials. With `THREE.Cache`, a file is downloaded once, and kept. */
export async function openAsThreeWould(
  url: string,
  loader: Partial<Pick<THREE.Loader, 'requestHeader' | 'crossOrigin' | 'withCredentials'>>,
  own: HttpOptions,
): Promise<ByteFile> {
  const { requestHeader = {}, crossOrigin, withCredentials } = loader;
  const credentials = withCredentials || crossOrigin === 'use-credentials' ? 'include' : 'same-origin';
  const withExtras: HttpOptions['fetch'] = (to, init) =>
    fetch(to, { ...init, credentials, headers: { ...requestHeader, ...init.headers } });
  // A file that comes through another `fetch` than the browser's is held for good.
  const isPlain = credentials === 'same-origin' && Object.keys(requestHeader).length === 0;
  const file = await openUrl(url, { ...(!isPlain && { fetch: withExtras }), ...own });
  if (!THREE.Cache.enabled || !file.url) return file;
  const key = `mipstream-file:${url}`;
  if (!THREE.Cache.get(key)) THREE.Cache.add(key, Object.assign(file, { drop() {} }));
  return THREE.Cache.get(key) as ByteFile;
}

/** For a map that no streamer has yet: downloads its image, or the header of its KTX2, and gives the map its size. */
export async function fetchAhead(map: StreamedMap, expectsKtx2: boolean): Promise<{ isKtx2: boolean }> {
  const bytes = map.file.bytes as ByteFile;
  if (!expectsKtx2) await bytes.whole();
  const head = await bytes.read(0, KTX2_HEAD_BYTES);
  const isKtx2 = fileKind(head) === 'ktx2';
  if (isKtx2) {
    const [width, height, , layerCount, faces] = new Uint32Array(head.slice(20, KTX2_HEAD_BYTES).buffer);
    map.takeSize({ width, height, layers: (layerCount || 1) * faces, hints: { isCube: faces > 1 } });
  } else if ('Image' in globalThis) map.takeSize(await imageElementOf(await bytes.whole()));
  return { isKtx2 };
}

/** Tells a `LoadingManager` of a load that resolves to its error, if it has one. */
export function announce(manager: THREE.LoadingManager, url: string, loading: Promise<string | undefined>): void {
  manager.itemStart(url);
  void loading.catch(String).then((error) => {
    if (error !== undefined) manager.itemError(url);
    manager.itemEnd(url);
  });
}

export async function createKtx2Loader(renderer: WebGPURenderer, manager?: THREE.LoadingManager) {
  const { KTX2Loader } = await import('three/addons/loaders/KTX2Loader.js');
  return new KTX2Loader(manager).detectSupport(renderer);
}
