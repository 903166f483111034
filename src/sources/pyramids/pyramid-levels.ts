import { levelSize, levelWithin, MAX_TILED_SIZE, TAIL_SIZE } from '../../model/mips/chain.ts';
import { bytesIn, type LevelData, RecoverableError, type Region, type TextureShape } from '../../model/source.ts';
import { freeBytes } from '../files/byte-file.ts';
import type { HttpOptions } from '../files/http-options.ts';
import { filterLevels } from '../image/mip-filter.ts';
import type { ImageOptions } from '../levels/level-images.ts';
import type { SourceServices } from '../services.ts';
import { assemblyOf, copying } from './assembly.ts';
import type { Pyramid, StoredLevel } from './pyramid.ts';
import { type TileClaim, TileStore } from './tile-store.ts';

/** One read has this many tiles under way: enough to keep a connection and the workers busy. */
const TILES_AHEAD = 12;
/** It has fewer where they would take more than this. */
const BYTES_AHEAD = 2 ** 23;
/** A larger file is too much to decode for one region. */
const MAX_TILE_TEXELS = 2048 ** 2;

/** The levels of a pyramid, whole or in parts, put together from its tiles. */
export class PyramidLevels {
  shape: TextureShape | undefined;
  /** By level. */
  private tail: Uint8Array[] = [];
  private readonly tiles: TileStore;

  /** @param http For the tiles that are given by URL. */
  constructor(
    private pyramid: Pyramid,
    private readonly options: ImageOptions,
    private readonly services: SourceServices,
    http: HttpOptions = {},
  ) {
    this.tiles = new TileStore(this, options, services, http);
  }

  get blobs(): Blob[] {
    return [...this.tiles.blobs];
  }

  get tailBytes(): number {
    return this.tail.reduce((sum, data) => sum + data.length, 0);
  }

  async open(signal: AbortSignal): Promise<TextureShape> {
    const { options, services } = this;
    const { width, height, detail = 'learn' } = this.pyramid;
    if (Math.max(width, height) > MAX_TILED_SIZE)
      throw new Error(`the image is ${width}×${height}, past the limit of ${MAX_TILED_SIZE} on a side`);
    const first = this.wholeOf(levelWithin(width, height, TAIL_SIZE));
    const base = await this.readSomehow(first, signal);
    const rest = filterLevels(
      base,
      first.width,
      first.height,
      { type: 'u8', channels: 4, srgb: options.srgb },
      options,
    );
    for (const [at, data] of [base, ...rest].entries()) this.tail[first.level + at] = data;
    const format = options.srgb ? 'rgba8unorm-srgb' : 'rgba8unorm';
    const readRegion = (region: Region, cancel: AbortSignal) => services.during(this.read(region, cancel));
    const hasTiles = this.pyramid.levels.every((level) => level.tileWidth * level.tileHeight <= MAX_TILE_TEXELS);
    this.shape = { width, height, format, detail, ...(hasTiles && { readRegion, releaseRegions: freeBytes }) };
    return this.shape;
  }

  load(first: number, end: number, signal: AbortSignal): Uint8Array[] | Promise<Uint8Array[]> {
    return this.tail[first] ? this.tail.slice(first, end) : this.readLevels(first, end, signal);
  }

  release(levels: readonly LevelData[]): void {
    freeBytes(levels.flatMap((data) => bytesIn(data) ?? []).filter((data) => !this.tail.includes(data)));
  }

  /** Settles on the first reading of the descriptor that works. If none does, the likeliest gives the error. */
  private async readSomehow(region: Region, signal: AbortSignal): Promise<Uint8Array> {
    let firstError: unknown;
    for (;;) {
      try {
        return await this.read(region, signal);
      } catch (error) {
        if (signal.aborted || error instanceof RecoverableError) throw error;
        firstError ??= error;
        if (!this.pyramid.otherwise) throw firstError;
        this.pyramid = this.pyramid.otherwise;
      }
    }
  }

  /** Each comes from its own tiles, and not from a finer level's, so that it agrees with its regions. */
  private async readLevels(first: number, end: number, signal: AbortSignal): Promise<Uint8Array[]> {
    const levels: Uint8Array[] = [];
    for (let level = end - 1; level >= first; level--)
      levels.unshift(this.tail[level] ?? (await this.read(this.wholeOf(level), signal)));
    return levels;
  }

  private async read(region: Region, cancel: AbortSignal): Promise<Uint8Array> {
    const result = new Uint8Array(4 * region.width * region.height);
    const tail = this.tail[region.level];
    if (tail) {
      const { width, height } = this.wholeOf(region.level);
      copying({ width, height, tileWidth: width, tileHeight: height }, region, result).add(tail, 0, 0);
      return result;
    }
    const stored = this.storedFor(region.level);
    const { xs, ys, add } = assemblyOf(this.pyramid, stored, region, this.options, result);
    const [left, top] = [Math.floor(xs[0] / stored.tileWidth), Math.floor(ys[0] / stored.tileHeight)];
    const columns = Math.ceil(xs[1] / stored.tileWidth) - left;
    const count = columns * (Math.ceil(ys[1] / stored.tileHeight) - top);
    const placeOf = (index: number) => [left + (index % columns), top + Math.floor(index / columns)] as const;
    const ahead = Math.min(TILES_AHEAD, Math.ceil(BYTES_AHEAD / (4 * stored.tileWidth * stored.tileHeight)));
    const claims: TileClaim[] = [];
    try {
      for (let index = 0; index < count; index++) {
        cancel.throwIfAborted();
        while (claims.length < Math.min(ahead, count - index))
          claims.push(this.tiles.claim(stored, ...placeOf(index + claims.length)));
        add(await claims[0].texels(cancel), ...placeOf(index));
        claims.shift()?.release();
      }
    } finally {
      for (const claim of claims) claim.release();
    }
    return result;
  }

  private wholeOf(level: number): Region {
    const { width, height } = this.pyramid;
    return { level, x: 0, y: 0, width: levelSize(width, level), height: levelSize(height, level) };
  }

  /** The smallest that need not be enlarged. */
  private storedFor(level: number): StoredLevel {
    const { width, height } = this.wholeOf(level);
    return this.pyramid.levels
      .filter((stored) => stored.width >= width && stored.height >= height)
      .reduce((best, stored) => (stored.width * stored.height < best.width * best.height ? stored : best));
  }
}
