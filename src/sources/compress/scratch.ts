import { levelSize } from '../../model/mips/chain.ts';
import { blockOf } from '../../model/mips/formats.ts';
import type { LevelData, TextureShape } from '../../model/source.ts';

const LABEL = 'mipstream/pool/scratch';
/** A row of this many texels is a row of 256 bytes of blocks, which is what a copy wants. */
const WIDTH_STEP = 64;

/** A rectangle of one layer of a level, in texels. */
export interface Tile {
  x: number;
  y: number;
  width: number;
  height: number;
  layer: number;
}

/** The texture that tiles wait in on their way to an encoder, and the buffer for their blocks. */
export class Scratch {
  readonly texture: GPUTexture;
  /** It reads the bytes as they are stored, even where they are sRGB. */
  readonly bytesView: GPUTextureView;
  readonly blocks: GPUBuffer;
  readonly bytes: number;

  /** As wide as `levelWidth` if it can be, since whole rows are the cheapest to upload. */
  static widthFor(levelWidth: number, texels: number): number {
    return Math.min(WIDTH_STEP * Math.ceil(levelWidth / WIDTH_STEP), texels / 4);
  }

  constructor(
    private readonly device: GPUDevice,
    format: GPUTextureFormat,
    width: number,
    texels: number,
  ) {
    const height = 4 * Math.floor(Math.min(texels / width, device.limits.maxTextureDimension2D) / 4);
    const plainFormat = format.replace('-srgb', '') as GPUTextureFormat;
    const { TEXTURE_BINDING, COPY_SRC, COPY_DST, RENDER_ATTACHMENT } = GPUTextureUsage;
    const usage = TEXTURE_BINDING | COPY_SRC | COPY_DST | RENDER_ATTACHMENT;
    this.texture = device.createTexture({
      label: LABEL,
      size: [width, height],
      format,
      viewFormats: [plainFormat],
      usage,
    });
    this.bytesView = this.texture.createView({ format: plainFormat });
    const size = width * height;
    this.blocks = device.createBuffer({ label: LABEL, size, usage: GPUBufferUsage.STORAGE | GPUBufferUsage.COPY_SRC });
    this.bytes = size * (blockOf(format).bytes + 1);
  }

  /** Puts a tile of a level in the texture, from row `top` on. Submit `commands` before putting another in its place. */
  fill(commands: GPUCommandEncoder, shape: TextureShape, level: number, data: LevelData, tile: Tile, top = 0): void {
    const { texture } = this;
    const { x, y, width, height, layer } = tile;
    if (typeof data === 'function') {
      data(commands, {
        texture,
        mipLevel: 0,
        firstRow: top,
        rowCount: height,
        scratch: undefined,
        origin: [x, y - top],
      });
      return;
    }
    const texelBytes = blockOf(shape.format).bytes;
    const bytesPerRow = levelSize(shape.width, level) * texelBytes;
    const offset = (layer * levelSize(shape.height, level) + y) * bytesPerRow + x * texelBytes;
    const bytes = data as Uint8Array<ArrayBuffer>;
    this.device.queue.writeTexture({ texture, origin: [0, top] }, bytes, { offset, bytesPerRow }, [width, height]);
  }

  destroy(): void {
    this.texture.destroy();
    this.blocks.destroy();
  }
}
