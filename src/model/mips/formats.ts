/** The smallest addressable unit of a format: one texel, or one compressed block. */
export interface Block {
  width: number;
  height: number;
  bytes: number;
}

const PACKED_FORMATS = /^(bgra8unorm|rgb9e5ufloat|rg11b10ufloat|rgb10a2unorm)/;
const HALF_SIZE_BLOCKS = /^(bc1|bc4|etc2-rgb8|eac-r11)/;

export function blockOf(format: GPUTextureFormat): Block {
  const astc = /^astc-(\d+)x(\d+)/.exec(format);
  if (astc) return { width: Number(astc[1]), height: Number(astc[2]), bytes: 16 };
  if (/^(bc|etc2|eac)/.test(format)) return { width: 4, height: 4, bytes: HALF_SIZE_BLOCKS.test(format) ? 8 : 16 };
  if (PACKED_FORMATS.test(format)) return { width: 1, height: 1, bytes: 4 };
  const plain = /^(r|rg|rgba)(8|16|32)(unorm|snorm|float)/.exec(format);
  if (plain) return { width: 1, height: 1, bytes: (plain[1].length * Number(plain[2])) / 8 };
  throw new Error(`the format ${format} cannot be streamed; use a filterable colour format`);
}

/** The optional WebGPU feature without which `format` cannot be sampled with filtering, if there is one. */
export function featureFor(format: GPUTextureFormat): GPUFeatureName | undefined {
  if (format.startsWith('bc')) return 'texture-compression-bc';
  if (format.startsWith('astc')) return 'texture-compression-astc';
  if (/^(etc2|eac)/.test(format)) return 'texture-compression-etc2';
  return format.endsWith('32float') ? 'float32-filterable' : undefined;
}

/** Whether every device can render to it. */
export function isRenderable(format: GPUTextureFormat): boolean {
  return /^[rgba]+(8unorm|16float|10a2unorm)/.test(format);
}

/** The same texels, read through the sRGB curve or not. A format that has no such twin stays as it is. */
export function withSrgb<Format extends string>(format: Format, isSrgb: boolean): Format {
  if (!/^([rb]g[rb]a8unorm|bc[1237]|etc2|astc)/.test(format)) return format;
  return format.replace(/(-srgb)?$/, isSrgb ? '-srgb' : '') as Format;
}
