import { type Chain, fullLevelCount, levelBytes, MAX_TEXTURE_SIZE } from '../../model/mips/chain.ts';
import { MAX_HEADER_BYTES, MAX_LAYERS, MAX_LEVEL_BYTES } from '../limits.ts';
import { type StoredFormat, storedBlock, storedFormatOf } from './vk-formats.ts';

/** Byte offsets in the fixed part of a KTX2 file, with the specification's names. */
export const FIELD = {
  vkFormat: 12,
  pixelWidth: 20,
  pixelHeight: 24,
  pixelDepth: 28,
  layerCount: 32,
  faceCount: 36,
  levelCount: 40,
  supercompressionScheme: 44,
  dfdByteOffset: 48,
  dfdByteLength: 52,
  kvdByteOffset: 56,
  kvdByteLength: 60,
  sgdByteOffset: 64,
  sgdByteLength: 72,
  levelIndex: 80,
} as const;
export const LEVEL_ENTRY_BYTES = 24;
/** BasisLZ global data is a header, then one descriptor for each image, then the codebooks. */
export const GLOBAL_HEADER_BYTES = 20;
export const IMAGE_DESCRIPTOR_BYTES = 20;

const SUPERCOMPRESSIONS = ['none', 'basis-lz', 'zstd', 'zlib'] as const;
const BASIS_CODECS: Record<number, BasisCodec> = { 163: 'etc1s', 166: 'uastc', 167: 'uastc-hdr' };
/** By colour model. The transcoder knows none of them. */
const NEWER_BASIS_CODECS: Record<number, string> = { 168: 'UASTC HDR 6×6', 169: 'XUASTC LDR', 170: 'XUBC7' };
/** The first of the 14 block sizes of ASTC HDR, which WebGPU lacks. UASTC HDR 4×4 is a subset of this one, and says so. */
const VK_FORMAT_ASTC_4X4_SFLOAT = 1000066000;
const UASTC_CHANNELS: Record<number, BasisChannels> = { 3: 'rgba', 4: 'rrr', 5: 'rrrg', 6: 'rg' };
const DFD_FIRST_SAMPLE = 28;
const DFD_SAMPLE_BYTES = 16;
const SRGB_TRANSFER = 2;

type Supercompression = (typeof SUPERCOMPRESSIONS)[number];
type BasisCodec = 'etc1s' | 'uastc' | 'uastc-hdr';
type BasisChannels = 'rgb' | 'rgba' | 'rrr' | 'rrrg' | 'rg';
export interface BasisFormat {
  codec: BasisCodec;
  channels: BasisChannels;
  srgb: boolean;
}

export interface ByteRange {
  offset: number;
  length: number;
}

export interface Ktx2Header {
  /** The levels as the file has them, once any supercompression is undone. */
  chain: Chain;
  faces: number;
  format: StoredFormat | BasisFormat;
  supercompression: Supercompression;
  /** Where each level is in the file, finest first. */
  levels: ByteRange[];
  descriptor: ByteRange;
  globalData: ByteRange;
  /** KTXorientation and KTXswizzle, or their defaults. */
  orientation: string;
  swizzle: string;
  metadata: Map<string, string>;
}

/** How much of the start of a file `parseHeader` needs, judging by `head`. It can grow once `head` has. */
export function headerLength(head: Uint8Array): number {
  if (head.length < FIELD.levelIndex) return FIELD.levelIndex;
  const fields = new Fields(head);
  const ranges = [fields.range32(FIELD.dfdByteOffset), fields.range32(FIELD.kvdByteOffset)];
  const length = Math.max(FIELD.levelIndex + storedLevelCount(fields) * LEVEL_ENTRY_BYTES, ...ranges.map(endOf));
  if (length > MAX_HEADER_BYTES)
    throw new Error(`its header claims ${length} bytes, past the limit of ${MAX_HEADER_BYTES}`);
  return length;
}

