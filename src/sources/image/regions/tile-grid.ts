import { levelSize } from '../../../model/mips/chain.ts';
import type { Region } from '../../../model/source.ts';
import { TILE_BORDER, TILE_TEXELS } from '../../../model/tiles.ts';

// A region that is not on the grid of tiles is read correctly too, but is never anticipated.

/** More than there are levels, and than there are tiles across an image. */
const KEY_RADIX = 1024;

export interface Tile {
  level: number;
  column: number;
  row: number;
}

/** Never the number of a level, so that tiles and whole levels can share an owner in the cache. */
export function keyOf({ level, column, row }: Tile): number {
  return ((level + 1) * KEY_RADIX + row) * KEY_RADIX + column;
}

export class TileGrid {
  constructor(readonly size: { width: number; height: number }) {}

  lastTile(level: number): Tile {
    const last = (size: number): number => Math.ceil(levelSize(size, level) / TILE_TEXELS) - 1;
    return { level, column: last(this.size.width), row: last(this.size.height) };
  }

  isAtEdge({ level, column, row }: Tile): boolean {
    const last = this.lastTile(level);
    return column === 0 || row === 0 || column === last.column || row === last.row;
  }

  /** With its border, as far as that is inside the level. */
  regionOf({ level, column, row }: Tile): Region {
    const span = (index: number, size: number): number[] => {
      const start = Math.max(index * TILE_TEXELS - TILE_BORDER, 0);
      return [start, Math.min((index + 1) * TILE_TEXELS + TILE_BORDER, levelSize(size, level)) - start];
    };
    const [[x, width], [y, height]] = [span(column, this.size.width), span(row, this.size.height)];
    return { level, x, y, width, height };
  }

  /** The tile that holds all of a region, if one does. */
  tileAround({ level, x, y, width, height }: Region): Tile | undefined {
    const last = this.lastTile(level);
    const index = (start: number, most: number): number =>
      Math.min(Math.floor((start + TILE_BORDER) / TILE_TEXELS), most);
    const tile = { level, column: index(x, last.column), row: index(y, last.row) };
    const around = this.regionOf(tile);
    return x + width <= around.x + around.width && y + height <= around.y + around.height ? tile : undefined;
  }
}
