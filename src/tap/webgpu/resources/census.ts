import { levelBytes } from '../../../model/mips/chain.ts';
import { type Block, blockOf } from '../../../model/mips/formats.ts';
import { override } from '../../../model/override.ts';
import { type Census, CensusEntries, type KnownTexture, type UnstreamedTexture } from '../../views/census.ts';
import { isOwn } from './own.ts';
import type { StandIns } from './stand-ins.ts';

/** Follows the textures that the app makes on one device. */
export class GpuCensus implements Census {
  private readonly entries = new CensusEntries();

  constructor(private readonly standIns: StandIns) {
    override(standIns.device, 'createTexture', (create) => (descriptor) => {
      const texture = create(descriptor);
      if (isOwn(descriptor)) return texture;
      this.entries.define(texture, texture.format, () => measure(texture));
      this.follow(texture);
      return texture;
    });
  }

  get imageCount(): number {
    return this.entries.imageCount;
  }

  /** @param source Undefined for bytes. */
  uploaded({ texture, mipLevel, origin }: GPUTexelCopyTextureInfo, source?: GPUCopyExternalImageSource): void {
    this.entries.uploaded(texture, source, !mipLevel && !Object.values(origin ?? {}).some(Boolean));
  }

  list(known: Iterable<KnownTexture>): UnstreamedTexture[] {
    for (const each of known) {
      const { texture } = each;
      if (!(texture instanceof GPUTexture) || this.standIns.ofTextures.has(texture)) continue;
      if (this.entries.know(texture, each, () => measure(texture))) this.follow(texture);
    }
    return this.entries.list();
  }

  private follow(texture: GPUTexture): void {
    override(texture, 'destroy', (destroy) => () => {
      this.entries.delete(texture);
      destroy();
    });
  }
}

function measure(texture: GPUTexture) {
  const { label, width, height, format } = texture;
  return { bytes: bytesOf(texture), side: Math.max(width, height), label: label || `${width}×${height} ${format}` };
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
