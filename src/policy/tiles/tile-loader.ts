import { type LevelData, messageOf, RecoverableError } from '../../model/source.ts';
import type { Loop } from '../loop.ts';
import { retryDelayAfter } from '../residency/loader.ts';
import { UNGRANTED } from './tile-cache.ts';
import type { Tile } from './tiled-texture.ts';

/** A tile is so much less than a level that this many count as one load. */
const TILES_PER_LOAD = 4;

export type ReadTile = (tile: Tile, signal: AbortSignal) => LevelData | Promise<LevelData>;

/** Asks sources for granted tiles, most valuable first, and cancels those that are no longer granted. */
export class TileLoader {
  /** Loading, or waiting for a slot. */
  readonly underWay = new Set<Tile>();

  /** @param onAnswer Called between updates. */
  constructor(
    private readonly loop: Loop,
    private readonly read: ReadTile,
    private readonly onAnswer: () => void,
  ) {}

  /** Whether `dispatch` would start a load. */
  get hasRoom(): boolean {
    return this.underWay.size < TILES_PER_LOAD * this.loop.settings.maxLoadsInFlight;
  }

  dispatch(granted: readonly Tile[]): void {
    for (const tile of this.underWay) if (tile.rank === UNGRANTED) this.cancel(tile);
    for (const tile of granted) if (tile.state.phase === 'absent' && this.hasRoom) this.start(tile);
  }

  cancel(tile: Tile): void {
    if (!this.underWay.delete(tile)) return;
    if (tile.state.phase === 'loading') tile.state.controller.abort();
    tile.state = { phase: 'absent' };
    this.loop.loader.counts.cancelled++;
  }

  private start(tile: Tile): void {
    const controller = new AbortController();
    const { signal } = controller;
    const take = (data: LevelData): void => {
      if (signal.aborted) return;
      tile.state = { phase: 'loaded', data };
      tile.texture.failures = 0;
      this.loop.loader.counts.completed++;
    };
    const fail = (error: unknown): void => {
      if (!signal.aborted) this.fail(tile, error);
      // The other parts of its border may still be under way.
      controller.abort();
    };
    tile.state = { phase: 'loading', controller };
    this.underWay.add(tile);
    try {
      const answer = this.read(tile, signal);
      if (answer instanceof Promise) void answer.then(take, fail).then(this.onAnswer);
      else take(answer);
    } catch (error) {
      fail(error);
    }
  }

  /** The tile's parent shows in its place, and no other tile is lost. */
  private fail(tile: Tile, error: unknown): void {
    const { loop } = this;
    const { texture } = tile;
    const { remedy, waitSeconds = 0 } = error instanceof RecoverableError ? error : {};
    // The tiles of one view fail together, and count as one failure.
    if (texture.where(({ state }) => state.phase === 'failed').length === 0) texture.failures++;
    const delay = remedy ? Math.max(retryDelayAfter(texture.failures), waitSeconds) : Number.POSITIVE_INFINITY;
    tile.state = { phase: 'failed', retryAt: loop.now + delay };
    this.underWay.delete(tile);
    loop.loader.counts.failed++;
    loop.agenda.note('demand');
    if (remedy === 'reopen') loop.loader.reopen(texture.record);
    if (remedy === 'reopen' || texture.error) return;
    texture.error = `${texture.record.name}: a tile of level ${tile.level} did not load: ${messageOf(error)}`;
    loop.host.notify({ severity: 'error', message: texture.error });
  }
}
