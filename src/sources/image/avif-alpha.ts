import { tagAt } from './image-header.ts';

/** The most by which taking full-range values for limited-range ones changes any. */
const MOST_RANGE_ERROR = 21;

/** An AVIF changed so that its picture is its alpha, in grey. Undefined if it has no alpha that is an image of its own. */
export async function alphaAsPicture(file: Blob): Promise<Blob | undefined> {
  const bytes = new Uint8Array(await file.arrayBuffer());
  const view = new DataView(bytes.buffer);
  /** Where the contents of the first such box start. */
  const find = (name: string, start: number): number => {
    let at = start;
    while (tagAt(bytes, at + 4) !== name) at += Math.max(view.getUint32(at), 8);
    return at + 8;
  };
  try {
    // Each of these three begins with a version and flags. In version 0, an item's id has two bytes.
    const meta = find('meta', 0) + 4;
    const [primary, references] = [find('pitm', meta), find('iref', meta)];
    const link = find('auxl', references + 4);
    if (bytes[primary] !== 0 || bytes[references] !== 0) return undefined;
    view.setUint16(primary + 4, view.getUint16(link));
    // A decoder passes over a reference of a kind that it does not know.
    bytes[link - 1] = 0x5f;
    return new Blob([bytes]);
  } catch {
    return undefined;
  }
}

/** Takes the alpha of RGBA texels from that picture, unless the two differ by more than a wrong range explains. */
export function takeAlpha(texels: Uint8Array, grey: Uint8Array): void {
  if (grey.length !== texels.length) return;
  for (let at = 3; at < texels.length; at += 4) if (Math.abs(texels[at] - grey[at - 2]) > MOST_RANGE_ERROR) return;
  for (let at = 3; at < texels.length; at += 4) texels[at] = grey[at - 2];
}
