import { blockColumns, blockRows, levelSize } from '../../model/mips/chain.ts';
import { isRenderable, withSrgb } from '../../model/mips/formats.ts';
import type { LevelData } from '../../model/source.ts';
import type { TextureRecord } from '../../model/texture-record.ts';
import type { Allocation, Pool } from '../../model/transfers.ts';
import type { Retirement } from './retirement.ts';

export interface GpuAllocation extends Allocation {
  texture: GPUTexture;
  scratch: GPUTexture | undefined;
}

/** The only place that creates and destroys the textures that count against the budget. */
export class GpuPool implements Pool<TextureRecord> {
  private encoder: GPUCommandEncoder | undefined;
  /** A submit that touches a destroyed texture is dropped whole, so these wait for the next one. */
  private readonly released: GPUTexture[] = [];
  private releasedBytes = 0;

  constructor(
    private readonly device: GPUDevice,
    private readonly retirement: Retirement,
    private readonly isLost: () => boolean,
  ) {}

  get retiringBytes(): number {
    // A lost device may never say that its work is done.
    return this.isLost() ? 0 : this.releasedBytes + this.retirement.bytes;
  }

  allocate({ name, shape, ladder }: Pick<TextureRecord, 'name' | 'shape' | 'ladder'>, level: number): GpuAllocation {
    if (!shape) throw new Error(`mipstream: ${name} is not open`);
    if (this.released.length > 0) this.flush();
    const { TEXTURE_BINDING, COPY_SRC, COPY_DST, RENDER_ATTACHMENT } = GPUTextureUsage;
    const { width, height, layers } = ladder.chain;
    const create = (label: string, size: number[], format: GPUTextureFormat, mipLevelCount: number): GPUTexture =>
      this.device.createTexture({
        label: `mipstream/pool/${label}`,
        size,
        mipLevelCount,
        format,
        viewFormats: shape.hasViewFormats ? [withSrgb(format, !format.endsWith('-srgb'))] : [],
        // A level is cleared before its first band is written. Dawn does that through a staging buffer of the level's
        // size, unless it can render to it.
        usage:
          TEXTURE_BINDING |
          COPY_SRC |
          COPY_DST |
          ((shape.rendered && format === shape.format) || isRenderable(format) ? RENDER_ATTACHMENT : 0),
      });
    this.device.pushErrorScope('out-of-memory');
    const texture = create(
      name,
      [levelSize(width, level), levelSize(height, level), layers],
      shape.format,
      ladder.none - level,
    );
    shape.onCreate?.(texture);
    const scratch =
      shape.scratch && create(`scratch/${name}`, [shape.scratch.width, shape.scratch.height], shape.scratch.format, 1);
    const allocation: GpuAllocation = { texture, scratch, level, bytes: ladder.bytes[level], state: 'pending' };
    const settle = (error: unknown): void => {
      allocation.state = error ? 'failed' : 'valid';
    };
    this.device.popErrorScope().then(settle, settle);
    return allocation;
  }

  write(
    record: TextureRecord,
    to: GpuAllocation,
    level: number,
    data: LevelData,
    firstRow: number,
    rows: number,
  ): void {
    const { chain } = record.ladder;
    const { block } = chain;
    const mipLevel = level - to.level;
    if (typeof data === 'function') {
      data(this.commands(), { texture: to.texture, scratch: to.scratch, mipLevel, firstRow, rowCount: rows });
      return;
    }
    const columns = blockColumns(chain, level);
    const bytesPerRow = columns * block.bytes;
    this.device.queue.writeTexture(
      { texture: to.texture, mipLevel, origin: [0, firstRow * block.height] },
      data as Uint8Array<ArrayBuffer>,
      { offset: firstRow * bytesPerRow, bytesPerRow, rowsPerImage: blockRows(chain, level) },
      [columns * block.width, rows * block.height, chain.layers],
    );
  }

  copy({ ladder: { chain } }: TextureRecord, from: GpuAllocation, to: GpuAllocation): void {
    for (let level = Math.max(from.level, to.level); level < chain.levelCount; level++) {
      this.commands().copyTextureToTexture(
        { texture: from.texture, mipLevel: level - from.level },
        { texture: to.texture, mipLevel: level - to.level },
        // Whole blocks: a 2×2 compressed level is copied as 4×4.
        [blockColumns(chain, level) * chain.block.width, blockRows(chain, level) * chain.block.height, chain.layers],
      );
    }
  }

  release(allocation: GpuAllocation): void {
    this.releasedBytes += allocation.bytes;
    this.released.push(allocation.texture);
    if (allocation.scratch) this.released.push(allocation.scratch);
  }

  flush(): void {
    if (this.encoder) this.device.queue.submit([this.encoder.finish()]);
    this.encoder = undefined;
    if (this.released.length > 0) this.retirement.add(this.released.splice(0), this.releasedBytes);
    this.releasedBytes = 0;
  }

  commands(): GPUCommandEncoder {
    this.encoder ??= this.device.createCommandEncoder({ label: 'mipstream/resize' });
    return this.encoder;
  }
}
