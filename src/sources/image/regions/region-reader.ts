import { fullLevelCount, levelSize } from '../../../model/mips/chain.ts';
import { waitFor, waitOf } from '../../../model/progress.ts';
import { RecoverableError, type Region } from '../../../model/source.ts';
import type { HeldFile, SourceServices } from '../../services.ts';
import { crop } from '../crop.ts';
import { Forecast } from './forecast.ts';
import { keyOf, type Tile, TileGrid } from './tile-grid.ts';

/** A decode waits this long for the requests that belong with the first. */
const GATHER_MS = 20;
/** An image that has had a request in this time is left its share of the cache. */
const ACTIVE_MS = 3000;
/** Several screenfuls. More would slow each decode, for tiles that are seldom reached. */
const MOST_LIKELY_BYTES = 2 ** 26;

/** An image of which any part costs a decode of the whole. */
export interface WindowedImage {
  services: SourceServices;
  owner: HeldFile;
  size: { width: number; height: number };
  /** The finest level that costs no further download. */
  finestAtHand(): number;
  /** The texels of each window, from one decode. They lie in the levels from `first` up to `end`. */
  decode(job: { windows: Region[]; first: number; end: number }, signal: AbortSignal): Promise<Uint8Array[]>;
}

interface Request {
  region: Region;
  tile: Tile | undefined;
  resolve(data: Uint8Array): void;
  reject(error: unknown): void;
}

/** When each image last had a request. One that has requests waiting counts as having one now. */
const lastAsked = new WeakMap<HeldFile, number>();

const bytesOf = ({ width, height }: Region): number => 4 * width * height;

/** Answers many requests for regions with one decode, which also fills the cache with the tiles that are likely to be next. */
export class RegionReader {
  private readonly grid: TileGrid;
  private readonly forecast: Forecast;
  private readonly waiting = new Set<Request>();
  /** The keys of the tiles that the caller is taken to hold still. */
  private readonly given = new Set<number>();
  /** The keys of the tiles that were put in the cache, which may have dropped some since. */
  private cached = new Set<number>();
  private decoding: AbortController | undefined;

  constructor(private readonly image: WindowedImage) {
    this.grid = new TileGrid(image.size);
    this.forecast = new Forecast(this.grid);
  }

  read(region: Region, signal: AbortSignal): Uint8Array | Promise<Uint8Array> {
    const { services, owner, size } = this.image;
    signal.throwIfAborted();
    this.checkOpen();
    checkInside(region, size);
    const whole = services.cache.get(owner, region.level);
    if (whole) return crop(whole, levelSize(size.width, region.level), region);
    const tile = this.grid.tileAround(region);
    if (this.waiting.size === 0) lastAsked.set(owner, performance.now());
    if (tile) {
      this.forecast.note(tile);
      // The caller has dropped that one, and so may have dropped any.
      if (this.given.has(keyOf(tile))) this.given.clear();
      const data = services.cache.get(owner, keyOf(tile));
      if (data) return this.deliver(region, tile, data);
    }
    return this.wait(region, tile, signal);
  }

  private checkOpen(): void {
    if (!this.image.services.heldFiles.has(this.image.owner))
      throw new RecoverableError('its source is not open', 'reopen');
  }

  private wait(region: Region, tile: Tile | undefined, signal: AbortSignal): Promise<Uint8Array> {
    const { waiting } = this;
    let leave: () => void;
    const answer = new Promise<Uint8Array>((resolve, reject) => {
      const request = { region, tile, resolve, reject };
      waiting.add(request);
      leave = () => {
        waiting.delete(request);
        reject(signal.reason);
        // A decode that a worker has begun goes on, for the cache.
        if (waiting.size === 0) this.decoding?.abort();
      };
      signal.addEventListener('abort', leave);
    }).finally(() => signal.removeEventListener('abort', leave));
    if (!this.decoding) this.image.services.during(this.decodeWhileAsked());
    return waitFor(answer, signal, () => waitOf(this.decoding?.signal ?? new AbortController().signal));
  }

  private async decodeWhileAsked(): Promise<void> {
    const { waiting, image } = this;
    lastAsked.set(image.owner, Number.POSITIVE_INFINITY);
    while (waiting.size > 0) {
      this.decoding = new AbortController();
      const { signal } = this.decoding;
      await new Promise((resolve) => setTimeout(resolve, GATHER_MS));
      if (signal.aborted) continue;
      const batch = [...waiting];
      await this.decode(batch, signal).catch((error: unknown) => {
        if (signal.aborted) return;
        for (const request of batch) if (waiting.delete(request)) request.reject(error);
      });
    }
    this.decoding = undefined;
    lastAsked.set(image.owner, performance.now());
  }