/** Reads and checks the start of a KTX2 file. Throws, naming the cause, on whatever cannot be streamed. */
export function parseHeader(head: Uint8Array, fileSize?: number): Ktx2Header {
  const needed = headerLength(head);
  if (head.length < needed) throw truncatedError('its header', needed, head.length);
  const fields = new Fields(head);
  const descriptor = fields.range32(FIELD.dfdByteOffset);
  const format = readFormat(fields.u32(FIELD.vkFormat), slice(head, descriptor));
  const supercompression = SUPERCOMPRESSIONS[fields.u32(FIELD.supercompressionScheme)];
  if (!supercompression)
    throw new Error(`supercompression scheme ${fields.u32(FIELD.supercompressionScheme)} is not supported`);

  if (('codec' in format && format.codec === 'etc1s') !== (supercompression === 'basis-lz')) {
    throw new Error('its header is damaged: ETC1S data and BasisLZ supercompression come only together');
  }
  const block = 'codec' in format ? { width: 4, height: 4, bytes: 16 } : storedBlock(format);
  const { faces, ...size } = readSize(fields);
  const chain = { ...size, block };
  if (levelBytes(chain, 0) > MAX_LEVEL_BYTES) {
    throw new Error(`its largest level is ${levelBytes(chain, 0)} bytes, past the limit of ${MAX_LEVEL_BYTES}`);
  }

  const globalData = supercompression === 'basis-lz' ? fields.range64(FIELD.sgdByteOffset) : { offset: 0, length: 0 };
  const descriptorsEnd = GLOBAL_HEADER_BYTES + chain.levelCount * chain.layers * IMAGE_DESCRIPTOR_BYTES;
  if (endOf(globalData) > MAX_HEADER_BYTES || (supercompression === 'basis-lz' && globalData.length < descriptorsEnd)) {
    throw new Error(
      `its header is damaged: it claims ${globalData.length} bytes of global data at ${globalData.offset}`,
    );
  }
  const levels = Array.from({ length: chain.levelCount }, (_, level) =>
    readLevel(fields, chain, level, supercompression),
  );
  const fileEnd = Math.max(...levels.map(endOf));
  if (fileSize !== undefined && fileEnd > fileSize) throw truncatedError('its levels', fileEnd, fileSize);

  const metadata = readKeyValues(slice(head, fields.range32(FIELD.kvdByteOffset)));
  const swizzle = metadata.get('KTXswizzle') ?? 'rgba';
  if (!/^[rgba01]{4}$/.test(swizzle)) throw new Error('its KTXswizzle is not four of r, g, b, a, 0 and 1');
  const orientation = metadata.get('KTXorientation') ?? 'rd';
  return { chain, faces, format, supercompression, levels, descriptor, globalData, orientation, swizzle, metadata };
}

export function endOf({ offset, length }: ByteRange): number {
  return length === 0 ? 0 : offset + length;
}

export function slice(bytes: Uint8Array, { offset, length }: ByteRange): Uint8Array {
  return bytes.subarray(offset, offset + length);
}

export function truncatedError(what: string, neededEnd: number, fileEnd: number): Error {
  return new Error(
    `the file is truncated, or its offsets are wrong: ${what} should end at byte ${neededEnd}, past the end at ${fileEnd}`,
  );
}

class Fields {
  private readonly view: DataView;

  constructor(bytes: Uint8Array) {
    this.view = new DataView(bytes.buffer, bytes.byteOffset, bytes.byteLength);
  }
  u32(at: number): number {
    return this.view.getUint32(at, true);
  }
  u64(at: number): number {
    return Number(this.view.getBigUint64(at, true));
  }
  range32(at: number): ByteRange {
    return { offset: this.u32(at), length: this.u32(at + 4) };
  }
  range64(at: number): ByteRange {
    return { offset: this.u64(at), length: this.u64(at + 8) };
  }
}

/** A count of 0 means one level, and asks the loader to make the rest. */
function storedLevelCount(fields: Fields): number {
  const [width, height, count] = [FIELD.pixelWidth, FIELD.pixelHeight, FIELD.levelCount].map((at) => fields.u32(at));
  if (count > fullLevelCount(width, height))
    throw new Error(`it claims ${count} levels, too many for ${width}×${height}`);
  return Math.max(1, count);
}

