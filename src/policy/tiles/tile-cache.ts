import type { LevelData, TextureShape } from '../../model/source.ts';
import { SLOT_TEXELS } from '../../model/tiles.ts';
import type { Allocation } from '../../model/transfers.ts';
import type { Resizer } from '../residency/resizer.ts';

/** An entry of the page table has six bits for a slot's column, and six for its row. */
const MAX_COLUMNS = 64;

export const UNGRANTED = Number.POSITIVE_INFINITY;

/** Where its texels are. A tile that has `failed` is not asked for again before that host time. */
export type TileState =
  | { phase: 'absent' }
  | { phase: 'loading'; controller: AbortController }
  | { phase: 'loaded'; data: LevelData }
  | { phase: 'resident'; slot: number }
  | { phase: 'failed'; retryAt: number };

/** What a cache knows of a `Tile`. */
export interface CachedTile {
  readonly level: number;
  readonly rank: number;
  readonly lastUsed: number;
  readonly isWanted: boolean;
  readonly slot: number | undefined;
  state: TileState;
  fade: number;
}

export interface Grid {
  readonly columns: number;
  readonly rows: number;
}

/** One GPU texture of slots, which are numbered row by row. */
export interface Atlas extends Grid {
  readonly allocation: Allocation;
}

/** The GPU work of the caches. */
export interface AtlasPool<Tile extends CachedTile> {
  /** The most texels on a side. */
  readonly maxSize: number;
  allocate(cache: TileCache<Tile>, grid: Grid): Allocation;
  /** Copies each of the slots to the one that has its index in the list. */
  copy(from: Atlas, to: Atlas, slots: readonly number[]): void;
  /** Puts a loaded tile in a slot. */
  write(tile: Tile, atlas: Atlas, slot: number): void;
  release(allocation: Allocation): void;
}

/**
 * The slots that all tiles of one format share. It changes size by a copy. Where the budget has no room for both sizes, it
 * goes by way of a small one that holds the most valuable tiles, and the others load again.
 */
export class TileCache<Tile extends CachedTile> {
  /** The slots that the budget has given it. */
  target = 0;
  /** Best first. */
  granted: Tile[] = [];
  atlas: Atlas | undefined;
  /** By slot. */
  private tiles: (Tile | undefined)[] = [];
  private next: Atlas | undefined;
  /** The size that it is about to take, while it waits for fades or for room. */
  private step: number | undefined;

  /** @param shape Of any of its textures. @param extraBytes Held beside the slots. */
  constructor(
    readonly shape: TextureShape,
    readonly tileBytes: number,
    private readonly extraBytes: number,
    private readonly pool: AtlasPool<Tile>,
    private readonly resizer: Resizer,
  ) {}

  get slots(): number {
    return this.tiles.length;
  }

  get bytes(): number {
    return (this.atlas?.allocation.bytes ?? 0) + (this.next?.allocation.bytes ?? 0);
  }

  get isMoving(): boolean {
    return this.slots !== this.target || this.next !== undefined;
  }

  bytesFor(slots: number): number {
    return slots > 0 ? slots * this.tileBytes + this.extraBytes : 0;
  }

  /** The most slots, up to that many, that make a rectangle which the device allows. */
  fitting(slots: number): number {
    const { columns, rows } = this.gridFor(slots);
    return columns * rows;
  }

  /** The least room in which it gets that many slots, as far as the device allows. */
  holding(slots: number): number {
    const most = this.fitting(Number.POSITIVE_INFINITY);
    let room = Math.min(slots, most);
    while (this.fitting(room) < room && room < most) room++;
    return room;
  }

  /** Whether the tile is to be seen, once it is resident. One that nothing wants stays as it is until its slot is needed. */
  shows({ rank, isWanted }: Tile): boolean {
    return !isWanted || rank < (this.step !== undefined && this.step < this.slots ? this.step : UNGRANTED);
  }

  /** Gives a loaded tile a free slot, or that of the least recently used one that does not show. Returns whether it could. */
  admit(tile: Tile): boolean {
    const { atlas, tiles } = this;
    if (!atlas || this.next || !this.shows(tile)) return false;
    let slot = tiles.indexOf(undefined);
    if (slot < 0) slot = this.tilesBy(byAge).find((each) => each.rank === UNGRANTED && !isVisible(each))?.slot ?? -1;
    if (slot < 0) return false;
    this.evict(tiles[slot]);
    this.pool.write(tile, atlas, slot);
    tile.state = { phase: 'resident', slot };
    tiles[slot] = tile;
    return true;
  }

