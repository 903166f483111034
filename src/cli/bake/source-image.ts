import sharp, { type Sharp } from 'sharp';
import { fileKind } from '../../sources/files/file-kind.ts';
import { readImageHeader } from '../../sources/image/image-header.ts';
import { convertTexels } from '../../sources/image/texels.ts';
import { parseHeader, slice } from '../../sources/ktx2/header.ts';
import { inflate } from '../../sources/ktx2/inflate.ts';

/** Baking holds several copies of an image, so it stops short of the runtime's limits: at 8192², or 16384×4096. */
const MAX_SOURCE_TEXELS = 2 ** 26;

/** RGBA8. */
export interface Pixels {
  width: number;
  height: number;
  data: Uint8Array;
}

interface Source extends Pixels {
  /** Only a KTX2 file says. For the others, the use decides. */
  srgb?: boolean;
}

/** Why something that is not at fault cannot be done. */
export interface Refusal {
  reason: string;
}

export function isKtx2(bytes: Uint8Array): boolean {
  return Buffer.from(bytes.subarray(0, 7)).toString('latin1') === '\xabKTX 20';
}

/** The texels that the runtime would read from the same file. Throws where the runtime would refuse it too. */
export function decodeSource(bytes: Uint8Array): Promise<Source | Refusal> {
  return fileKind(bytes) === 'ktx2' ? decodeKtx2(bytes) : decodeOrdinary(bytes);
}

function refuseSize({ width, height }: { width: number; height: number }): Refusal | undefined {
  if (width * height <= MAX_SOURCE_TEXELS) return undefined;
  return { reason: `it is ${width}×${height}; the limit for baking is as many texels as 8192×8192` };
}

async function decodeOrdinary(bytes: Uint8Array): Promise<Pixels | Refusal> {
  const header = await readImageHeader(new Blob([bytes.slice()]));
  if (header.format === 'BMP') return { reason: 'BMP cannot be baked; save it as PNG' };
  const refusal = refuseSize(header);
  if (refusal) return refusal;
  const { image, isCmyk } = await openAsRgba(bytes, MAX_SOURCE_TEXELS);
  const pixels = await pixelsOf(image);
  if (isCmyk) multiplyInks(pixels.data);
  return pixels;
}

/** An ordinary image with four bytes a texel. Those of a CMYK image still need `multiplyInks`. */
export async function openAsRgba(
  source: string | Uint8Array,
  limitInputPixels: number,
): Promise<{ image: Sharp; isCmyk: boolean }> {
  // glTF says to ignore colour profiles.
  const image = sharp(source, { ignoreIcc: true, failOn: 'error', limitInputPixels });
  const isCmyk = (await image.metadata()).space === 'cmyk';
  if (isCmyk) return { image: image.pipelineColourspace('cmyk').toColourspace('cmyk'), isCmyk };
  return { image: image.toColourspace('srgb').ensureAlpha(), isCmyk };
}

/** sharp would go through a printer's profile. Browsers only multiply the inks out. */
export function multiplyInks(data: Uint8Array): void {
  for (let at = 0; at < data.length; at += 4) {
    const light = 255 - data[at + 3];
    for (let ink = at; ink < at + 3; ink++) data[ink] = Math.floor(((255 - data[ink]) * light) / 255);
    data[at + 3] = 255;
  }
}

async function pixelsOf(image: Sharp): Promise<Pixels> {
  const { data, info } = await image.raw().toBuffer({ resolveWithObject: true });
  return { width: info.width, height: info.height, data: new Uint8Array(data) };
}

async function decodeKtx2(bytes: Uint8Array): Promise<Source | Refusal> {
  const { chain, format, supercompression, levels, swizzle, orientation } = parseHeader(bytes, bytes.length);
  const isPlain = 'texels' in format && format.texels.type === 'u8' && !format.swizzle && format.texels.channels > 2;
  if (!isPlain || chain.layers > 1 || swizzle !== 'rgba' || orientation !== 'rd') {
    return {
      reason: 'of KTX2 files, only Basis and plain 2D RGB8 or RGBA8 can be baked; bake it from its source image',
    };
  }
  const refusal = refuseSize(chain);
  if (refusal) return refusal;
  const { width, height, block } = chain;
  const texels = await inflate(supercompression, slice(bytes, levels[0]).slice(), width * height * block.bytes);
  const data = new Uint8Array(convertTexels(texels, format.texels, { ...format.texels, channels: 4 }));
  return { width, height, data, srgb: Boolean(format.texels.srgb) };
}
