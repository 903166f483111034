import { tagAt } from './image-header.ts';

const AVIF_ALPHA = 'urn:mpeg:mpegB:cicp:systems:auxiliary:alpha';
/** AVIF's boxes come before its data, and are small. */
const AVIF_HEAD_BYTES = 2 ** 16;

/**
 * A WebP or an AVIF changed so that a decoder finds no alpha in it, and so has nothing to premultiply its colours by.
 * Any other file comes back as it is.
 */
export async function withoutAlpha(file: Blob): Promise<Blob> {
  const bytes = new Uint8Array(await file.arrayBuffer());
  const view = new DataView(bytes.buffer);
  if (tagAt(bytes, 0) === 'RIFF') {
    for (let at = 12; at + 13 <= bytes.length; at += 8 + 2 * Math.ceil(view.getUint32(at + 4, true) / 2)) {
      const name = tagAt(bytes, at);
      // Two flags that say that there is alpha, and the chunk that holds it for a lossy image.
      if (name === 'VP8X') bytes[at + 8] &= ~0x10;
      if (name === 'VP8L') bytes[at + 12] &= ~0x10;
      if (name === 'ALPH') bytes[at] = 0x5f;
    }
  } else if (tagAt(bytes, 4) === 'ftyp') {
    // Alpha is a second image, known by this name.
    const at = new TextDecoder('latin1').decode(bytes.subarray(0, AVIF_HEAD_BYTES)).indexOf(AVIF_ALPHA);
    if (at >= 0) bytes.set(new TextEncoder().encode('depth'), at + AVIF_ALPHA.lastIndexOf('alpha'));
  }
  return new Blob([bytes]);
}
