import sharp from 'sharp';
import type { ImageUsage } from '../../gltf/texture-uses.ts';
import { levelWithin, TAIL_SIZE } from '../../model/mips/chain.ts';
import { filterFor } from '../../sources/file-source.ts';
import { fileKind } from '../../sources/files/file-kind.ts';
import { filterLevels } from '../../sources/image/mip-filter.ts';
import { convertTexels } from '../../sources/image/texels.ts';
import { parseHeader, slice } from '../../sources/ktx2/header.ts';
import { inflate } from '../../sources/ktx2/inflate.ts';

const MAX_SOURCE_SIZE = 8192;

/** RGBA8. */
export interface Pixels {
  width: number;
  height: number;
  data: Uint8Array;
}

export interface PreparedImage {
  sourceWidth: number;
  sourceHeight: number;
  width: number;
  height: number;
  hasAlpha: boolean;
  /** The whole chain, filtered as the runtime filters an ordinary image. */
  levels: Uint8Array[];
}

/** The nearest size whose every level, down to the tail, is whole 4×4 blocks. */
export function legalSize(width: number, height: number): [number, number] {
  const step = 4 << levelWithin(width, height, TAIL_SIZE);
  const round = (size: number): number => step * Math.max(1, Math.round(size / step));
  return [round(width), round(height)];
}

export async function prepareImage({ bytes, usage }: { bytes: Uint8Array; usage: ImageUsage }): Promise<PreparedImage> {
  const source = await (fileKind(bytes) === 'ktx2' ? decodeKtx2(bytes) : decodeOrdinary(bytes));
  const [width, height] = legalSize(source.width, source.height);
  const base = width === source.width && height === source.height ? source.data : await resize(source, width, height);
  let hasAlpha = false;
  for (let at = 3; at < base.length; at += 4) {
    if (usage.usage === 'normal') base[at] = 255;
    hasAlpha ||= base[at] < 255;
  }
  const coarser = filterLevels(
    base,
    width,
    height,
    { type: 'u8', channels: 4, srgb: usage.usage === 'color' },
    filterFor(usage),
  );
  return {
    sourceWidth: source.width,
    sourceHeight: source.height,
    width,
    height,
    hasAlpha,
    levels: [base, ...coarser],
  };
}

function checkSize({ width, height }: { width: number; height: number }): void {
  if (Math.max(width, height) <= MAX_SOURCE_SIZE) return;
  throw new Error(`it is ${width}×${height}; the limit for baking is ${MAX_SOURCE_SIZE} on a side`);
}

async function decodeOrdinary(bytes: Uint8Array): Promise<Pixels> {
  // glTF says to ignore colour profiles.
  const image = sharp(bytes, { ignoreIcc: true, failOn: 'error', limitInputPixels: false });
  checkSize(await image.metadata());
  const { data, info } = await image.toColourspace('srgb').ensureAlpha().raw().toBuffer({ resolveWithObject: true });
  return { width: info.width, height: info.height, data: new Uint8Array(data) };
}

async function decodeKtx2(bytes: Uint8Array): Promise<Pixels> {
  const { chain, format, supercompression, levels, swizzle, orientation } = parseHeader(bytes, bytes.length);
  const isPlain = 'texels' in format && format.texels.type === 'u8' && !format.swizzle && format.texels.channels > 2;
  if (!isPlain || chain.layers > 1 || swizzle !== 'rgba' || orientation !== 'rd') {
    throw new Error('of KTX2 files, only Basis and plain 2D RGB8 or RGBA8 can be baked; bake it from its source image');
  }
  checkSize(chain);
  const { width, height, block } = chain;
  const texels = await inflate(supercompression, slice(bytes, levels[0]).slice(), width * height * block.bytes);
  return { width, height, data: convertTexels(texels, format.texels, { ...format.texels, channels: 4 }) };
}

/** Channel by channel, because sharp would premultiply, and a fourth channel is not always opacity. */
async function resize({ width, height, data }: Pixels, toWidth: number, toHeight: number): Promise<Uint8Array> {
  const result = new Uint8Array(4 * toWidth * toHeight);
  const plane = new Uint8Array(width * height);
  for (let channel = 0; channel < 4; channel++) {
    for (let at = 0; at < plane.length; at++) plane[at] = data[4 * at + channel];
    const image = sharp(plane, { raw: { width, height, channels: 1 } }).resize(toWidth, toHeight, { fit: 'fill' });
    const resized = await image.extractChannel(0).raw().toBuffer();
    for (let at = 0; at < resized.length; at++) result[4 * at + channel] = resized[at];
  }
  return result;
}
