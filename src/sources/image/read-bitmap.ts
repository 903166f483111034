import { checkLevelSize } from '../limits.ts';
import { DAMAGED } from './image-header.ts';
import { stripMetadata } from './strip-metadata.ts';

/** RGBA8 with straight alpha. */
export interface Texels {
  width: number;
  height: number;
  data: Uint8Array;
}

/** A way to get at the texels that the browser has decoded. It throws where it cannot. */
export type Route = (bitmap: ImageBitmap) => Promise<Uint8Array>;

/** A PNG of three texels of (200, 100, 50), whose alphas are 255, 3 and 0. */
const KNOWN_IMAGE =
  'iVBORw0KGgoAAAANSUhEUgAAAAMAAAABCAYAAAAb4BS0AAAAFUlEQVR4nGM4kWL0/0SKEfOJFCMGACeLBR0SxHw+AAAAAElFTkSuQmCC';
const KNOWN_TEXELS = [255, 3, 0].flatMap((alpha) => [200, 100, 50, alpha]);

/** Undefined if the route fails. Throws if the file is at fault. */
export async function readBitmap(file: Blob, route: Route): Promise<Texels | undefined> {
  // glTF says to ignore colour profiles.
  const options = { premultiplyAlpha: 'none', colorSpaceConversion: 'none' } as const;
  const bitmap = await createImageBitmap(await stripMetadata(file), options).catch(() => {
    throw new Error(DAMAGED);
  });
  try {
    const { width, height } = bitmap;
    // The data of a GIF or an AVIF can be larger than its header says.
    checkLevelSize(width, height, width * height * 4);
    const data = await route(bitmap).catch(() => undefined);
    return data && { width, height, data };
  } finally {
    bitmap.close();
  }
}

/**
 * Which texels of a known image come through a route unchanged. Browsers premultiply, which destroys the colour of
 * transparent texels, or add noise against fingerprinting, and no feature test tells.
 */
export async function fidelityOf(route: Route): Promise<'all' | 'opaque' | 'none'> {
  const file = new Blob([Uint8Array.from(atob(KNOWN_IMAGE), (letter) => letter.charCodeAt(0))]);
  const texels = await readBitmap(file, route);
  const firstWrong = KNOWN_TEXELS.findIndex((value, at) => texels?.data[at] !== value);
  return firstWrong < 0 ? 'all' : firstWrong < 4 ? 'none' : 'opaque';
}

/** The fastest route, and one that need not premultiply. */
export async function throughVideoFrame(bitmap: ImageBitmap): Promise<Uint8Array> {
  const frame = new VideoFrame(bitmap, { timestamp: 0 });
  try {
    const format = frame.format ?? '';
    if (!/^(RGB|BGR)[AX]$/.test(format)) throw new Error(format);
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
    frame.close();
  }
}
