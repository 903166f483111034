import { jpegSegments, tagAt } from './image-header.ts';

/**
 * The file without the metadata by which a browser would turn it. No option of `createImageBitmap` does that in every
 * browser: `imageOrientation: 'none'` is, to most, the old name of `from-image`.
 */
export async function stripExif(file: Blob): Promise<Blob> {
  const bytes = new Uint8Array(await file.arrayBuffer());
  if (bytes[0] === 0xff) {
    // APP1, which holds EXIF and XMP, becomes a comment.
    for (const at of jpegSegments(bytes)) if (bytes[at + 1] === 0xe1) bytes[at + 1] = 0xfe;
    return new Blob([bytes]);
  }
  if (tagAt(bytes, 12) === 'VP8X') {
    // The flags for EXIF and XMP.
    bytes[20] &= ~12;
    return new Blob([bytes]);
  }
  if (tagAt(bytes, 12) === 'IHDR') {
    const view = new DataView(bytes.buffer);
    for (let at = 8, end = 0; at + 12 <= bytes.length; at = end) {
      end = at + 12 + view.getUint32(at);
      if (tagAt(bytes, at + 4) === 'eXIf') return new Blob([file.slice(0, at), file.slice(end)]);
    }
  }
  return file;
}
