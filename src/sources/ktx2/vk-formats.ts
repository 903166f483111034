import { type Block, blockOf } from '../../model/mips/formats.ts';
import { type TexelLayout, texelBytes } from '../image/texels.ts';

/** A format that a KTX2 file can store directly. */
export type StoredFormat =
  /** Texels that the CPU can convert and filter. */
  | { texels: TexelLayout; swizzle?: string }
  /** Blocks or packed texels that go to the GPU as they are. */
  | { gpuFormat: GPUTextureFormat; swizzle?: string };

/** Numbers and names as in Vulkan's VkFormat. WebGPU has no BC1 without alpha, hence its swizzle. */
export const VK_FORMATS: readonly [vkFormat: number, name: string, stored: StoredFormat][] = [
  [9, 'R8_UNORM', { texels: { type: 'u8', channels: 1 } }],
  [15, 'R8_SRGB', { texels: { type: 'u8', channels: 1, srgb: true } }],
  [16, 'R8G8_UNORM', { texels: { type: 'u8', channels: 2 } }],
  [22, 'R8G8_SRGB', { texels: { type: 'u8', channels: 2, srgb: true } }],
  [23, 'R8G8B8_UNORM', { texels: { type: 'u8', channels: 3 } }],
  [29, 'R8G8B8_SRGB', { texels: { type: 'u8', channels: 3, srgb: true } }],
  [30, 'B8G8R8_UNORM', { texels: { type: 'u8', channels: 3 }, swizzle: 'bgra' }],
  [36, 'B8G8R8_SRGB', { texels: { type: 'u8', channels: 3, srgb: true }, swizzle: 'bgra' }],
  [37, 'R8G8B8A8_UNORM', { texels: { type: 'u8', channels: 4 } }],
  [43, 'R8G8B8A8_SRGB', { texels: { type: 'u8', channels: 4, srgb: true } }],
  [44, 'B8G8R8A8_UNORM', { texels: { type: 'u8', channels: 4 }, swizzle: 'bgra' }],
  [50, 'B8G8R8A8_SRGB', { texels: { type: 'u8', channels: 4, srgb: true }, swizzle: 'bgra' }],
  [64, 'A2B10G10R10_UNORM_PACK32', { gpuFormat: 'rgb10a2unorm' }],
  [70, 'R16_UNORM', { texels: { type: 'u16', channels: 1 } }],
  [76, 'R16_SFLOAT', { texels: { type: 'f16', channels: 1 } }],
  [77, 'R16G16_UNORM', { texels: { type: 'u16', channels: 2 } }],
  [83, 'R16G16_SFLOAT', { texels: { type: 'f16', channels: 2 } }],
  [84, 'R16G16B16_UNORM', { texels: { type: 'u16', channels: 3 } }],
  [90, 'R16G16B16_SFLOAT', { texels: { type: 'f16', channels: 3 } }],
  [91, 'R16G16B16A16_UNORM', { texels: { type: 'u16', channels: 4 } }],
  [97, 'R16G16B16A16_SFLOAT', { texels: { type: 'f16', channels: 4 } }],
  [100, 'R32_SFLOAT', { texels: { type: 'f32', channels: 1 } }],
  [103, 'R32G32_SFLOAT', { texels: { type: 'f32', channels: 2 } }],
  [106, 'R32G32B32_SFLOAT', { texels: { type: 'f32', channels: 3 } }],
  [109, 'R32G32B32A32_SFLOAT', { texels: { type: 'f32', channels: 4 } }],
  [122, 'B10G11R11_UFLOAT_PACK32', { gpuFormat: 'rg11b10ufloat' }],
  [123, 'E5B9G9R9_UFLOAT_PACK32', { texels: { type: 'rgb9e5', channels: 3 } }],
  [131, 'BC1_RGB_UNORM_BLOCK', { gpuFormat: 'bc1-rgba-unorm', swizzle: 'rgb1' }],
  [132, 'BC1_RGB_SRGB_BLOCK', { gpuFormat: 'bc1-rgba-unorm-srgb', swizzle: 'rgb1' }],
  [133, 'BC1_RGBA_UNORM_BLOCK', { gpuFormat: 'bc1-rgba-unorm' }],
  [134, 'BC1_RGBA_SRGB_BLOCK', { gpuFormat: 'bc1-rgba-unorm-srgb' }],
  [135, 'BC2_UNORM_BLOCK', { gpuFormat: 'bc2-rgba-unorm' }],
  [136, 'BC2_SRGB_BLOCK', { gpuFormat: 'bc2-rgba-unorm-srgb' }],
  [137, 'BC3_UNORM_BLOCK', { gpuFormat: 'bc3-rgba-unorm' }],
  [138, 'BC3_SRGB_BLOCK', { gpuFormat: 'bc3-rgba-unorm-srgb' }],
  [139, 'BC4_UNORM_BLOCK', { gpuFormat: 'bc4-r-unorm' }],
  [140, 'BC4_SNORM_BLOCK', { gpuFormat: 'bc4-r-snorm' }],
  [141, 'BC5_UNORM_BLOCK', { gpuFormat: 'bc5-rg-unorm' }],
  [142, 'BC5_SNORM_BLOCK', { gpuFormat: 'bc5-rg-snorm' }],
  [143, 'BC6H_UFLOAT_BLOCK', { gpuFormat: 'bc6h-rgb-ufloat' }],
  [144, 'BC6H_SFLOAT_BLOCK', { gpuFormat: 'bc6h-rgb-float' }],
  [145, 'BC7_UNORM_BLOCK', { gpuFormat: 'bc7-rgba-unorm' }],
  [146, 'BC7_SRGB_BLOCK', { gpuFormat: 'bc7-rgba-unorm-srgb' }],
  [147, 'ETC2_R8G8B8_UNORM_BLOCK', { gpuFormat: 'etc2-rgb8unorm' }],
  [148, 'ETC2_R8G8B8_SRGB_BLOCK', { gpuFormat: 'etc2-rgb8unorm-srgb' }],
  [149, 'ETC2_R8G8B8A1_UNORM_BLOCK', { gpuFormat: 'etc2-rgb8a1unorm' }],
  [150, 'ETC2_R8G8B8A1_SRGB_BLOCK', { gpuFormat: 'etc2-rgb8a1unorm-srgb' }],
  [151, 'ETC2_R8G8B8A8_UNORM_BLOCK', { gpuFormat: 'etc2-rgba8unorm' }],
  [152, 'ETC2_R8G8B8A8_SRGB_BLOCK', { gpuFormat: 'etc2-rgba8unorm-srgb' }],
  [153, 'EAC_R11_UNORM_BLOCK', { gpuFormat: 'eac-r11unorm' }],
  [154, 'EAC_R11_SNORM_BLOCK', { gpuFormat: 'eac-r11snorm' }],
  [155, 'EAC_R11G11_UNORM_BLOCK', { gpuFormat: 'eac-rg11unorm' }],
  [156, 'EAC_R11G11_SNORM_BLOCK', { gpuFormat: 'eac-rg11snorm' }],
  [157, 'ASTC_4x4_UNORM_BLOCK', { gpuFormat: 'astc-4x4-unorm' }],
  [158, 'ASTC_4x4_SRGB_BLOCK', { gpuFormat: 'astc-4x4-unorm-srgb' }],
  [159, 'ASTC_5x4_UNORM_BLOCK', { gpuFormat: 'astc-5x4-unorm' }],
  [160, 'ASTC_5x4_SRGB_BLOCK', { gpuFormat: 'astc-5x4-unorm-srgb' }],
  [161, 'ASTC_5x5_UNORM_BLOCK', { gpuFormat: 'astc-5x5-unorm' }],
  [162, 'ASTC_5x5_SRGB_BLOCK', { gpuFormat: 'astc-5x5-unorm-srgb' }],
  [163, 'ASTC_6x5_UNORM_BLOCK', { gpuFormat: 'astc-6x5-unorm' }],
  [164, 'ASTC_6x5_SRGB_BLOCK', { gpuFormat: 'astc-6x5-unorm-srgb' }],
  [165, 'ASTC_6x6_UNORM_BLOCK', { gpuFormat: 'astc-6x6-unorm' }],
  [166, 'ASTC_6x6_SRGB_BLOCK', { gpuFormat: 'astc-6x6-unorm-srgb' }],
  [167, 'ASTC_8x5_UNORM_BLOCK', { gpuFormat: 'astc-8x5-unorm' }],
  [168, 'ASTC_8x5_SRGB_BLOCK', { gpuFormat: 'astc-8x5-unorm-srgb' }],
  [169, 'ASTC_8x6_UNORM_BLOCK', { gpuFormat: 'astc-8x6-unorm' }],
  [170, 'ASTC_8x6_SRGB_BLOCK', { gpuFormat: 'astc-8x6-unorm-srgb' }],
  [171, 'ASTC_8x8_UNORM_BLOCK', { gpuFormat: 'astc-8x8-unorm' }],
  [172, 'ASTC_8x8_SRGB_BLOCK', { gpuFormat: 'astc-8x8-unorm-srgb' }],
  [173, 'ASTC_10x5_UNORM_BLOCK', { gpuFormat: 'astc-10x5-unorm' }],
  [174, 'ASTC_10x5_SRGB_BLOCK', { gpuFormat: 'astc-10x5-unorm-srgb' }],
  [175, 'ASTC_10x6_UNORM_BLOCK', { gpuFormat: 'astc-10x6-unorm' }],
  [176, 'ASTC_10x6_SRGB_BLOCK', { gpuFormat: 'astc-10x6-unorm-srgb' }],
  [177, 'ASTC_10x8_UNORM_BLOCK', { gpuFormat: 'astc-10x8-unorm' }],
  [178, 'ASTC_10x8_SRGB_BLOCK', { gpuFormat: 'astc-10x8-unorm-srgb' }],
  [179, 'ASTC_10x10_UNORM_BLOCK', { gpuFormat: 'astc-10x10-unorm' }],
  [180, 'ASTC_10x10_SRGB_BLOCK', { gpuFormat: 'astc-10x10-unorm-srgb' }],
  [181, 'ASTC_12x10_UNORM_BLOCK', { gpuFormat: 'astc-12x10-unorm' }],
  [182, 'ASTC_12x10_SRGB_BLOCK', { gpuFormat: 'astc-12x10-unorm-srgb' }],
  [183, 'ASTC_12x12_UNORM_BLOCK', { gpuFormat: 'astc-12x12-unorm' }],
  [184, 'ASTC_12x12_SRGB_BLOCK', { gpuFormat: 'astc-12x12-unorm-srgb' }],
];

export function storedFormatOf(vkFormat: number): StoredFormat | undefined {
  return VK_FORMATS.find(([number]) => number === vkFormat)?.[2];
}

export function storedBlock(format: StoredFormat): Block {
  return 'texels' in format ? { width: 1, height: 1, bytes: texelBytes(format.texels) } : blockOf(format.gpuFormat);
}
