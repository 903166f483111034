import { blockOf, withSrgb } from '../../../model/mips/formats.ts';
import { Ladder } from '../../../model/mips/ladder.ts';
import type { TextureShape } from '../../../model/source.ts';
import { SLOT_TEXELS } from '../../../model/tiles.ts';
import type { Atlas, AtlasPool, Grid } from '../../../policy/tiles/tile-cache.ts';
import type { Cache, Tile } from '../../../policy/tiles/tiled-texture.ts';
import { isCompatibilityMode } from '../device-support.ts';
import type { GpuAllocation, GpuPool } from '../texture-pool.ts';

const SLOT_SIZE = [SLOT_TEXELS, SLOT_TEXELS];

/** The GPU textures of the caches. They come from the pool, like all that counts against the budget. */
export class GpuAtlasPool implements AtlasPool<Tile> {
  readonly maxSize: number;
  private readonly hasViewFormats: boolean;
  private readonly views = new WeakMap<GPUTexture, Map<string, GPUTextureView>>();

  constructor(
    private readonly device: GPUDevice,
    private readonly pool: GpuPool,
  ) {
    this.maxSize = device.limits.maxTextureDimension2D;
    this.hasViewFormats = !isCompatibilityMode(device);
  }

  /** A GPU that draws in tiles would load and store all of a cache for each slot, so a slot is drawn beside it, and copied. */
  formatOf({ format, rendered, viewSwizzle }: TextureShape): { key: string; tileBytes: number; extraBytes: number } {
    const { width, height, bytes } = blockOf(format);
    const tileBytes = (SLOT_TEXELS ** 2 / width / height) * bytes;
    const key = `${this.storedAs(format)}/${Boolean(rendered)}/${viewSwizzle}`;
    return { key, tileBytes, extraBytes: rendered ? tileBytes : 0 };
  }

  allocate(cache: Cache, { columns, rows }: Grid): GpuAllocation {
    const { hasViewFormats } = this;
    const { rendered, onCreate } = cache.shape;
    const format = this.storedAs(cache.shape.format);
    const size = { width: columns * SLOT_TEXELS, height: rows * SLOT_TEXELS };
    const scratch = rendered ? { width: SLOT_TEXELS, height: SLOT_TEXELS, format } : undefined;
    const chain = { ...size, layers: 1, levelCount: 1, block: blockOf(format) };
    const ladder = new Ladder(chain, { maxSize: this.maxSize, unaligned: true }, rendered ? cache.tileBytes : 0);
    const shape = { ...size, format, rendered, scratch, hasViewFormats, onCreate };
    return this.pool.allocate({ name: `tiles/${format}`, shape, ladder }, 0);
  }

  copy(from: Atlas, to: Atlas, slots: readonly number[]): void {
    for (const [index, slot] of slots.entries())
      this.pool.commands().copyTextureToTexture(placeIn(from, slot), placeIn(to, index), SLOT_SIZE);
    // Uploads go ahead of recorded commands, and one may soon be for a slot that these copies fill.
    this.pool.flush();
  }

  write({ state, texture: { record, tileBytes } }: Tile, atlas: Atlas, slot: number): void {
    if (state.phase !== 'loaded') return;
    const { data } = state;
    const place = placeIn(atlas, slot);
    if (record.shape?.encodeTile) record.shape.encodeTile(data, SLOT_TEXELS, place.texture, place.origin);
    else if (typeof data === 'function') {
      const texture = (atlas.allocation as GpuAllocation).scratch as GPUTexture;
      data(this.pool.commands(), { texture, mipLevel: 0, firstRow: 0, rowCount: SLOT_TEXELS, scratch: undefined });
      this.pool.commands().copyTextureToTexture({ texture }, place, SLOT_SIZE);
    } else {
      const layout = { bytesPerRow: tileBytes / SLOT_TEXELS };
      this.device.queue.writeTexture(place, data as Uint8Array<ArrayBuffer>, layout, SLOT_SIZE);
    }
  }

  release(allocation: GpuAllocation): void {
    this.pool.release(allocation);
  }

  /** The same object for as long as the cache keeps its size. Undefined while it has none. */
  viewOf({ atlas }: Cache, format: GPUTextureFormat, swizzle?: string): GPUTextureView | undefined {
    if (!atlas) return undefined;
    const { texture } = atlas.allocation as GpuAllocation;
    const views = this.views.get(texture) ?? new Map<string, GPUTextureView>();
    const view = views.get(format + swizzle) ?? texture.createView({ format, swizzle });
    this.views.set(texture, views.set(format + swizzle, view));
    return view;
  }

  /**
   * Colours and data share a cache, which each reads through a view of its own format. Blocks do not, since SwiftShader
   * unpacks them by the texture's format, whatever the view's.
   */
  private storedAs(format: GPUTextureFormat): GPUTextureFormat {
    return this.hasViewFormats && blockOf(format).width === 1 ? withSrgb(format, false) : format;
  }
}

function placeIn({ allocation, columns }: Atlas, slot: number): { texture: GPUTexture; origin: number[] } {
  const origin = [slot % columns, Math.floor(slot / columns)].map((index) => index * SLOT_TEXELS);
  return { texture: (allocation as GpuAllocation).texture, origin };
}
