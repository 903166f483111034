// The library names formats as WebGPU does.
import { GL, type Gl } from './context-state.ts';

export interface GlFormat {
  readonly internal: number;
  /** Undefined for blocks. */
  readonly texels?: readonly [
    format: number,
    type: number,
    view: new (buffer: ArrayBufferLike, offset: number, length: number) => ArrayBufferView,
  ];
}

const PLAIN: Record<string, GlFormat> = {
  rgb9e5ufloat: { internal: GL.RGB9_E5, texels: [GL.RGB, GL.UNSIGNED_INT_5_9_9_9_REV, Uint32Array] },
};
for (const [channels, format] of Object.entries({ R: GL.RED, RG: GL.RG, RGBA: GL.RGBA })) {
  const kinds = [
    ['8unorm', '8', GL.UNSIGNED_BYTE, Uint8Array],
    ['8snorm', '8_SNORM', GL.BYTE, Int8Array],
    ['16float', '16F', GL.HALF_FLOAT, Uint16Array],
    ['32float', '32F', GL.FLOAT, Float32Array],
  ] as const;
  for (const [name, suffix, type, view] of kinds)
    PLAIN[channels.toLowerCase() + name] = {
      internal: Reflect.get(GL, channels + suffix),
      texels: [format, type, view],
    };
}
PLAIN['rgba8unorm-srgb'] = { ...PLAIN.rgba8unorm, internal: GL.SRGB8_ALPHA8 };

const ASTC = '4x4 5x4 5x5 6x5 6x6 8x5 8x6 8x8 10x5 10x6 10x8 10x10 12x10 12x12';
/** By extension: the number of its first format, and the formats in the order of their numbers. */
const BLOCKS: [extension: string, first: number, names: string][] = [
  ['WEBGL_compressed_texture_s3tc', 0x83f1, 'bc1-rgba-unorm bc2-rgba-unorm bc3-rgba-unorm'],
  ['WEBGL_compressed_texture_s3tc_srgb', 0x8c4d, 'bc1-rgba-unorm-srgb bc2-rgba-unorm-srgb bc3-rgba-unorm-srgb'],
  ['EXT_texture_compression_rgtc', 0x8dbb, 'bc4-r-unorm bc4-r-snorm bc5-rg-unorm bc5-rg-snorm'],
  ['EXT_texture_compression_bptc', 0x8e8c, 'bc7-rgba-unorm bc7-rgba-unorm-srgb bc6h-rgb-float bc6h-rgb-ufloat'],
  [
    'WEBGL_compressed_texture_etc',
    0x9270,
    `eac-r11unorm eac-r11snorm eac-rg11unorm eac-rg11snorm ${'rgb8 rgb8a1 rgba8'.replace(/\S+/g, 'etc2-$&unorm etc2-$&unorm-srgb')}`,
  ],
  ['WEBGL_compressed_texture_astc', 0x93b0, ASTC.replace(/\S+/g, 'astc-$&-unorm')],
  ['WEBGL_compressed_texture_astc', 0x93d0, ASTC.replace(/\S+/g, 'astc-$&-unorm-srgb')],
];

/** Undefined for a number that is no format of blocks. */
export function blockFormatOf(internal: number): GPUTextureFormat | undefined {
  // S3TC has a first format with no alpha, and ETC1 an extension of its own.
  if ([0x83f0, 0x8c4c, 0x8d64].includes(internal)) return 'bc1-rgba-unorm';
  return BLOCKS.map(([, first, names]) => names.split(' ')[internal - first]).find(Boolean) as
    | GPUTextureFormat
    | undefined;
}

/** Those that the context can filter. It turns their extensions on. */
export function formatsOf(gl: Gl): Map<string, GlFormat> {
  const filtersFloats = gl.getExtension('OES_texture_float_linear') !== null;
  const formats = new Map(Object.entries(PLAIN).filter(([name]) => filtersFloats || !name.endsWith('32float')));
  for (const [extension, first, names] of BLOCKS)
    for (const [at, name] of gl.getExtension(extension) ? names.split(' ').entries() : [])
      formats.set(name, { internal: first + at });
  return formats;
}

/** The families of blocks whose textures may have any size. */
export const UNALIGNED = ['astc', 'etc2', 'eac'];

/** What sources ask of a device. They choose a family of blocks by its feature, and transcode to the format that stands for it here. */
export function deviceLike(gl: Gl, formats: ReadonlyMap<string, GlFormat>): GPUDevice {
  const families = { bc: 'bc7-rgba-unorm', astc: 'astc-4x4-unorm', etc2: 'etc2-rgb8unorm' };
  const features = Object.entries(families).flatMap(([family, format]) =>
    formats.has(format) ? `texture-compression-${family}` : [],
  );
  const limits = {
    maxTextureDimension2D: gl.getParameter(GL.MAX_TEXTURE_SIZE),
    maxTextureArrayLayers: gl.getParameter(GL.MAX_ARRAY_TEXTURE_LAYERS),
  };
  const known = {
    features: new Set([
      ...features,
      ...UNALIGNED.map((family) => `unaligned-${family}`),
      ...(formats.has('r32float') ? ['float32-filterable'] : []),
    ]),
    limits,
  };
  const refuse = (): never => {
    throw new Error('its source draws with WebGPU, and this streamer is on WebGL');
  };
  return new Proxy(known, {
    get: (target, name) => Reflect.get(target, name) ?? (name === 'then' ? undefined : refuse),
  }) as unknown as GPUDevice;
}
