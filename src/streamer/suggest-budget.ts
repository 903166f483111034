import { MIB } from '../model/bytes.ts';

/** A view of the furnished Sponza needs 114 MiB of RGBA8 at 1280×720, which is about 130 bytes a pixel. */
const BYTES_PER_PIXEL = 128;
const LEAST_MIB = 32;
/** A sixteenth of the device's memory, since decodes, the engine and the browser come on top. */
const MIB_PER_DEVICE_GIB = 64;

declare const navigator: { deviceMemory?: number; maxTouchPoints?: number } | undefined;

/**
 * A first `budgetBytes` for a canvas that has its size: 128 bytes a pixel, at least 32 MiB, and at most a sixteenth of the
 * device's memory. Where the browser does not tell that, a touch screen is taken to mean 2 GiB, and none 8 GiB.
 */
export function suggestBudget({ width, height }: { readonly width: number; readonly height: number }): number {
  if (!(width * height >= 0)) throw new Error('mipstream: suggestBudget() takes a canvas.');
  const { maxTouchPoints, deviceMemory = maxTouchPoints ? 2 : 8 } = typeof navigator === 'object' ? navigator : {};
  const wanted = Math.max(Math.ceil((BYTES_PER_PIXEL * width * height) / MIB), LEAST_MIB);
  return MIB * Math.min(wanted, MIB_PER_DEVICE_GIB * deviceMemory);
}
