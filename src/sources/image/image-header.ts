import { readBlob } from '../files/byte-file.ts';
import { checkLevelSize } from '../limits.ts';

export interface ImageHeader {
  format: 'PNG' | 'JPEG' | 'WEBP' | 'AVIF' | 'GIF' | 'BMP';
  width: number;
  height: number;
}

export const DAMAGED = 'the image could not be decoded; it is damaged or cut short';

/**
 * The one rule for an ordinary image, in the runtime and the commands alike. Its size and orientation are those of the
 * stored texels: EXIF is ignored, as in glTF, and as sharp does by default. Only AVIF's own rotation and mirror boxes
 * apply, which no decoder lets us skip. Throws, with nothing decoded, if there is no size or it is past the limits.
 */
export async function readImageHeader(file: Blob, checkSize = checkLevelSize): Promise<ImageHeader> {
  // Any amount of metadata may come before the size.
  for (let length = 2 ** 16; ; length *= 16) {
    const header = parse(await readBlob(file, 0, length));
    if (header?.width && header.height) {
      checkSize(header.width, header.height, header.width * header.height * 4);
      return header;
    }
    if (length >= file.size) throw new Error(DAMAGED);
  }
}

/** Undefined if the bytes end before the size. */
function parse(bytes: Uint8Array): ImageHeader | undefined {
  const view = new DataView(bytes.buffer);
  const tag = (at: number): string => tagAt(bytes, at);
  const big = (at: number): number => view.getUint32(at);
  const little = (at: number): number => view.getInt32(at, true);
  const sized = (format: ImageHeader['format'], width: number, height: number) => ({ format, width, height });
  try {
    if (bytes[0] === 0xff) {
      const frame = jpegSegments(bytes).find(
        (at) => bytes[at + 1] >> 4 === 0xc && (bytes[at + 1] & 3 || bytes[at + 1] === 0xc0),
      );
      return frame ? sized('JPEG', view.getUint16(frame + 7), view.getUint16(frame + 5)) : undefined;
    }
    if (tag(12) === 'IHDR') return sized('PNG', big(16), big(20));
    if (tag(12) === 'VP8 ') return sized('WEBP', little(26) & 0x3fff, (little(26) >> 16) & 0x3fff);
    if (tag(12) === 'VP8L') return sized('WEBP', (little(21) & 0x3fff) + 1, ((little(21) >> 14) & 0x3fff) + 1);
    if (tag(12) === 'VP8X') return sized('WEBP', (little(23) >>> 8) + 1, (little(26) >>> 8) + 1);
    if (tag(0) === 'GIF8') return sized('GIF', little(6) & 0xffff, little(6) >>> 16);
    if (tag(4) !== 'ftyp') {
      if (bytes[0] !== 0x42) return undefined;
      // The oldest header has sides of 16 bits. A negative height means that the top row comes first.
      return little(14) === 12
        ? sized('BMP', little(18) & 0xffff, little(18) >>> 16)
        : sized('BMP', Math.abs(little(18)), Math.abs(little(22)));
    }
    let meta = 0;
    while (tag(meta + 4) !== 'meta') meta += Math.max(8, big(meta));
    // Tiles and thumbnails have sizes too; the picture's is the largest.
    let [width, height, turns] = [0, 0, 0];
    for (let at = meta; at + 8 < meta + big(meta); at++) {
      const box = big(at) < 21 && tag(at + 4);
      if (box === 'ispe' && big(at + 12) * big(at + 16) > width * height)
        [width, height] = [big(at + 12), big(at + 16)];
      if (box === 'irot') turns = bytes[at + 8];
    }
    return turns & 1 ? sized('AVIF', height, width) : sized('AVIF', width, height);
  } catch {
    return undefined;
  }
}

export function tagAt(bytes: Uint8Array, at: number): string {
  return String.fromCharCode(...bytes.subarray(at, at + 4));
}

/** Where each segment before the first scan starts. Like decoders, it steps over padding and stray bytes. */
export function jpegSegments(bytes: Uint8Array): number[] {
  const starts: number[] = [];
  for (let at = 2; at + 4 <= bytes.length; ) {
    const marker = bytes[at] === 0xff ? bytes[at + 1] : 0;
    if (marker === 0xda) break;
    const hasLength = marker >= 0xc0 && marker < 0xff && (marker < 0xd0 || marker > 0xd9);
    if (hasLength) starts.push(at);
    at += hasLength ? 2 + (bytes[at + 2] << 8) + bytes[at + 3] : 1;
  }
  return starts;
}

/** Each chunk whole: length, name, data and checksum. */
export function pngChunks(bytes: Uint8Array<ArrayBuffer>): Uint8Array<ArrayBuffer>[] {
  const view = new DataView(bytes.buffer);
  const chunks: Uint8Array<ArrayBuffer>[] = [];
  for (let at = 8, end = 0; at + 12 <= bytes.length; at = end) {
    end = at + 12 + view.getUint32(at);
    chunks.push(bytes.subarray(at, end));
  }
  return chunks;
}
