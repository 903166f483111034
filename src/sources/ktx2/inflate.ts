import { Decompress } from 'fzstd';
import { messageOf } from '../../model/source.ts';
import type { Ktx2Header } from './header.ts';

/** Zstd's window at its highest level. A frame that asks for more would be allocated before a byte is read. */
const MAX_ZSTD_WINDOW = 2 ** 27;

/** Undoes Zstd or zlib, and returns other data as it is. It stops as soon as the data passes `size`, so that a small file cannot fill the memory. */
export async function inflate(
  scheme: Ktx2Header['supercompression'],
  data: Uint8Array,
  size: number,
): Promise<Uint8Array> {
  if (scheme !== 'zstd' && scheme !== 'zlib') return data;
  const result = new Uint8Array(size);
  let length = 0;
  const append = (chunk: Uint8Array): void => {
    if (length + chunk.length > size) throw new Error(`it holds more than the ${size} bytes of the level`);
    result.set(chunk, length);
    length += chunk.length;
  };
  try {
    if (scheme === 'zstd') {
      if (zstdWindow(data) > Math.max(size, MAX_ZSTD_WINDOW)) throw new Error('its window is larger than the level');
      new Decompress(append).push(data, true);
    } else {
      const stream = new Blob([data as Uint8Array<ArrayBuffer>])
        .stream()
        .pipeThrough(new DecompressionStream('deflate'));
      const reader = stream.getReader();
      for (let chunk = await reader.read(); chunk.value; chunk = await reader.read()) append(chunk.value);
    }
    if (length < size) throw new Error(`it holds ${length} of the ${size} bytes of the level`);
  } catch (error) {
    throw new Error(`its ${scheme} data is damaged (${messageOf(error)})`);
  }
  return result;
}

/** From the frame header (RFC 8878): the window descriptor, or for a single segment the content size. */
function zstdWindow(frame: Uint8Array): number {
  const flags = frame[4];
  if (!(flags & 0x20)) return 2 ** (10 + (frame[5] >> 3)) * (1 + (frame[5] & 7) / 8);
  const at = 5 + [0, 1, 2, 4][flags & 3];
  return frame.subarray(at, at + 2 ** (flags >> 6)).reduceRight((value, byte) => value * 256 + byte, 0);
}
