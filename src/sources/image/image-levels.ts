import { levelWithin, TAIL_SIZE } from '../../model/mips/chain.ts';
import type { TextureShape } from '../../model/source.ts';
import type { SourceServices } from '../services.ts';
import type { DecodedImage, ImageJob } from './decode.ts';
import { readImageHeader } from './image-header.ts';

/** At the peak of a decode: the browser's bitmap, a copy on the way out, the chain, and a level in floats. */
const WORKING_BYTES_PER_TEXEL = 14;

/** The levels of an ordinary image. Any that have left the cache come from decoding it again, to the same texels. */
export class ImageLevels {
  shape: TextureShape | undefined;
  /** Held apart from the cache, so that no image is ever decoded twice just to appear. */
  private tail: Uint8Array[] = [];
  private workingBytes = 0;
  private isClosed = false;

  constructor(
    private readonly job: ImageJob,
    private readonly services: SourceServices,
  ) {}

  async open(signal: AbortSignal): Promise<TextureShape> {
    const { image, srgb } = this.job;
    const header = await readImageHeader(image);
    this.workingBytes = WORKING_BYTES_PER_TEXEL * header.width * header.height + 2 * image.size;
    const { width, height, levels, detail, assessment } = await this.decode(signal);
    const tailLevel = levelWithin(width, height, TAIL_SIZE);
    this.tail = [];
    for (let level = tailLevel; level < levels.length; level++) this.tail[level] = levels[level];
    this.shape = {
      width,
      height,
      format: srgb ? 'rgba8unorm-srgb' : 'rgba8unorm',
      fileBytes: image.size,
      detail,
      hints: { assessment },
    };
    return this.shape;
  }

  load(first: number, end: number, signal: AbortSignal): Uint8Array[] | Promise<Uint8Array[]> {
    const held = Array.from({ length: end - first }, (_, at) => {
      return this.tail[first + at] ?? this.services.cache.get(this, first + at);
    });
    // The finest levels leave the cache first, and filtering the others anew would cost more than the decode.
    const missingEnd = first + 1 + held.findLastIndex((data) => !data);
    if (missingEnd === first) return held;
    return this.decode(signal, missingEnd).then(({ levels }) => held.map((data, at) => data ?? levels[first + at]));
  }

  close(): void {
    this.isClosed = true;
    this.services.cache.drop(this);
  }

  private async decode(signal: AbortSignal, levelCount?: number): Promise<DecodedImage> {
    const decoded = await this.services.decodeImage({ ...this.job, levelCount }, this.workingBytes, signal);
    // Even a cancelled load is cached: its successor, for other levels, needs the same decode.
    const tailLevel = this.isClosed ? 0 : levelWithin(decoded.width, decoded.height, TAIL_SIZE);
    for (const [level, data] of decoded.levels.slice(0, tailLevel).entries())
      this.services.cache.set(this, level, data);
    return decoded;
  }
}
