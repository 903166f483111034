import { lazily } from '../../model/lazily.ts';
import { imageElementOf } from '../common/maps/image-element.ts';
import type { MapFile } from '../common/maps/map-file.ts';

export const loadImageReader = lazily('reader of whole images', () => import('./image-reader.ts'));

/** For a renderer that cannot stream: the image with its top row first. The streamer's own device may be gone by now. */
export function wholeImageOf(file: MapFile): Promise<ImageData | HTMLImageElement> {
  const decoding = loadImageReader().then(({ decodeOnGpu }) => decodeOnGpu(file));
  // With no WebGPU, the browser can still decode anything but a KTX2.
  return decoding.catch(async (error) => {
    if (!file.bytes) throw error;
    return imageElementOf(await file.bytes.whole()).catch(() => Promise.reject(error));
  });
}
