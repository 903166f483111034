import type { TextureStreamer } from 'mipstream';

/**
 * After a step of `Waits`: resolves when the GPU has answered for the textures that are being allocated or filled.
 * Error scopes resolve in order, and sooner than submitted work does.
 */
export function nextAnswer(streamer: TextureStreamer, device: GPUDevice): Promise<unknown> | undefined {
  if (streamer.loop.resizer.underWay.size === 0) return undefined;
  device.pushErrorScope('out-of-memory');
  return device.popErrorScope();
}