function readSize(fields: Fields): Omit<Chain, 'block'> & { faces: number } {
  const width = fields.u32(FIELD.pixelWidth);
  const height = Math.max(1, fields.u32(FIELD.pixelHeight));
  const faces = fields.u32(FIELD.faceCount);
  const layers = Math.max(1, fields.u32(FIELD.layerCount)) * faces;
  if (fields.u32(FIELD.pixelDepth) > 0)
    throw new Error('it is a 3D texture; only 2D textures, arrays and cube maps stream');
  if (width === 0 || Math.max(width, height) > MAX_TEXTURE_SIZE) {
    throw new Error(`its size is ${width}×${height}; the limit is 1 to ${MAX_TEXTURE_SIZE} on a side`);
  }
  if (faces !== 1 && (faces !== 6 || width !== height))
    throw new Error(`it claims ${faces} faces of ${width}×${height}`);
  if (layers > MAX_LAYERS) throw new Error(`it has ${layers} layers, past the limit of ${MAX_LAYERS}`);
  return { width, height, faces, layers, levelCount: storedLevelCount(fields) };
}

function readFormat(vkFormat: number, descriptor: Uint8Array): StoredFormat | BasisFormat {
  const model = descriptor[12];
  const codec = BASIS_CODECS[model];
  const hdrBlock = vkFormat - VK_FORMAT_ASTC_4X4_SFLOAT;
  const isUastcHdr = hdrBlock === 0 && codec === 'uastc-hdr';
  const isAstcHdr = hdrBlock >= 0 && hdrBlock < 14 && !isUastcHdr;
  const unsupported = isAstcHdr ? `ASTC HDR${hdrBlock === 4 ? ' 6×6' : ''}` : NEWER_BASIS_CODECS[model];
  if (unsupported) throw new Error(`its format, ${unsupported}, is not supported; use ETC1S, UASTC or UASTC HDR 4×4`);
  if (vkFormat !== 0 && !isUastcHdr) {
    const format = storedFormatOf(vkFormat);
    if (!format) throw new Error(`its format, VkFormat ${vkFormat}, is not one that WebGPU can sample with filtering`);
    return format;
  }
  if (descriptor.length < DFD_FIRST_SAMPLE + DFD_SAMPLE_BYTES) throw new Error('its data format descriptor is damaged');
  if (!codec) throw new Error(`its colour model, ${model}, is neither ETC1S nor UASTC 4×4`);
  const channelOf = (sample: number): number => descriptor[DFD_FIRST_SAMPLE + sample * DFD_SAMPLE_BYTES + 3] & 15;
  const hasSecondSlice = descriptor.length >= DFD_FIRST_SAMPLE + 2 * DFD_SAMPLE_BYTES;
  const etc1sChannels = hasSecondSlice ? (channelOf(1) === 4 ? 'rrrg' : 'rgba') : 'rgb';
  const channels = codec === 'etc1s' ? etc1sChannels : (UASTC_CHANNELS[channelOf(0)] ?? 'rgb');
  return { codec, channels, srgb: descriptor[14] === SRGB_TRANSFER };
}

function readLevel(fields: Fields, chain: Chain, level: number, supercompression: Supercompression): ByteRange {
  const at = FIELD.levelIndex + level * LEVEL_ENTRY_BYTES;
  const range = fields.range64(at);
  const expected = levelBytes(chain, level);
  const claimed = { none: range.length, zstd: fields.u64(at + 16), zlib: fields.u64(at + 16), 'basis-lz': expected };
  if (claimed[supercompression] !== expected) {
    throw new Error(
      `level ${level} claims ${claimed[supercompression]} bytes, but its size and format make ${expected}`,
    );
  }
  // No codec makes data much larger than it was.
  const isPlausible = range.length > 0 && range.length <= 2 * expected + 1024;
  if (!isPlausible || range.offset < at || !Number.isSafeInteger(endOf(range))) {
    throw new Error(
      `its level index is damaged: level ${level} claims ${range.length} bytes at offset ${range.offset}`,
    );
  }
  return range;
}

function readKeyValues(bytes: Uint8Array): Map<string, string> {
  const fields = new Fields(bytes);
  const entries = new Map<string, string>();
  for (let at = 0; at + 4 <= bytes.length; at += 4 + 4 * Math.ceil(fields.u32(at) / 4)) {
    if (fields.u32(at) === 0) break;
    const [key, value = ''] = new TextDecoder()
      .decode(slice(bytes, { offset: at + 4, length: fields.u32(at) }))
      .split('\0', 2);
    entries.set(key, value);
  }
  return entries;
}
