import { lazily } from '../../model/lazily.ts';
import { imageElementOf } from '../common/maps/image-element.ts';
import type { MapFile } from '../common/maps/map-file.ts';
import { reverseRows } from '../common/maps/map-source.ts';
import type { ImageReader } from './image-reader.ts';

export const loadImageReader = lazily('reader of whole images', () => import('./image-reader.ts'));

/** A map holds its image for as long as it needs it. */
const images = new WeakMap<MapFile, WeakRef<ImageData>>();
let queue: Promise<unknown> = Promise.resolve();
let session: { reader: Promise<[ImageReader, GPUDevice]>; jobs: number } | undefined;

/** For a renderer that cannot stream: the image with its top row first. The streamer's own device may be gone by now. */
export function wholeImageOf(file: MapFile): Promise<ImageData | HTMLImageElement> {
  // With no WebGPU, the browser can still decode anything but a KTX2.
  return decodeOnGpu(file).catch(async (error) => {
    if (!file.bytes) throw error;
    return imageElementOf(await file.bytes.whole()).catch(() => Promise.reject(error));
  });
}

function decodeOnGpu(file: MapFile): Promise<ImageData> {
  session ??= { reader: openReader(), jobs: 0 };
  const own = session;
  own.jobs++;
  const reading = queue.then(async () => images.get(file)?.deref() ?? read((await own.reader)[0], file));
  queue = reading
    .finally(async () => {
      if (--own.jobs > 0) return;
      session = undefined;
      for (const part of await own.reader) part.destroy();
    })
    .catch(() => {});
  return reading;
}

async function openReader(): Promise<[ImageReader, GPUDevice]> {
  const { ImageReader } = await loadImageReader();
  const adapter = await navigator.gpu.requestAdapter();
  if (!adapter) throw new Error('mipstream: there is no WebGPU adapter to decode the image on.');
  const device = await adapter.requestDevice({ requiredFeatures: [...adapter.features] as GPUFeatureName[] });
  return [new ImageReader(device), device];
}

async function read(reader: ImageReader, file: MapFile): Promise<ImageData> {
  const { image, isUpsideDown } = await reader.read(file);
  if (file.isOriented && isUpsideDown) image.data.set(reverseRows(new Uint8Array(image.data.buffer), image.height));
  images.set(file, new WeakRef(image));
  return image;
}
