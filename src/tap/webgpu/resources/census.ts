import { levelBytes, TAIL_SIZE } from '../../../model/mips/chain.ts';
import { type Block, blockOf } from '../../../model/mips/formats.ts';
import { WeakValueMap } from '../../../model/weak.ts';
import type { Census, KnownTexture, UnstreamedTexture } from '../../views/census.ts';
import { isOwn, override } from './override.ts';
import type { StandIns } from './stand-ins.ts';

/** A texture whose first texel is uploaded more often than this has changing contents. Engines do so twice for a new setting. */
const MOST_UPLOADS = 3;

interface Entry {
  readonly texture: GPUTexture;
  reason: UnstreamedTexture['reason'];
  name: string | undefined;
  uploads: number;
  isDestroyed: boolean;
}

/** Knows each texture that the app makes, for as long as it lives, and tells by the uploads what it is. */
export class GpuCensus implements Census {
  imageCount = 0;
  private readonly entries = new WeakMap<object, Entry>();
  private readonly all = new WeakValueMap<number, Entry>();
  private count = 0;

  constructor(private readonly standIns: StandIns) {
    const { device } = standIns;
    override(device, 'createTexture', (create) => (descriptor) => {
      const texture = create(descriptor);
      if (!isOwn(descriptor)) this.add(texture, 'target');
      return texture;
    });
  }

  /** @param source Undefined for bytes. */
  uploaded({ texture, mipLevel, origin }: GPUTexelCopyTextureInfo, source?: GPUCopyExternalImageSource): void {
    const entry = this.entries.get(texture);
    if (!entry || entry.reason === 'changing') return;
    if (!mipLevel && !Object.values(origin ?? {}).some(Boolean)) entry.uploads++;
    const reason = entry.uploads > MOST_UPLOADS ? 'changing' : reasonOf(texture, source);
    if (reason === 'image' && entry.reason !== reason) this.imageCount++;
    entry.reason = reason;
    const { src = '' } = (source ?? {}) as Partial<HTMLImageElement>;
    if (/^(?!data:|blob:)./.test(src)) entry.name ??= src;
  }

  list(known: Iterable<KnownTexture>): UnstreamedTexture[] {
    for (const { texture, name, reason } of known) {
      if (!(texture instanceof GPUTexture) || this.standIns.ofTextures.has(texture)) continue;
      const entry = this.entries.get(texture) ?? this.add(texture, reason);
      entry.name = name || entry.name;
      // An engine may pack HDR into 8 bits, or expand it on the GPU.
      if (reason === 'hdr') entry.reason = reason;
    }
    return this.all.values().flatMap(({ texture, name, reason, isDestroyed }) => {
      const { label, width, height, format } = texture;
      const isTable = (reason === 'data' || reason === 'hdr') && Math.max(width, height) <= TAIL_SIZE;
      const listed = { name: name || label || `${width}×${height} ${format}`, bytes: bytesOf(texture) };
      return isDestroyed ? [] : { ...listed, reason: isTable ? 'table' : reason };
    });
  }

  private add(texture: GPUTexture, reason: Entry['reason']): Entry {
    const entry = this.all.set(this.count++, { texture, reason, name: undefined, uploads: 0, isDestroyed: false });
    this.entries.set(texture, entry);
    override(texture, 'destroy', (destroy) => () => {
      entry.isDestroyed = true;
      destroy();
    });
    return entry;
  }
}

function reasonOf({ format }: GPUTexture, source: GPUCopyExternalImageSource | undefined): Entry['reason'] {
  if (format.endsWith('float')) return 'hdr';
  if (!source) return /^(bc|etc2|eac|astc)/.test(format) ? 'image' : 'data';
  if (source instanceof ImageData) return 'data';
  return source instanceof ImageBitmap || 'naturalWidth' in source ? 'image' : 'changing';
}

function bytesOf({ width, height, depthOrArrayLayers, dimension, mipLevelCount, sampleCount, format }: GPUTexture) {
  const chain = { width, height, layers: 1, levelCount: mipLevelCount, block: anyBlockOf(format) };
  let bytes = 0;
  for (let level = 0; level < mipLevelCount; level++) {
    const layers = dimension === '3d' ? Math.max(depthOrArrayLayers >> level, 1) : depthOrArrayLayers;
    bytes += levelBytes(chain, level) * layers * sampleCount;
  }
  return bytes;
}

/** A driver may give depth more than this. */
function anyBlockOf(format: GPUTextureFormat): Block {
  if (!/^(depth|stencil)/.test(format)) return blockOf(format.replace(/[su]int$/, 'unorm') as GPUTextureFormat);
  const bytes = { stencil8: 1, depth16unorm: 2, 'depth32float-stencil8': 5 }[format as string] ?? 4;
  return { width: 1, height: 1, bytes };
}