  evict(tile: Tile | undefined): void {
    if (tile?.slot === undefined) return;
    this.tiles[tile.slot] = undefined;
    tile.state = { phase: 'absent' };
    tile.fade = 1;
  }

  /** Takes the next step toward its target. Returns the bytes of an allocation that has failed, or else 0. */
  move(budgetBytes: number): number {
    const [settledBytes, overlapBytes] = this.resizer.outlook();
    const isOver =
      settledBytes + overlapBytes > budgetBytes || this.resizer.usedBytes + this.resizer.movingBytes > budgetBytes;
    // The budget has dropped, so there is no time for a fade.
    if (isOver && this.bytes > this.bytesFor(this.target)) {
      this.clear();
      return 0;
    }
    const { next, resizer, target, slots } = this;
    if (next?.allocation.state === 'failed') {
      this.account(this.atlas, undefined);
      return next.allocation.bytes;
    }
    if (next?.allocation.state === 'valid') this.commit(next);
    if (next) return 0;
    this.step = undefined;
    if (target === slots) return 0;
    const [held, wanted] = [this.bytes, this.bytesFor(target)];
    const free = budgetBytes - settledBytes;
    // Whole levels, or another cache, are still to give way.
    if (target > slots && wanted + overlapBytes > held + free) return 0;
    const between = (Math.min(free, free + held - wanted) - this.extraBytes) / this.tileBytes;
    this.step = wanted <= free ? target : this.fitting(Math.min(between, slots - 1));
    if (this.tilesBy(byRank).slice(this.step).some(isVisible)) return 0;
    if (this.step === 0) this.clear();
    else if (resizer.hasRoom(this.bytesFor(this.step), budgetBytes)) {
      const grid = this.gridFor(this.step);
      this.account(this.atlas, { ...grid, allocation: this.pool.allocate(this, grid) });
    }
    return 0;
  }

  /** Frees all of it at once. */
  clear(): void {
    for (const tile of this.tiles) this.evict(tile);
    this.tiles = [];
    this.step = undefined;
    this.account(undefined, undefined);
  }

  private commit(next: Atlas): void {
    const slots = next.columns * next.rows;
    const ranked = this.tilesBy(byRank);
    for (const tile of ranked.splice(slots)) this.evict(tile);
    if (this.atlas)
      this.pool.copy(
        this.atlas,
        next,
        ranked.flatMap(({ slot }) => slot ?? []),
      );
    for (const [slot, tile] of ranked.entries()) tile.state = { phase: 'resident', slot };
    this.tiles = Array.from({ length: slots }, (_, slot) => ranked[slot]);
    this.step = undefined;
    this.account(next, undefined);
  }

  /** Takes these atlases, frees any other, and tells the resizer what it holds. */
  private account(atlas: Atlas | undefined, next: Atlas | undefined): void {
    const count = (sign: number): void => {
      const sizes = [this.atlas, this.next].map((each) => each?.allocation.bytes ?? 0);
      this.resizer.usedBytes += sign * Math.max(...sizes);
      this.resizer.movingBytes += sign * Math.min(...sizes);
    };
    count(-1);
    for (const old of [this.atlas, this.next]) if (old && old !== atlas) this.pool.release(old.allocation);
    [this.atlas, this.next] = [atlas, next];
    count(1);
  }

  private tilesBy(order: (a: Tile, b: Tile) => number): Tile[] {
    return this.tiles.filter((tile) => tile !== undefined).sort(order);
  }

  private gridFor(slots: number): Grid {
    const most = Math.min(MAX_COLUMNS, Math.floor(this.pool.maxSize / SLOT_TEXELS));
    let best = { columns: 0, rows: 0 };
    for (let columns = 1; columns <= most; columns++) {
      const rows = Math.min(most, Math.floor(slots / columns));
      if (columns * rows > best.columns * best.rows) best = { columns, rows };
    }
    return best;
  }
}

function isVisible({ fade, isWanted }: CachedTile): boolean {
  return fade < 1 && isWanted;
}

/** A parent is used whenever its child is, so the child goes first. */
function byAge(a: CachedTile, b: CachedTile): number {
  return a.lastUsed - b.lastUsed || a.level - b.level;
}

function byRank(a: CachedTile, b: CachedTile): number {
  return a.rank === b.rank ? byAge(b, a) : a.rank - b.rank;
}
