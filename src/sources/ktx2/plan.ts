import { type Capabilities, checkFormat } from '../../backends/webgpu/device-support.ts';
import { type Chain, fullLevelCount, isBlockAligned, levelBytes, levelWithin } from '../../model/mips/chain.ts';
import { blockOf } from '../../model/mips/formats.ts';
import type { TextureShape } from '../../model/source.ts';
import type { TexelLayout } from '../image/texels.ts';
import { checkLevelSize } from '../limits.ts';
import type { BasisFormat, Ktx2Header } from './header.ts';

/** Basis Universal's numbers for the formats that it transcodes to. */
export const BASIS_TARGET = { etc1: 0, etc2: 1, bc7: 6, astc: 10, rgba8: 13, bc6h: 22, rgbaHalf: 25 } as const;
/** Blocks on a side of the scratch texture through which the GPU decodes. */
const SCRATCH_BLOCKS = 32;

/** How a file's levels become a GPU texture's on one device. */
export interface Plan {
  shape: TextureShape & { levelCount: number };
  basisTarget?: number;
  /** Uncompressed texels, which can be converted, and filtered to make the levels that the file lacks. */
  texels?: { from: TexelLayout; to: TexelLayout };
}

/** Throws if the device lacks the format, or if a level grows past the limits on its way there. */
export function planFor(header: Ktx2Header, device: Capabilities, isNormalMap: boolean): Plan {
  const { chain } = header;
  const finest = Math.min(levelWithin(chain.width, chain.height, device.maxSize), chain.levelCount - 1);
  const plan = choosePlan(header, device, isNormalMap, finest);
  checkLevelSize(chain.width, chain.height, decodedBytes(chain, plan.shape.format, finest));
  return plan;
}

export function decodedBytes(chain: Chain, format: GPUTextureFormat, level: number): number {
  return levelBytes({ ...chain, block: blockOf(format) }, level);
}

/** @param finest The finest stored level that will be read. */
function choosePlan(header: Ktx2Header, device: Capabilities, isNormalMap: boolean, finest: number): Plan {
  const { chain, format, orientation } = header;
  const { width, height, layers, levelCount } = chain;
  const fitsBlocks = device.has('texture-compression-unaligned') || isBlockAligned(chain, finest);
  const common = { width, height, layers, levelCount, flipX: orientation[0] === 'l', flipY: orientation[1] === 'u' };
  const swizzle = (stored = 'rgba', hasTwoChannels = false): string => {
    const [red, green, blue, alpha] = [...header.swizzle].map((source) => stored['rgba'.indexOf(source)] ?? source);
    if (!isNormalMap || !(hasTwoChannels || blue === '0' || blue === '1')) return red + green + blue + alpha;
    // "rrrg" says where x and y are stored, and is no normal if it is applied.
    return red === green ? `${stored[0]}${stored[1]}z1` : `${red}${green}z1`;
  };

  if ('codec' in format) {
    const [basisTarget, gpuFormat] = transcodeTarget(format, (feature) => fitsBlocks && device.has(feature));
    const stored = { rgb: 'rgba', rgba: 'rgba', rrr: 'rgba', rrrg: 'ra01', rg: 'rg01' }[format.channels];
    return { basisTarget, shape: { ...common, format: gpuFormat, swizzle: swizzle(stored, stored.endsWith('01')) } };
  }

  if ('texels' in format) {
    const from = format.texels;
    const fullCount = fullLevelCount(width, height);
    const to = uploadLayout(from, levelCount < fullCount, device);
    const shape = { ...common, levelCount: fullCount, format: gpuFormatOf(to) };
    return { texels: { from, to }, shape: { ...shape, swizzle: swizzle(format.swizzle, from.channels === 2) } };
  }

  const { gpuFormat } = format;
  checkFormat(gpuFormat, device);
  const signed = isNormalMap && gpuFormat.endsWith('snorm');
  const shape = { ...common, format: gpuFormat, signed, swizzle: swizzle(format.swizzle, /-rg(-|11)/.test(gpuFormat)) };
  // WebGL takes some families of blocks at any size.
  if (fitsBlocks || device.has(`unaligned-${gpuFormat.split('-')[0]}`)) return { shape };
  // This device cannot create a compressed texture of this size, but it can decode the blocks into a plain one.
  const { block } = chain;
  const scratch = { width: SCRATCH_BLOCKS * block.width, height: SCRATCH_BLOCKS * block.height, format: gpuFormat };
  const plain = /float|snorm/.test(gpuFormat)
    ? 'rgba16float'
    : gpuFormat.endsWith('srgb')
      ? 'rgba8unorm-srgb'
      : 'rgba8unorm';
  return { shape: { ...shape, format: plain, rendered: true, scratch } };
}

/** BC comes first: some desktop drivers offer the other two only by unpacking them, which no budget can see. */
function transcodeTarget(format: BasisFormat, has: Capabilities['has']): [number, GPUTextureFormat] {
  const { codec, channels, srgb } = format;
  const [bc, astc, etc2] = ['bc', 'astc', 'etc2'].map((family) => has(`texture-compression-${family}`));
  if (codec === 'uastc-hdr')
    return bc ? [BASIS_TARGET.bc6h, 'bc6h-rgb-ufloat'] : [BASIS_TARGET.rgbaHalf, 'rgba16float'];
  const suffix = srgb ? '-srgb' : '';
  if (bc) return [BASIS_TARGET.bc7, `bc7-rgba-unorm${suffix}`];
  // ETC1S is a subset of ETC2, and UASTC of ASTC, so those lose nothing.
  if (astc && (codec === 'uastc' || !etc2)) return [BASIS_TARGET.astc, `astc-4x4-unorm${suffix}`];
  if (!etc2) return [BASIS_TARGET.rgba8, `rgba8unorm${suffix}`];
  const hasAlpha = channels === 'rgba' || channels === 'rrrg';
  return hasAlpha ? [BASIS_TARGET.etc2, `etc2-rgba8unorm${suffix}`] : [BASIS_TARGET.etc1, `etc2-rgb8unorm${suffix}`];
}

/** WebGPU has no three-channel formats, no sRGB with fewer than four, and filters 16-bit integers on no default device. */
function uploadLayout(stored: TexelLayout, makesLevels: boolean, device: Capabilities): TexelLayout {
  const { type, srgb } = stored;
  if (type === 'rgb9e5' && !makesLevels) return stored;
  const channels = stored.channels === 3 || srgb ? 4 : stored.channels;
  const keepsType = type === 'u8' || (type === 'f32' && device.has('float32-filterable'));
  return { type: keepsType ? type : 'f16', channels, srgb };
}

function gpuFormatOf({ type, channels, srgb }: TexelLayout): GPUTextureFormat {
  if (type === 'rgb9e5') return 'rgb9e5ufloat';
  const encoding = type === 'u8' ? `8unorm${srgb ? '-srgb' : ''}` : `${type.slice(1)}float`;
  return ('rgba'.slice(0, channels) + encoding) as GPUTextureFormat;
}