  private async decode(batch: Request[], signal: AbortSignal): Promise<void> {
    const { grid, waiting, image } = this;
    const { cache } = image.services;
    this.checkOpen();
    const needed = new Map(batch.flatMap(({ tile }) => (tile ? [[keyOf(tile), tile]] : [])));
    const offGrid = batch.filter(({ tile }) => !tile);
    const tiles = [...needed.values(), ...(needed.size > 0 ? this.makeRoomForLikely(needed) : [])];
    const windows = [...tiles.map((tile) => grid.regionOf(tile)), ...offGrid.map(({ region }) => region)];
    const levels = [...new Set(windows.map(({ level }) => level))];
    const texels = await image.decode({ windows, first: Math.min(...levels), end: Math.max(...levels) + 1 }, signal);
    this.checkOpen();
    const decoded = new Map(tiles.map((tile, at) => [keyOf(tile), texels[at]]));
    const spare = new Map(decoded);
    // Also those that came while it was decoding.
    for (const request of waiting) {
      const { region, tile } = request;
      const data = tile ? decoded.get(keyOf(tile)) : texels[tiles.length + offGrid.indexOf(request)];
      if (!data || !(tile || offGrid.includes(request))) continue;
      waiting.delete(request);
      request.resolve(tile ? this.deliver(region, tile, data) : data);
      if (tile) spare.delete(keyOf(tile));
    }
    // All at once, which is far cheaper than for each in turn.
    cache.trim(Math.max(cache.limitBytes() - [...spare.values()].reduce((sum, { length }) => sum + length, 0), 0));
    for (const [key, data] of [...spare].reverse()) this.keep(key, data);
  }

  /** Fills this image's share of the cache with the likeliest tiles. Returns those that it does not have yet. */
  private makeRoomForLikely(needed: Map<number, Tile>): Tile[] {
    const { services, owner } = this.image;
    const { cache, heldFiles, cachesAll } = services;
    const since = performance.now() - ACTIVE_MS;
    const sharers = [...heldFiles.keys()].filter((file) => (lastAsked.get(file) ?? since) > since);
    const finest = Math.min(this.image.finestAtHand(), ...[...needed.values()].map(({ level }) => level));
    const unlikely = this.cached;
    this.cached = new Set();
    const missing: Tile[] = [];
    let room = Math.min(cache.limitBytes() / sharers.length, MOST_LIKELY_BYTES);
    for (const tile of this.forecast.next(finest)) {
      const key = keyOf(tile);
      const isNeeded = needed.has(key);
      if (this.given.has(key) || (isNeeded && !this.outlastsDelivery(tile))) continue;
      room -= bytesOf(this.grid.regionOf(tile));
      if (room < 0) break;
      unlikely.delete(key);
      const data = cache.get(owner, key);
      if (data) this.keep(key, data);
      else if (!isNeeded) missing.push(tile);
    }
    if (!cachesAll) for (const key of unlikely) cache.delete(owner, key);
    return missing;
  }

  /** Where a texture repeats, the tiles at the opposite edge need strips of one at the edge. */
  private outlastsDelivery(tile: Tile): boolean {
    return this.image.services.cachesAll || this.grid.isAtEdge(tile);
  }

  /** A tile that is on its way to the GPU leaves the cache. What stays there is never handed out, so it can be freed. */
  private deliver(region: Region, tile: Tile, data: Uint8Array): Uint8Array {
    const [key, around] = [keyOf(tile), this.grid.regionOf(tile)];
    const part = crop(data, around.width, { ...region, x: region.x - around.x, y: region.y - around.y });
    if (part.length < data.length || this.outlastsDelivery(tile)) this.keep(key, data.slice());
    else {
      this.image.services.cache.delete(this.image.owner, key);
      this.given.add(key);
    }
    return part;
  }

  private keep(key: number, data: Uint8Array): void {
    this.cached.add(key);
    this.image.services.cache.set(this.image.owner, key, data, false);
  }
}

function checkInside(region: Region, size: WindowedImage['size']): void {
  const { level, x, y, width, height } = region;
  const isInside =
    [level, x, y, width - 1, height - 1].every((value) => Number.isInteger(value) && value >= 0) &&
    level < fullLevelCount(size.width, size.height) &&
    x + width <= levelSize(size.width, level) &&
    y + height <= levelSize(size.height, level);
  if (!isInside)
    throw new Error(`level ${level} of ${size.width}×${size.height} has no ${width}×${height} texels at ${x}, ${y}`);
}
