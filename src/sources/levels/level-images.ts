import type { TextureDetail } from '../../model/detail.ts';
import { fullLevelCount, levelSize, levelWithin, TAIL_SIZE } from '../../model/mips/chain.ts';
import { waitFor, waitOf } from '../../model/progress.ts';
import {
  bytesIn,
  type LevelData,
  messageOf,
  RecoverableError,
  type Region,
  type TextureShape,
} from '../../model/source.ts';
import { type ByteFile, freeBytes } from '../files/byte-file.ts';
import type { DecodedImage, ImageJob } from '../image/decode.ts';
import { decodeInTurn } from '../image/decode-in-turn.ts';
import { regionsOf } from '../image/regions/lazy-regions.ts';
import type { SourceServices } from '../services.ts';

export type ImageOptions = Omit<ImageJob, 'image' | 'first'>;

/** The file of one level. */
export interface LevelImage {
  image: Blob;
  level: number;
  /** It has another size than that level, but covers the same picture. */
  needsResizing?: boolean;
  /** No host has touched it. */
  isOriginal?: boolean;
}

/** Where a texture's level images come from. */
export interface LevelHost {
  readonly width: number;
  readonly height: number;
  readonly detail?: TextureDetail;
  /** The file of that level, or of a finer one. */
  fetch(level: number, signal: AbortSignal): Promise<LevelImage>;
  /** Whether a file is to be used, by the first level of the tail that it makes. If not, it is asked again. */
  accepts?(file: LevelImage, tail: Uint8Array): boolean;
  /** Hears that a file does not decode. Returns whether it has another to offer. */
  replaces(file: LevelImage, error: unknown): boolean;
}

/**
 * The levels of a texture whose levels are separate images. It fetches only the finest that is asked for, and makes the
 * coarser ones from that. It keeps the finest file that it has had, so a level that was evicted needs no download.
 */
export class LevelImages {
  private finest: LevelImage | undefined;
  private tail: Uint8Array[] = [];
  /** A download goes on when its load is cancelled, if the next load is soon there to want it. */
  private download:
    | { level: number; file: Promise<LevelImage>; controller: AbortController; users: number }
    | undefined;

  constructor(
    private readonly original: ByteFile,
    private readonly host: LevelHost,
    private readonly options: ImageOptions,
    private readonly services: SourceServices,
  ) {}

  get blobs(): (Blob | undefined)[] {
    const { finest, original } = this;
    // Level 0 is the original, or a part of what that holds.
    return finest?.level === 0 ? [original.held ?? finest.image] : [original.held, finest?.image];
  }

  get tailBytes(): number {
    return this.tail.reduce((sum, data) => sum + data.length, 0);
  }

  async open(signal: AbortSignal): Promise<TextureShape> {
    const { width, height, detail = 'learn' } = this.host;
    this.tail = await this.levelsFrom(levelWithin(width, height, TAIL_SIZE), fullLevelCount(width, height), signal);
    const format = this.options.srgb ? 'rgba8unorm-srgb' : 'rgba8unorm';
    const readRegion = regionsOf({
      services: this.services,
      owner: this,
      size: { width, height },
      finestAtHand: () => this.finest?.level ?? 0,
      decode: ({ first, end, windows }, cancelled) => this.levelsFrom(first, end, cancelled, windows),
    });
    return { width, height, format, detail, readRegion };
  }

  load(first: number, end: number, signal: AbortSignal): Uint8Array[] | Promise<Uint8Array[]> {
    const withTail = (levels: Uint8Array[]): Uint8Array[] =>
      Array.from({ length: end - first }, (_, at) => this.tail[first + at] ?? levels[first + at]);
    return this.tail[first] ? withTail([]) : this.levelsFrom(first, end, signal).then(withTail);
  }

  release(levels: readonly LevelData[]): void {
    freeBytes(levels.flatMap((data) => bytesIn(data) ?? []).filter((data) => !this.tail.includes(data)));
  }

  /** By level, from `first` up to `end`; or by window, if those levels are wanted only in part. */
  private async levelsFrom(first: number, end: number, signal: AbortSignal, windows?: Region[]): Promise<Uint8Array[]> {
    const { host } = this;
    const tail = levelWithin(host.width, host.height, TAIL_SIZE);
    const [width, height] = [levelSize(host.width, tail), levelSize(host.height, tail)];
    try {
      for (;;) {
        const file = this.finest && this.finest.level <= first ? this.finest : await this.fetch(first, signal);
        const isNew = file !== this.finest;
        // A new file is judged by its tail.
        const parts = windows && isNew ? [...windows, { level: tail, x: 0, y: 0, width, height }] : windows;
        const decoded = await this.decode(file, first, isNew ? Math.max(end, tail + 1) : end, signal, parts).catch(
          (error) => {
            if (!isNew || signal.aborted || error instanceof RecoverableError || !host.replaces(file, error))
              throw error;
          },
        );
        if (!decoded || (isNew && host.accepts?.(file, decoded.levels[windows?.length ?? tail - file.level]) === false))
          continue;
        const { levels } = decoded;
        if (file.level <= (this.finest ?? file).level) this.finest = file;
        if (windows) return levels;
        const byLevel: Uint8Array[] = [];
        for (let level = first; level < end; level++) byLevel[level] = levels[level - file.level];
        return byLevel;
      }
    } catch (error) {
      signal.throwIfAborted();
      const message = `level ${first}: ${messageOf(error)}`;
      throw error instanceof RecoverableError
        ? new RecoverableError(message, error.remedy, error.waitSeconds)
        : new Error(message);
    }
  }

  private async fetch(level: number, signal: AbortSignal): Promise<LevelImage> {
    signal.throwIfAborted();
    if (this.download && this.download.level > level) this.download.controller.abort();
    if (!this.download || this.download.controller.signal.aborted) {
      const controller = new AbortController();
      this.download = { level, controller, file: this.host.fetch(level, controller.signal), users: 0 };
    }
    const { download } = this;
    const leave = (): void => void setTimeout(() => --download.users || download.controller.abort());
    download.users++;
    signal.addEventListener('abort', leave, { once: true });
    try {
      return await waitFor(download.file, signal, () => waitOf(download.controller.signal));
    } catch (error) {
      // A load and regions can be under way together, and the download of the finer level serves both.
      if (!download.controller.signal.aborted) throw error;
      return this.fetch(level, signal);
    } finally {
      signal.removeEventListener('abort', leave);
      if (this.download === download) this.download = undefined;
    }
  }

  private decode(
    { image, level, needsResizing }: LevelImage,
    first: number,
    end: number,
    signal: AbortSignal,
    parts?: Region[],
  ): Promise<DecodedImage> {
    const [resizeWidth, resizeHeight] = [this.host.width, this.host.height].map((size) => levelSize(size, level));
    const resize = needsResizing ? ({ resizeWidth, resizeHeight, resizeQuality: 'high' } as const) : undefined;
    const windows = parts?.map((part) => ({ ...part, level: part.level - level }));
    // The files of other levels are neither turned nor converted, so that of level 0 must not be.
    const job = { ...this.options, asShown: undefined, image, resize, first: first - level, end: end - level, windows };
    return decodeInTurn(this.services, this, job, resizeWidth * resizeHeight, signal);
  }
}
