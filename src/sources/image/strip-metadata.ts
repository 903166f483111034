import { concatBytes, freeBytes, promptCollection, readBlob } from '../files/byte-file.ts';
import { DAMAGED, jpegSegments, pngChunks, tagAt } from './image-header.ts';

/** Metadata that changes the picture comes this early in a file. */
const METADATA_BYTES = 2 ** 17;

/** A file as the browser is to decode it. */
export interface BareImage {
  blob: Blob;
  /** It surely has no alpha. */
  isOpaque: boolean;
  /** Nor any colour profile. */
  isPlain: boolean;
  /** Some browsers read the alpha of an AVIF as limited range, whatever the file says. */
  hasAvifAlpha?: boolean;
  resize?: ImageBitmapOptions;
}

/**
 * The file without the metadata by which a browser would turn it, or, but for an AVIF, change its colours.
 * No option of `createImageBitmap` does that in every browser: to most, `imageOrientation: 'none'` means
 * `from-image`. Throws if the file is cut short, since some browsers would silently show the part that is there.
 */
export async function stripMetadata(file: Blob): Promise<BareImage> {
  const bytes = new Uint8Array(await file.arrayBuffer());
  const parts = keptParts(file, bytes);
  // Chrome copies a blob that is cut up, and the copies of earlier files would pile up.
  if (parts.length > 1) promptCollection();
  const blob = new Blob(parts);
  const isPlain = bytes[0] === 0xff || isOpaqueWebp(bytes) || isOpaquePng(bytes);
  const isAvif = tagAt(bytes, 4) === 'ftyp';
  const hasAvifAlpha = isAvif && textOf(bytes).includes('auxC');
  freeBytes([bytes]);
  return { blob, isOpaque: isPlain || (isAvif && !hasAvifAlpha), isPlain, hasAvifAlpha };
}

/** Whether a browser may show the file otherwise than it is stored: turned by its EXIF tag, or by a profile other than sRGB. */
export async function mayBeShownOtherwise(file: Blob, heedsProfile: boolean): Promise<boolean> {
  const head = textOf(await readBlob(file, 0, METADATA_BYTES));
  const hasProfile = /ICC_PROFILE|ICCP|iCCP|colrprof/.test(head) && !/s\0?R\0?G\0?B/.test(head);
  // biome-ignore lint/suspicious/noControlCharactersInRegex: it is EXIF's entry for the orientation, in either byte order.
  const isTurned = /\x01\x12\0\x03\0\0\0\x01\0[\x02-\x08]|\x12\x01\x03\0\x01\0\0\0[\x02-\x08]\0/.test(head);
  return isTurned || (heedsProfile && hasProfile);
}

function textOf(bytes: Uint8Array): string {
  return new TextDecoder('latin1').decode(bytes.subarray(0, METADATA_BYTES));
}

/** Whether a PNG's or a WebP's header says so. Of WebP, only the extended and the lossless kind have that flag. */
export function hasAlphaChannel(bytes: Uint8Array): boolean {
  const kind = tagAt(bytes, 12);
  if (kind === 'IHDR') return bytes[25] >= 4;
  return (kind === 'VP8X' || kind === 'VP8L') && (bytes[kind === 'VP8X' ? 20 : 24] & 0x10) !== 0;
}

function isOpaqueWebp(bytes: Uint8Array): boolean {
  return ['VP8 ', 'VP8X', 'VP8L'].includes(tagAt(bytes, 12)) && !hasAlphaChannel(bytes);
}

function isOpaquePng(bytes: Uint8Array<ArrayBuffer>): boolean {
  const hasNoAlphaChannel = tagAt(bytes, 12) === 'IHDR' && bytes[25] < 4;
  return hasNoAlphaChannel && !pngChunks(bytes).some((chunk) => tagAt(chunk, 4) === 'tRNS');
}

function keptParts(file: Blob, bytes: Uint8Array<ArrayBuffer>): BlobPart[] {
  const view = new DataView(bytes.buffer);
  if (bytes[0] === 0xff) {
    const segments = jpegSegments(bytes);
    // A thumbnail has an end marker too, but before the last of the segments.
    const end = bytes.findLastIndex((byte, at) => byte === 0xd9 && bytes[at - 1] === 0xff);
    if (end < (segments.at(-1) ?? 0)) throw new Error(DAMAGED);
    // APP1 and APP2 hold EXIF, XMP and the profile.
    const dropped = segments.filter((at) => bytes[at + 1] === 0xe1 || bytes[at + 1] === 0xe2);
    if (dropped.length === 0) return [file];
    // Firefox tells the format from a blob's first part alone, so all that comes before the last segment is one part.
    const last = segments[segments.length - 1];
    const kept = segments.flatMap((at, index) =>
      dropped.includes(at) || at === last ? [] : [bytes.subarray(at, segments[index + 1])],
    );
    const rest = dropped.includes(last) ? last + 2 + view.getUint16(last + 2) : last;
    return [concatBytes([bytes.subarray(0, segments[0]), ...kept]), file.slice(rest)];
  }
  if (tagAt(bytes, 0) === 'RIFF' && view.getUint32(4, true) + 7 > bytes.length) throw new Error(DAMAGED);
  if (tagAt(bytes, 12) === 'VP8X') {
    // A profile's chunk follows this header, whose flags announce it, and EXIF and XMP too.
    const header = bytes.slice(0, 30);
    const profileBytes = tagAt(bytes, 30) === 'ICCP' ? 8 + 2 * Math.ceil(view.getUint32(34, true) / 2) : 0;
    header[20] &= ~0x2c;
    new DataView(header.buffer).setUint32(4, view.getUint32(4, true) - profileBytes, true);
    return [header, file.slice(30 + profileBytes)];
  }
  if (tagAt(bytes, 12) !== 'IHDR') return [file];
  const chunks = pngChunks(bytes);
  const last = chunks[chunks.length - 1];
  if (tagAt(last, 4) === 'IDAT' && view.getUint32(last.byteOffset) + 8 > last.length) throw new Error(DAMAGED);
  // Without an animation's chunks, every decoder shows the default image.
  const dropped = chunks.filter((chunk) => !/^([A-Z]|tRNS)/.test(tagAt(chunk, 4)));
  const starts = [0, ...dropped.map(({ byteOffset, length }) => byteOffset + length)];
  return starts.map((start, index) => file.slice(start, dropped[index]?.byteOffset));
}
