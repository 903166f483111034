import { TYPICAL_DETAIL } from '../../model/detail.ts';
import { levelWithin } from '../../model/mips/chain.ts';
import type { WritableBy } from '../../model/texture-record.ts';
import {
  ADDRESS_MODES,
  type AddressModes,
  keyOf,
  type TextureTiles,
  type TilePlace,
  tileCount,
  UNTILED_SIZE,
} from '../../model/tiles.ts';
import { gainOf } from '../budget/step-values.ts';
import { FILTERED_SHARE, HYSTERESIS } from '../tuning.ts';
import { type CachedTile, type TileCache, type TileState, UNGRANTED } from './tile-cache.ts';
import type { TileCount } from './tile-sightings.ts';

interface Choice {
  level: number;
  roomBytes: number;
}

export type Cache = TileCache<Tile>;

export class Tile implements TilePlace, CachedTile {
  /** All that sample it or a finer tile beneath it, and how much of them would not miss it. */
  pixels = 0;
  faint = 0;
  /** Per byte. It is never less than that of a tile beneath it, which is of no use without it. */
  worth = 0;
  /** Its place among the granted tiles of its cache, best first. */
  rank = UNGRANTED;
  /** The last plan in which it was wanted. */
  lastUsed = 0;
  state: TileState = { phase: 'absent' };
  /** The bias that hides it: at 1 only its parent shows, and at 0 it is sharp. */
  fade = 1;

  constructor(
    readonly texture: TiledTexture,
    readonly key: number,
    readonly level: number,
    readonly column: number,
    readonly row: number,
    readonly parentKey: number,
  ) {}

  get parent(): Tile | undefined {
    return this.texture.tiles.get(this.parentKey);
  }

  get slot(): number | undefined {
    return this.state.phase === 'resident' ? this.state.slot : undefined;
  }

  /** The whole levels take over only once they show. */
  get isWanted(): boolean {
    const { wholeLevel, record } = this.texture;
    return this.pixels > 0 && (this.level < wholeLevel || (this.slot !== undefined && this.level < record.shown));
  }
}

/** One texture while it is held in part. */
export class TiledTexture implements TextureTiles {
  /** By key: those that are seen, loading or resident. */
  readonly tiles = new Map<number, Tile>();
  /** The finest level that is never held in tiles. */
  readonly untiledLevel: number;
  wholeLevel: number;
  /** The finest level that is whole by choice: all of it is in view, or it has come to fit. */
  choice: Choice | undefined;
  /** The last that the budget did not grant after all. It is tried again only with much more room. */
  failedChoice: Choice | undefined;
  /** For each axis, the index in `ADDRESS_MODES` by which the borders at the image's edges are filled. */
  wraps = [0, 0];
  refusal: string | undefined;
  /** For each view that has yet to look for its tiles, the first frame that does. */
  readonly awaitedViews = new Map<string, number>();
  /** Of loads in a row. */
  failures = 0;
  error: string | undefined;

  /** @param onNews Its `wraps` or its `refusal` has changed. */
  constructor(
    readonly record: WritableBy<'tiles'>,
    readonly index: number,
    readonly cache: Cache,
    private readonly onNews: (texture: TiledTexture) => void,
  ) {
    const { width, height } = record.ladder.chain;
    this.untiledLevel = levelWithin(width, height, UNTILED_SIZE);
    this.wholeLevel = record.ladder.holding(this.untiledLevel);
  }

  get finestLevel(): number {
    return this.where(({ slot }) => slot !== undefined).reduce((least, { level }) => Math.min(least, level), UNGRANTED);
  }
  get wanted(): number {
    return this.where(({ isWanted }) => isWanted).length;
  }
  get granted(): number {
    return this.where(({ rank }) => rank < UNGRANTED).length;
  }
  get resident(): number {
    return this.where(({ slot }) => slot !== undefined).length;
  }
  get tileBytes(): number {
    return this.cache.tileBytes;
  }
  get isBusy(): boolean {
    return this.awaitedViews.size > 0 || this.where(({ rank, fade }) => rank < UNGRANTED && fade > 0).length > 0;
  }

