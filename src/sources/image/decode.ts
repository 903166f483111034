import { DAMAGED } from './image-header.ts';
import { type FilterOptions, filterLevels } from './mip-filter.ts';
import { stripExif } from './strip-exif.ts';

export interface ImageJob extends FilterOptions {
  /** An encoded image, or a decoded one with straight alpha. */
  image: Blob | ImageBitmap;
  srgb: boolean;
}

export interface DecodedImage {
  width: number;
  height: number;
  /** The whole chain as RGBA8, finest first. */
  levels: Uint8Array[];
}

export async function decodeImage(job: ImageJob): Promise<DecodedImage> {
  const bitmap = job.image instanceof Blob ? await decodeBlob(job.image) : job.image;
  const { width, height } = bitmap;
  const base = await readTexels(bitmap);
  bitmap.close();
  const coarser = filterLevels(base, width, height, { type: 'u8', channels: 4, srgb: job.srgb }, job);
  return { width, height, levels: [base, ...coarser] };
}

async function decodeBlob(blob: Blob): Promise<ImageBitmap> {
  try {
    // glTF says to ignore colour profiles and gamma chunks.
    return await createImageBitmap(await stripExif(blob), { premultiplyAlpha: 'none', colorSpaceConversion: 'none' });
  } catch {
    throw new Error(DAMAGED);
  }
}

/** A 2D canvas premultiplies, which destroys the colour of transparent texels. A video frame does not. */
async function readTexels(bitmap: ImageBitmap): Promise<Uint8Array> {
  const frame = typeof VideoFrame === 'undefined' ? undefined : new VideoFrame(bitmap, { timestamp: 0 });
  try {
    const format = frame?.format ?? '';
    if (!frame || !/^(RGB|BGR)[AX]$/.test(format)) return readThroughCanvas(bitmap);
    const words = new Uint32Array(bitmap.width * bitmap.height);
    await frame.copyTo(words);
    const opaque = format.endsWith('X') ? 0xff000000 : 0;
    const swapped = format.startsWith('B');
    for (let at = 0; at < words.length; at++) {
      const word = words[at];
      words[at] = opaque | (swapped ? (word & 0xff00ff00) | ((word >>> 16) & 255) | ((word & 255) << 16) : word);
    }
    return new Uint8Array(words.buffer);
  } finally {
    frame?.close();
  }
}

function readThroughCanvas(bitmap: ImageBitmap): Uint8Array {
  const context = new OffscreenCanvas(bitmap.width, bitmap.height).getContext('2d', { willReadFrequently: true });
  if (!context) throw new Error('this browser cannot read an image in a worker');
  context.drawImage(bitmap, 0, 0);
  return new Uint8Array(context.getImageData(0, 0, bitmap.width, bitmap.height).data.buffer);
}
