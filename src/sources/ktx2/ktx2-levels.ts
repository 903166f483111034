import { capabilitiesOf } from '../../backends/webgpu/device-support.ts';
import { levelBytes, levelWithin, TAIL_SIZE } from '../../model/mips/chain.ts';
import type { LevelData, TextureShape } from '../../model/source.ts';
import { decodersOf } from '../decoders.ts';
import type { ByteFile } from '../files/byte-file.ts';
import type { FilterOptions } from '../image/box-filter.ts';
import type { SourceServices } from '../services.ts';
import { decodeOnGpu } from './gpu-decode.ts';
import { endOf, headerLength, type Ktx2Header } from './header.ts';
import { Ktx2Reader } from './ktx2-reader.ts';
import { STAMP_KEY, storedDetail } from './own-keys.ts';
import { decodedBytes, type Plan, planFor } from './plan.ts';
import { transcoderUrls } from './transcoder-urls.ts';

/** After a larger job, a transcoder is ended once it is idle. Nothing else frees its garbage and its WebAssembly heap. */
const LARGE_JOB_BYTES = 2 ** 25;

/** The levels of a KTX2 file: fetched by range, decoded one by one in the workers, and cached as decoded. */
export class Ktx2Levels {
  private readonly reader: Ktx2Reader;
  private header!: Ktx2Header;
  private plan!: Plan;

  constructor(
    private readonly file: ByteFile,
    prefix: Uint8Array,
    private readonly filter: FilterOptions & { avoidsBlocks?: boolean },
    private readonly services: SourceServices,
  ) {
    this.reader = new Ktx2Reader(file, prefix);
  }

  get blobs(): (Blob | undefined)[] {
    return [this.file.held];
  }

  get tailBytes(): number {
    return this.reader.prefix.length;
  }

  async open(signal: AbortSignal): Promise<TextureShape> {
    this.header = await this.reader.readHeader(signal);
    const device = capabilitiesOf(this.services.device);
    const isPlain = this.filter.avoidsBlocks && 'codec' in this.header.format;
    this.plan = planFor(this.header, isPlain ? { ...device, has: () => false } : device, this.filter.normal ?? false);
    const { chain, levels, metadata } = this.header;
    const stored = storedDetail(this.header, levelWithin(chain.width, chain.height, TAIL_SIZE));
    const isKeptExact = this.services.options.compresses === true && this.plan.texels && metadata.has(STAMP_KEY);
    return {
      ...this.plan.shape,
      fileBytes: Math.max(...levels.map(endOf)),
      detail: chain.layers === 1 ? (stored ?? 'learn') : undefined,
      hints: { isCube: this.header.faces > 1, refusal: isKeptExact ? 'bake has kept its texels exact' : undefined },
    };
  }

  load(first: number, end: number, signal: AbortSignal): LevelData[] | Promise<LevelData[]> {
    const found = new Map<number, Uint8Array>();
    const missing = new Set<number>();
    for (let level = first; level < end; level++) {
      const cached = this.services.cache.get(this, level);
      if (cached) found.set(level, cached);
      // The levels that the file lacks are all made from its coarsest.
      else missing.add(Math.min(level, this.header.levels.length - 1));
    }
    const collect = (): LevelData[] =>
      Array.from({ length: end - first }, (_, index) => this.forUpload(first + index, found.get(first + index)));
    return missing.size === 0 ? collect() : this.fetchInto(found, [...missing], signal).then(collect);
  }

  private async fetchInto(found: Map<number, Uint8Array>, levels: number[], signal: AbortSignal): Promise<void> {
    const stored = await this.reader.readLevels(this.header, levels, signal);
    await Promise.all(
      levels.map(async (level, index) => {
        for (const [step, data] of (await this.decode(level, stored[index], signal)).entries()) {
          found.set(level + step, data);
          if (this.services.heldFiles.has(this)) this.services.cache.set(this, level + step, data);
        }
      }),
    );
  }

  private async decode(level: number, data: Uint8Array, signal: AbortSignal): Promise<Uint8Array[]> {
    const { header, plan, filter } = this;
    const { texels } = plan;
    const converts = texels && (texels.from.type !== texels.to.type || texels.from.channels !== texels.to.channels);
    const makesLevels = level === header.levels.length - 1 && plan.shape.levelCount > header.levels.length;
    if (header.supercompression === 'none' && plan.basisTarget === undefined && !converts && !makesLevels)
      return [data];
    const { prefix } = this.reader;
    const head = prefix.slice(0, Math.max(headerLength(prefix), endOf(header.globalData)));
    // The level as it came, then inflated, rewrapped and in the transcoder's heap; the result there and outside; and
    // for making levels, a level in floats.
    const bytes =
      data.length +
      3 * levelBytes(header.chain, level) +
      (makesLevels ? 8 : 2) * decodedBytes(header.chain, plan.shape.format, level);
    const job = {
      header,
      plan,
      filter,
      head,
      level,
      data,
      transcoderUrls: transcoderUrls(this.services.options.transcoderUrl),
    };
    const { services } = this;
    const isLarge = bytes > LARGE_JOB_BYTES;
    const decoders = decodersOf(services);
    return (await decoders.decode(decoders.transcoderWorkers, this, bytes, signal, isLarge, (run) => run(job))).levels;
  }

  private forUpload(level: number, data: Uint8Array = new Uint8Array()): LevelData {
    return this.plan.shape.scratch ? decodeOnGpu(this.services.device, this.header.chain, level, data) : data;
  }
}