  /** As `mipstreamNoteTile` in shaders/tiles/report.wgsl reads them. */
  codeFor({ addressModeU = 'clamp-to-edge', addressModeV = 'clamp-to-edge' }: AddressModes): number {
    const codes = [addressModeU, addressModeV].map((mode) => ADDRESS_MODES.indexOf(mode));
    if (codes.some((code, axis) => code > this.wraps[axis])) {
      this.wraps = codes.map((code, axis) => Math.max(code, this.wraps[axis]));
      this.onNews(this);
    }
    return ((this.index << 25) | (1 << 24) | (codes[1] << 22) | (codes[0] << 20)) >>> 0;
  }

  refuse(reason: string): void {
    this.refusal ??= reason;
    this.onNews(this);
  }

  blur(): ReturnType<TextureTiles['blur']> {
    const wanted = this.where(({ isWanted }) => isWanted);
    if (wanted.length === 0) return undefined;
    const lacking = new Set(
      wanted.filter(({ slot, fade, level }) => (slot === undefined || fade === 1) && level < this.record.resident),
    );
    const depthOf = (tile: Tile | undefined): number => (tile && lacking.has(tile) ? 1 + depthOf(tile.parent) : 0);
    const list = [...lacking];
    const hasFailed = list.some(({ state }) => state.phase === 'failed');
    return {
      // A tile counts the pixels of those beneath it.
      pixels: Math.round(list.reduce((sum, tile) => sum + (depthOf(tile) === 1 ? tile.pixels : 0), 0)),
      missingLevels: list.reduce((most, tile) => Math.max(most, depthOf(tile)), 0),
      reason: hasFailed ? 'error' : list.some(({ rank }) => rank < UNGRANTED) ? 'loading' : 'budget',
    };
  }

  where(test: (tile: Tile) => boolean): Tile[] {
    return [...this.tiles.values()].filter(test);
  }

  /** Counts pixels for a tile and for its ancestors, as far as they are not finer than `finestLevel`. */
  count(place: TilePlace, { pixels, faint }: TileCount, finestLevel: number): void {
    const { width, height } = this.record.ladder.chain;
    let { column, row } = place;
    if (column >= tileCount(width, place.level) || row >= tileCount(height, place.level)) return;
    for (let { level } = place; level < this.untiledLevel; level++) {
      const key = keyOf(this.index, { level, column, row });
      // A level of odd size can have a last tile of one texel, which the next level has no tile of its own for.
      const parent = {
        level: level + 1,
        column: Math.min(column >> 1, tileCount(width, level + 1) - 1),
        row: Math.min(row >> 1, tileCount(height, level + 1) - 1),
      };
      if (level >= finestLevel) {
        const tile = this.tiles.get(key) ?? new Tile(this, key, level, column, row, keyOf(this.index, parent));
        this.tiles.set(key, tile);
        tile.pixels += pixels;
        if (level === place.level) tile.faint += faint;
      }
      ({ column, row } = parent);
    }
  }

  /** Sets the `worth` of the wanted tiles, in the unit of a whole level's. Returns them, coarsest first. */
  valueTiles(): Tile[] {
    const { detail, visibility, weight, isValuedByError } = this.record;
    const { tileBytes } = this;
    const wanted = this.where(({ isWanted, state }) => isWanted && state.phase !== 'failed');
    for (const tile of wanted) {
      const { pixels, faint, level, rank } = tile;
      const error =
        FILTERED_SHARE * visibility * Math.max(pixels - faint, 0) * (detail?.mean[level] ?? TYPICAL_DETAIL) ** 2;
      const gain = isValuedByError ? gainOf(error, pixels, tileBytes) : pixels;
      tile.worth = ((weight * gain) / tileBytes) * (rank < UNGRANTED ? HYSTERESIS : 1);
    }
    wanted.sort((a, b) => a.level - b.level);
    for (const { parent, worth } of wanted) if (parent) parent.worth = Math.max(parent.worth, worth);
    return wanted.reverse();
  }

  /** What the seen tiles of a level would take, against all of that level. */
  costRatioAt(level: number): number {
    const { bytes } = this.record.ladder;
    const seen = this.where((tile) => tile.level === level && tile.pixels > 0);
    return (seen.length * this.tileBytes) / (bytes[level] - bytes[level + 1]);
  }
}
