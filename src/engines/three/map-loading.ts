import type * as THREE from 'three/webgpu';
import type { Attachment } from '../common/lifecycle/attachment.ts';
import type { ThreeLink } from './link.ts';

export type ThreeAttachment = Attachment<ThreeLink>;

/** Starts the renderer, and resolves to whether there is WebGPU to stream to. */
export async function canStream(attachment: ThreeAttachment): Promise<boolean> {
  if (attachment.successor) await attachment.link.whenStarted();
  return attachment.streams;
}

/** Tells a `LoadingManager` of a load that resolves to its error, if it has one. */
export function announce(manager: THREE.LoadingManager, url: string, loading: Promise<string | undefined>): void {
  manager.itemStart(url);
  void loading.catch(String).then((error) => {
    if (error !== undefined) manager.itemError(url);
    manager.itemEnd(url);
  });
}

export async function createKtx2Loader(renderer: THREE.WebGPURenderer, manager?: THREE.LoadingManager) {
  const { KTX2Loader } = await import('three/addons/loaders/KTX2Loader.js');
  return new KTX2Loader(manager).detectSupport(renderer);
}
