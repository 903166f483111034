import { MAX_TEXTURE_SIZE } from '../model/mips/chain.ts';

/** The most bytes that one level may decompress or decode to: 16384² at four bytes a texel. */
export const MAX_LEVEL_BYTES = 2 ** 30;
/** The most bytes of a KTX2 file's header, metadata and global data. */
export const MAX_HEADER_BYTES = 2 ** 24;
/** The most layers, cube faces counted, in one texture. */
export const MAX_LAYERS = 2048;

/** @param bytes What the finest level takes once it is decoded. */
export function checkLevelSize(width: number, height: number, bytes: number): void {
  if (Math.max(width, height) <= MAX_TEXTURE_SIZE && bytes <= MAX_LEVEL_BYTES) return;
  throw new Error(
    `the image is ${width}×${height}, past the limits of ${MAX_TEXTURE_SIZE} on a side and 1 GiB decoded`,
  );
}
