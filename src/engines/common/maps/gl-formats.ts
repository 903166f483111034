import type { TextureShape } from 'mipstream';

/** The compressed formats by their numbers in WebGL, which three.js uses on WebGPU too. Each list begins at its key. */
const FAMILIES: Record<number, string> = {
  33776: 'bc1-rgba-unorm bc1-rgba-unorm bc2-rgba-unorm bc3-rgba-unorm',
  36196: 'etc2-rgb8unorm',
  36283: 'bc4-r-unorm bc4-r-snorm bc5-rg-unorm bc5-rg-snorm',
  36492: 'bc7-rgba-unorm',
  37488: 'eac-r11unorm eac-r11snorm eac-rg11unorm eac-rg11snorm etc2-rgb8unorm',
  37496: 'etc2-rgba8unorm',
  37808: '4x4 5x4 5x5 6x5 6x6 8x5 8x6 8x8 10x5 10x6 10x8 10x10 12x10 12x12'.replace(/\S+/g, 'astc-$&-unorm'),
};

/** Undefined for any other, and for the formats that hold HDR. */
export function compressedFormatOf(glFormat: number): TextureShape['format'] | undefined {
  const formats = Object.entries(FAMILIES).map(([first, names]) => names.split(' ')[glFormat - Number(first)]);
  return formats.find(Boolean) as TextureShape['format'] | undefined;
}
