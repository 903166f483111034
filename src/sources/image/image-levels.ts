import { levelSize, levelWithin, TAIL_SIZE } from '../../model/mips/chain.ts';
import { bytesIn, type LevelData, type TextureShape } from '../../model/source.ts';
import { isCachedByBrowser } from '../files/browser-cache.ts';
import { type ByteFile, freeBytes } from '../files/byte-file.ts';
import { replacedError } from '../files/http-file.ts';
import type { SourceServices } from '../services.ts';
import type { DecodedImage, ImageJob } from './decode.ts';
import { decodeInTurn } from './decode-in-turn.ts';
import { readImageHeader } from './image-header.ts';
import { regionsOf } from './regions/lazy-regions.ts';

export { fileKind } from '../files/file-kind.ts';

/**
 * The levels of an ordinary image. Each decode makes the levels that are asked for, and the few that are likely to be
 * next. Any others come from decoding it again, to the same texels.
 */
export class ImageLevels {
  shape: TextureShape | undefined;
  /** Held apart from the cache, so that no image is ever decoded twice just to appear. */
  private tail: Uint8Array[] = [];
  /** Levels that have been handed out, and are not held here. */
  private readonly given = new WeakSet<Uint8Array>();
  private size = { width: 1, height: 1 };

  constructor(
    private readonly file: ByteFile,
    private readonly options: Omit<ImageJob, 'image' | 'first'>,
    private readonly services: SourceServices,
  ) {}

  get blobs(): (Blob | undefined)[] {
    return [this.file.held];
  }

  get tailBytes(): number {
    return this.tail.reduce((sum, data) => sum + data.length, 0);
  }

  async open(signal: AbortSignal): Promise<TextureShape> {
    const image = await this.file.whole(signal);
    this.size = this.file.decoded ?? (await readImageHeader(image));
    const job = { image, first: this.finestWithin(this.services.cacheShare), measures: true };
    const { width, height, levels, detail, assessment } = await this.decode(job, signal);
    this.size = { width, height };
    const tailLevel = levelWithin(width, height, TAIL_SIZE);
    this.tail = [];
    for (let level = tailLevel; level < levels.length; level++) this.tail[level] = levels[level];
    this.keep(levels, tailLevel);
    const format = this.options.srgb ? 'rgba8unorm-srgb' : 'rgba8unorm';
    const readRegion = regionsOf({
      services: this.services,
      owner: this,
      size: this.size,
      finestAtHand: () => 0,
      decode: (windows, cancelled) =>
        this.decodeAgain(windows, cancelled).catch((error: unknown) => {
          if (!cancelled.aborted) this.file.doubt?.();
          throw error;
        }),
    });
    this.shape = { width, height, format, fileBytes: image.size, detail, hints: { assessment }, readRegion };
    return this.shape;
  }

  load(first: number, end: number, signal: AbortSignal): Uint8Array[] | Promise<Uint8Array[]> {
    const held = Array.from({ length: end - first }, (_, at) => this.tail[first + at] ?? this.take(first + at));
    // The finest levels leave the cache first, and filtering the others anew would cost more than the decode.
    const missingEnd = first + 1 + held.findLastIndex((data) => !data);
    if (missingEnd === first) return this.deliver(first, held);
    return this.decodeAgain({ first: this.firstToDecode(first), end: missingEnd }, signal).then((levels) => {
      for (const [at, data] of held.entries()) levels[first + at] = data ?? levels[first + at];
      // A cancelled load is all cached: its successor, for other levels, needs the same decode.
      this.keep(levels, signal.aborted ? end : first);
      signal.throwIfAborted();
      return this.deliver(first, levels.slice(first, end));
    });
  }

  release(levels: readonly LevelData[]): void {
    freeBytes(levels.flatMap((data) => bytesIn(data) ?? []).filter((data) => this.given.has(data)));
  }

  letGo(closed: AbortSignal): Promise<void> | undefined {
    return this.file.letGo?.((url, headers) => isCachedByBrowser(url, headers, closed));
  }

  private async decodeAgain(
    job: Pick<ImageJob, 'first' | 'end' | 'windows'>,
    signal: AbortSignal,
  ): Promise<Uint8Array[]> {
    const image = await this.file.whole(signal);
    if (image.size !== this.shape?.fileBytes) throw replacedError();
    const { width, height, levels } = await this.decode({ ...job, image }, signal);
    if (width !== this.size.width || height !== this.size.height) throw replacedError();
    return levels;
  }

  private firstToDecode(wanted: number): number {
    const { cache, cacheShare } = this.services;
    // What has been asked for once is soon asked for a level finer, if that leaves room for others to do the same.
    const next = Math.max(wanted - 1, this.finestWithin(cache.limitBytes() / 4));
    return Math.min(wanted, next, this.finestWithin(cacheShare));
  }

  private decode(job: Omit<ImageJob, 'srgb'>, signal: AbortSignal): Promise<DecodedImage> {
    const texels = this.size.width * this.size.height;
    return decodeInTurn(this.services, this, { ...this.options, ...job }, texels, signal, this.file.decoded?.take);
  }

  private take(level: number): Uint8Array | undefined {
    const { cache } = this.services;
    const data = cache.get(this, level);
    cache.delete(this, level);
    return data;
  }

  /** Caches the levels that are finer than `end`, but for the tail. */
  private keep(levels: Uint8Array[], end: number): void {
    const { cache, cachesAll, heldFiles } = this.services;
    for (let level = 0; level < end && heldFiles.has(this); level++)
      if (levels[level] && !this.tail[level]) cache.set(this, level, levels[level], cachesAll);
  }

  /** They are on their way to the GPU, so the cache needs them only if it is to outlast their eviction. */
  private deliver(first: number, levels: Uint8Array[]): Uint8Array[] {
    if (this.services.cachesAll) this.keep([...Array(first), ...levels], first + levels.length);
    else for (const data of levels) if (!this.tail.includes(data)) this.given.add(data);
    return levels;
  }

  /** The finest level of at most that many bytes, or the tail's. */
  private finestWithin(bytes: number): number {
    const { width, height } = this.size;
    let level = levelWithin(width, height, TAIL_SIZE);
    while (level > 0 && 4 * levelSize(width, level - 1) * levelSize(height, level - 1) <= bytes) level--;
    return level;
  }
}
