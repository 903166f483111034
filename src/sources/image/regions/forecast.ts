import { keyOf, type Tile, type TileGrid } from './tile-grid.ts';

/** A screenful of tiles, with their ancestors. */
const REMEMBERED_TILES = 400;
/** The latest requests, which tell where the view is now. */
const LATEST_TILES = 48;
/** How far from those to look, in tiles. */
const REACH = 48;
/** A tile straight ahead of a pan counts as this share of its distance. */
const AHEAD_SHARE = 1 / 4;
/** How many tiles away a level finer counts as, and a tile whose parent was asked for: at a new level, and later. */
const SHARPENING = { finerLevel: 1.5, underParent: 1 };
const STEADY = { finerLevel: 6, underParent: 3 };

/** Guesses from the tiles that have been asked for which ones will be next. */
export class Forecast {
  /** Oldest first. */
  private readonly asked = new Map<number, Tile & { round: number }>();
  /** The number of forecasts so far. */
  private round = 0;

  constructor(private readonly grid: TileGrid) {}

  note(tile: Tile): void {
    const { asked } = this;
    asked.delete(keyOf(tile));
    asked.set(keyOf(tile), { ...tile, round: this.round });
    if (asked.size > REMEMBERED_TILES) asked.delete([...asked.keys()][0]);
  }

  /** The tiles around the view, from the level `finestLevel` on, likeliest first. */
  next(finestLevel: number): Tile[] {
    const history = [...this.asked.values()];
    const latest = history.slice(-LATEST_TILES);
    const levels = history.map(({ level }) => level);
    const finest = Math.min(...levels.slice(-LATEST_TILES));
    const alike = history.filter(({ level }) => level === finest);
    const isSteady = alike.some(({ round }) => round < this.round);
    const heading = isSteady ? headingOf(alike) : [0, 0];
    const { finerLevel, underParent } = isSteady ? STEADY : SHARPENING;
    const ranked: { tile: Tile; distance: number }[] = [];
    for (let level = Math.max(finest - 2, finestLevel); level <= Math.max(...levels); level++) {
      for (const tile of this.within(level, latest)) {
        let distance = Number.POSITIVE_INFINITY;
        for (const from of latest) {
          const finer = Math.max(from.level - level, 0);
          const across = distanceBetween(from, tile, heading) * 2 ** (from.level - Math.min(level, finest));
          distance = Math.min(distance, across + finer * finerLevel);
        }
        // Requests come coarse first, so the parents outline the part of the view that is still to be asked for.
        const parent = this.asked.get(keyOf({ level: level + 1, column: tile.column >> 1, row: tile.row >> 1 }));
        if (parent && level >= finest && parent.round >= this.round - 1)
          distance = Math.min(distance, underParent + distance / REACH);
        ranked.push({ tile, distance });
      }
    }
    this.round++;
    return ranked.sort((a, b) => a.distance - b.distance).map(({ tile }) => tile);
  }

  private *within(level: number, tiles: Tile[]): Generator<Tile> {
    const last = this.grid.lastTile(level);
    const [[left, right], [top, bottom]] = (['column', 'row'] as const).map((axis) => {
      const places = tiles.map((tile) => Math.floor(tile[axis] * 2 ** (tile.level - level)));
      return [Math.max(Math.min(...places) - REACH, 0), Math.min(Math.max(...places) + REACH, last[axis])];
    });
    for (let row = top; row <= bottom; row++)
      for (let column = left; column <= right; column++) yield { level, column, row };
  }
}

/** The unit vector along which the later of these tiles reach past the earlier ones, or zero. */
function headingOf(tiles: Tile[]): number[] {
  const [across, down] = (['column', 'row'] as const).map((axis) => {
    const places = tiles.map((tile) => tile[axis]);
    const split = Math.max(places.length - LATEST_TILES, Math.ceil(places.length * 0.75));
    const [earlier, later] = [places.slice(Math.max(split - 2 * LATEST_TILES, 0), split), places.slice(split)];
    return (
      Math.max(Math.max(...later) - Math.max(...earlier), 0) - Math.max(Math.min(...earlier) - Math.min(...later), 0)
    );
  });
  const length = Math.hypot(across, down) || 1;
  return [across / length, down / length];
}

/** To the nearest part of `to`, in tiles of the level of `from`. */
function distanceBetween(from: Tile, to: Tile, heading: number[]): number {
  const scale = 2 ** (to.level - from.level);
  const gap = (start: number, index: number): number =>
    Math.min(Math.max(start, Math.floor(index * scale)), Math.ceil((index + 1) * scale) - 1) - start;
  const across = gap(from.column, to.column);
  const down = gap(from.row, to.row);
  const ahead = Math.max(across * heading[0] + down * heading[1], 0) * (1 - AHEAD_SHARE);
  return Math.sqrt((across - ahead * heading[0]) ** 2 + (down - ahead * heading[1]) ** 2);
}
