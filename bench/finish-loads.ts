import type { TextureStreamer } from 'mipstream';
import { finishWork, nextTask } from '../src/demo/render/waiting.ts';

/** Calls `update` until nothing is on its way. Throws if a texture has failed. */
export async function finishLoads(device: GPUDevice, streamer: TextureStreamer, update: () => void): Promise<void> {
  for (let isLoading = true; isLoading; ) {
    await finishWork(device);
    await nextTask();
    update();
    const { requests, texturesMeasuring, temporaryTextures, streamedFrameBytes } = streamer.statistics();
    isLoading = requests.loading + texturesMeasuring + temporaryTextures + streamedFrameBytes > 0;
  }
  const failed = streamer.textures.find(({ error }) => error);
  if (failed) throw new Error(failed.error);
}
