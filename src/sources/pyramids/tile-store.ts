import { waitFor, waitOf } from '../../model/progress.ts';
import { messageOf, RecoverableError } from '../../model/source.ts';
import { readBlob } from '../files/byte-file.ts';
import { untilAborted } from '../files/fetch-with-retry.ts';
import { fileKind } from '../files/file-kind.ts';
import { HttpFile } from '../files/http-file.ts';
import type { HttpOptions } from '../files/http-options.ts';
import { decodeInTurn } from '../image/decode-in-turn.ts';
import { readImageHeader } from '../image/image-header.ts';
import type { ImageOptions } from '../levels/level-images.ts';
import type { HeldFile, SourceServices } from '../services.ts';
import { type StoredLevel, tileBounds } from './pyramid.ts';

/** No level has this many columns or rows. */
const KEY_BASE = 2 ** 20;

/** One read's hold on a tile. */
export interface TileClaim {
  texels(signal: AbortSignal): Promise<Uint8Array>;
  release(): void;
}

interface ClaimedTile {
  texels: Promise<Uint8Array>;
  controller: AbortController;
  claims: number;
  /** Once `texels` has resolved. */
  decoded?: Uint8Array;
}

/** Downloads and decodes a tile once for all who claim it, and then leaves it to the cache, which alone holds it and so can free it. */
export class TileStore {
  /** The files that wait to be decoded. */
  readonly blobs = new Set<Blob>();
  private readonly claimed = new Map<number, ClaimedTile>();
  /** A level's place in here is part of its tiles' keys. */
  private readonly levels: StoredLevel[] = [];

  constructor(
    private readonly owner: HeldFile,
    private readonly options: ImageOptions,
    private readonly services: SourceServices,
    private readonly http: HttpOptions,
  ) {}

  claim(level: StoredLevel, column: number, row: number): TileClaim {
    if (!this.levels.includes(level)) this.levels.push(level);
    const key = (this.levels.indexOf(level) * KEY_BASE + row) * KEY_BASE + column;
    const tile = this.claimed.get(key) ?? this.start(key, level, column, row);
    tile.claims++;
    return {
      texels: (signal) => waitFor(untilAborted(tile.texels, signal), signal, () => waitOf(tile.controller.signal)),
      // After the caller's turn, in which a read of the next region may claim it.
      release: () =>
        queueMicrotask(() => {
          if (--tile.claims > 0) return;
          tile.controller.abort();
          if (this.claimed.get(key) === tile) this.claimed.delete(key);
          const { cache, heldFiles } = this.services;
          if (tile.decoded && heldFiles.has(this.owner)) cache.set(this.owner, key, tile.decoded, false);
        }),
    };
  }

  private start(key: number, level: StoredLevel, column: number, row: number): ClaimedTile {
    const { cache } = this.services;
    const controller = new AbortController();
    const cached = cache.get(this.owner, key);
    cache.delete(this.owner, key);
    const obtained = cached ? Promise.resolve(cached) : this.fetch(level, column, row, controller.signal);
    const tile: ClaimedTile = { texels: obtained, controller, claims: 0, decoded: cached };
    this.claimed.set(key, tile);
    obtained.then(
      (decoded) => Object.assign(tile, { decoded }),
      // The next claim tries again.
      () => this.claimed.get(key) === tile && this.claimed.delete(key),
    );
    return tile;
  }

  private async fetch(level: StoredLevel, column: number, row: number, signal: AbortSignal): Promise<Uint8Array> {
    const place = level.tile(column, row);
    const file = typeof place === 'string' ? new HttpFile(place, this.http) : place;
    try {
      const image = await file.whole(signal);
      this.blobs.add(image);
      return await this.decode(image, level, column, row, signal).finally(() => this.blobs.delete(image));
    } catch (error) {
      signal.throwIfAborted();
      file.doubt?.();
      const name = file.url ?? `${column}, ${row} of the ${level.width}×${level.height} level`;
      const message = `tile ${name}: ${messageOf(error)}`;
      throw error instanceof RecoverableError
        ? new RecoverableError(message, error.remedy, error.waitSeconds)
        : new Error(message);
    }
  }

  private async decode(image: Blob, level: StoredLevel, column: number, row: number, signal: AbortSignal) {
    const { width, height } = tileBounds(level, column, row);
    fileKind(await readBlob(image, 0, 64));
    const found = await readImageHeader(image);
    const fits = found.width === width && found.height === height;
    if (!fits && !level.accepts?.(found, column, row))
      throw new Error(`it is ${found.width}×${found.height}, but should be ${width}×${height}`);
    const resize = fits ? undefined : ({ resizeWidth: width, resizeHeight: height, resizeQuality: 'high' } as const);
    // A tile that was turned would not fit its neighbours.
    const job = { ...this.options, asShown: undefined, image, resize, first: 0, end: 1 };
    const [texels] = (await decodeInTurn(this.services, this.owner, job, found.width * found.height, signal)).levels;
    if (texels.length !== 4 * width * height) throw new Error('it has another size than its header says');
    return texels;
  }
}
