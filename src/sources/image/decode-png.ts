import { concatBytes } from '../files/byte-file.ts';
import { inflate } from '../ktx2/inflate.ts';
import { DAMAGED, pngChunks, tagAt } from './image-header.ts';
import type { Texels } from './read-bitmap.ts';

/** By colour type: grey, RGB, palette, grey with alpha, RGBA. */
const CHANNELS: Record<number, number> = { 0: 1, 2: 3, 3: 1, 4: 2, 6: 4 };
const PALETTE = 3;
/** Each pass of an interlaced image: its first column and row, and its steps. */
const ADAM7 = [
  [0, 0, 8, 8],
  [4, 0, 8, 8],
  [0, 4, 4, 8],
  [2, 0, 4, 4],
  [0, 2, 2, 4],
  [1, 0, 2, 2],
  [0, 1, 1, 2],
];

/** Any PNG, with no help from a browser's decoder. Undefined for another format. Its size must have been checked. */
export async function decodePng(file: Blob): Promise<Texels | undefined> {
  const bytes = new Uint8Array(await file.arrayBuffer());
  if (tagAt(bytes, 12) !== 'IHDR') return undefined;
  const chunks = pngChunks(bytes);
  const dataOf = (name: string): Uint8Array =>
    concatBytes(chunks.filter((chunk) => tagAt(chunk, 4) === name).map((chunk) => chunk.subarray(8, -4)));
  const [width, height] = [16, 20].map((at) => new DataView(bytes.buffer).getUint32(at));
  const [depth, type, , , isInterlaced] = bytes.subarray(24);
  const channels = CHANNELS[type];
  if (!channels || ![1, 2, 4, 8, 16].includes(depth)) throw new Error(DAMAGED);

  const passes = (isInterlaced ? ADAM7 : [[0, 0, 1, 1]]).map(([left, top, stepX, stepY]) => {
    const columns = Math.ceil((width - left) / stepX);
    const rows = columns > 0 ? Math.ceil((height - top) / stepY) : 0;
    return { left, top, stepX, stepY, columns, rows, rowBytes: Math.ceil((columns * channels * depth) / 8) };
  });
  const size = passes.reduce((sum, { rows, rowBytes }) => sum + rows * (1 + rowBytes), 0);
  const filtered = await inflate('zlib', dataOf('IDAT'), size);
  const store = texelWriter(type, depth, dataOf('PLTE'), dataOf('tRNS'));

  const data = new Uint8Array(4 * width * height);
  let at = 0;
  for (const { left, top, stepX, stepY, columns, rows, rowBytes } of passes) {
    let above: Uint8Array = new Uint8Array(rowBytes);
    for (let y = 0; y < rows; y++, at += 1 + rowBytes) {
      const row = filtered.subarray(at + 1, at + 1 + rowBytes);
      unfilter(filtered[at], row, above, Math.ceil((channels * depth) / 8));
      const start = 4 * ((top + y * stepY) * width + left);
      if (channels === 4 && depth === 8 && stepX === 1) data.set(row, start);
      else for (let x = 0; x < columns; x++) store(row, x * channels, data, start + 4 * x * stepX);
      above = row;
    }
  }
  return { width, height, data };
}

function unfilter(filter: number, row: Uint8Array, above: Uint8Array, step: number): void {
  if (filter > 4) throw new Error(DAMAGED);
  for (let at = 0; filter > 0 && at < row.length; at++) {
    const left = at < step ? 0 : row[at - step];
    const up = above[at];
    if (filter < 4) row[at] += filter === 1 ? left : filter === 2 ? up : (left + up) >> 1;
    else row[at] += paeth(left, up, at < step ? 0 : above[at - step]);
  }
}

function paeth(left: number, up: number, corner: number): number {
  const fromLeft = Math.abs(up - corner);
  const fromUp = Math.abs(left - corner);
  const fromCorner = Math.abs(left + up - 2 * corner);
  return fromLeft <= fromUp && fromLeft <= fromCorner ? left : fromUp <= fromCorner ? up : corner;
}

/** @param transparency A palette's alphas; or else the one colour that is transparent, as 16-bit samples. */
function texelWriter(type: number, depth: number, palette: Uint8Array, transparency: Uint8Array) {
  const largest = 2 ** depth - 1;
  const word = (bytes: Uint8Array, index: number): number => (bytes[2 * index] << 8) | bytes[2 * index + 1];
  const sample = (row: Uint8Array, index: number): number =>
    depth === 16 ? word(row, index) : (row[(index * depth) >> 3] >> (8 - depth - ((index * depth) & 7))) & largest;
  const toByte = (value: number): number => (depth === 16 ? value >> 8 : (value * 255) / largest);
  const colorStep = type & 2 ? 1 : 0;

  return (row: Uint8Array, first: number, data: Uint8Array, to: number): void => {
    if (type === PALETTE) {
      const index = sample(row, first);
      for (let channel = 0; channel < 3; channel++) data[to + channel] = palette[3 * index + channel];
      data[to + 3] = transparency[index] ?? 255;
      return;
    }
    let isKey = transparency.length > 0;
    for (let channel = 0; channel < 3; channel++) {
      const value = sample(row, first + channel * colorStep);
      isKey &&= value === word(transparency, channel * colorStep);
      data[to + channel] = toByte(value);
    }
    data[to + 3] = type & 4 ? toByte(sample(row, first + CHANNELS[type] - 1)) : isKey ? 0 : 255;
  };
}
