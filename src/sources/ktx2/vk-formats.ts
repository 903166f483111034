import { type Block, blockOf } from '../../mips/formats.ts';
import { type TexelLayout, texelBytes } from '../image/texels.ts';

/** A format that a KTX2 file can store directly. */
export type StoredFormat =
  /** Texels that the CPU can convert and filter. */
  | { texels: TexelLayout; swizzle?: string }
  /** Blocks or packed texels that go to the GPU as they are. */
  | { gpuFormat: GPUTextureFormat; swizzle?: string };

/** By VkFormat number. */
const FORMATS = new Map<number, StoredFormat>();

// UNORM and SRGB of R8, RG8, RGB8, BGR8, RGBA8 and BGRA8.
for (const [index, channels] of [1, 2, 3, 3, 4, 4].entries()) {
  const swizzle = index === 3 || index === 5 ? 'bgra' : undefined;
  FORMATS.set(9 + 7 * index, { texels: { type: 'u8', channels }, swizzle });
  FORMATS.set(15 + 7 * index, { texels: { type: 'u8', channels, srgb: true }, swizzle });
}
for (let channels = 1; channels <= 4; channels++) {
  FORMATS.set(63 + 7 * channels, { texels: { type: 'u16', channels } });
  FORMATS.set(69 + 7 * channels, { texels: { type: 'f16', channels } });
  FORMATS.set(97 + 3 * channels, { texels: { type: 'f32', channels } });
}
FORMATS.set(64, { gpuFormat: 'rgb10a2unorm' });
FORMATS.set(122, { gpuFormat: 'rg11b10ufloat' });
FORMATS.set(123, { texels: { type: 'rgb9e5', channels: 3 } });

// From 131 on, the block formats come in pairs.
const unormAndSrgb = (name: string): string[] => [`${name}unorm`, `${name}unorm-srgb`];
const unormAndSnorm = (name: string): string[] => [`${name}unorm`, `${name}snorm`];
const ASTC_BLOCKS = '4x4 5x4 5x5 6x5 6x6 8x5 8x6 8x8 10x5 10x6 10x8 10x10 12x10 12x12'.split(' ');
const BLOCK_FORMATS = [
  ['bc1-rgba-', 'bc1-rgba-', 'bc2-rgba-', 'bc3-rgba-'].map(unormAndSrgb),
  ['bc4-r-', 'bc5-rg-'].map(unormAndSnorm),
  ['bc6h-rgb-ufloat', 'bc6h-rgb-float'],
  ['bc7-rgba-', 'etc2-rgb8', 'etc2-rgb8a1', 'etc2-rgba8'].map(unormAndSrgb),
  ['eac-r11', 'eac-rg11'].map(unormAndSnorm),
  ASTC_BLOCKS.map((block) => unormAndSrgb(`astc-${block}-`)),
].flat(2) as GPUTextureFormat[];
// The first pair is BC1 without alpha, which WebGPU lacks.
for (const [index, gpuFormat] of BLOCK_FORMATS.entries()) {
  FORMATS.set(131 + index, { gpuFormat, swizzle: index < 2 ? 'rgb1' : undefined });
}

export function storedFormatOf(vkFormat: number): StoredFormat | undefined {
  return FORMATS.get(vkFormat);
}

export function storedBlock(format: StoredFormat): Block {
  return 'texels' in format ? { width: 1, height: 1, bytes: texelBytes(format.texels) } : blockOf(format.gpuFormat);
}
