// Puts a region of one of our levels together from the tiles of a stored one.
import { levelSize } from '../../model/mips/chain.ts';
import type { Region } from '../../model/source.ts';
import { renormalize, scaleColorByAlpha } from '../image/mip-filter.ts';
import { packTexels, unpackTexels } from '../image/texels.ts';
import type { ImageOptions } from '../levels/level-images.ts';
import { type Size, type StoredLevel, type TileGrid, tileBounds } from './pyramid.ts';
import { type Taps, tapsBetween } from './taps.ts';

/** From the first, up to but not including the second. */
type Span = readonly [number, number];

export interface Assembly {
  /** The stored texels that it needs. */
  readonly xs: Span;
  readonly ys: Span;
  /** Takes each tile that has some of those, row by row. */
  add(tile: Uint8Array, column: number, row: number): void;
}

/** @param result Gets the region's texels. */
export function assemblyOf(
  full: Size,
  stored: StoredLevel,
  region: Region,
  options: ImageOptions,
  result: Uint8Array,
): Assembly {
  const isOurs = (['width', 'height'] as const).every(
    (side) =>
      stored[side] === levelSize(full[side], region.level) &&
      (!stored.scale || stored.scale * stored[side] === full[side]),
  );
  return isOurs ? copying(stored, region, result) : resampling(full, stored, region, options, result);
}

/** The part of a span that is a tile's own, without the overlap. */
function within([start, end]: Span, index: number, tileSize: number): Span {
  return [Math.max(start, index * tileSize), Math.min(end, (index + 1) * tileSize)];
}

export function copying(stored: TileGrid, region: Region, result: Uint8Array): Assembly {
  const xs: Span = [region.x, region.x + region.width];
  const ys: Span = [region.y, region.y + region.height];
  const add: Assembly['add'] = (tile, column, row) => {
    const bounds = tileBounds(stored, column, row);
    const [left, right] = within(xs, column, stored.tileWidth);
    const [top, bottom] = within(ys, row, stored.tileHeight);
    for (let y = top; y < bottom; y++) {
      const from = 4 * ((y - bounds.y) * bounds.width + left - bounds.x);
      result.set(tile.subarray(from, from + 4 * (right - left)), 4 * ((y - region.y) * region.width + left - region.x));
    }
  };
  return { xs, ys, add };
}

/** A texel is summed in the same order whatever the region, so regions agree to the bit. */
function resampling(full: Size, stored: StoredLevel, region: Region, options: ImageOptions, result: Uint8Array) {
  const layout = { type: 'u8', channels: 4, srgb: options.srgb } as const;
  const across = tapsAlong('width', full, stored, region);
  const down = tapsAlong('height', full, stored, region);
  const [xs, ys] = [spanOf(across), spanOf(down)];
  /** Only of the rows that have been begun and not finished, so that a whole level is never held in floats. */
  const sums = new Map<number, Float32Array>();

  const finishRowsAbove = (bottom: number): void => {
    for (const [y, sum] of sums) {
      if (endOf(down[y]) > bottom) continue;
      if (options.weightByAlpha) scaleColorByAlpha(sum, true);
      if (options.normal) renormalize(sum, 4);
      packTexels(layout, sum, result, y * region.width);
      sums.delete(y);
    }
  };

  const add: Assembly['add'] = (tile, column, row) => {
    const bounds = tileBounds(stored, column, row);
    const [left, right] = within(xs, column, stored.tileWidth);
    const [top, bottom] = within(ys, row, stored.tileHeight);
    const [firstX, endX] = reachedBy(across, left, right);
    const [firstY, endY] = reachedBy(down, top, bottom);
    const line = new Float32Array(4 * (right - left));
    const filtered = new Float32Array(4 * (endX - firstX));
    for (let from = top; from < bottom; from++) {
      unpackTexels(layout, tile, (from - bounds.y) * bounds.width + left - bounds.x, line);
      if (options.weightByAlpha) scaleColorByAlpha(line, false);
      filterLine(line, left, across, firstX, filtered);
      for (let y = firstY; y < endY; y++) {
        const { first, weights } = down[y];
        if (from < first || from >= first + weights.length) continue;
        const weight = weights[from - first];
        const sum = sums.get(y) ?? new Float32Array(4 * region.width);
        sums.set(y, sum);
        for (let at = 0, to = 4 * firstX; at < filtered.length; at++, to++) sum[to] += weight * filtered[at];
      }
    }
    if (right === xs[1]) finishRowsAbove(bottom);
  };
  return { xs, ys, add };
}

/** @param line The stored texels from `left` on. Taps outside it are another tile's. */
function filterLine(line: Float32Array, left: number, across: Taps[], firstX: number, filtered: Float32Array): void {
  for (let to = 0; to < filtered.length; to += 4) {
    const { first, weights } = across[firstX + to / 4];
    let red = 0;
    let green = 0;
    let blue = 0;
    let alpha = 0;
    let tap = Math.max(0, left - first);
    for (let at = 4 * (first + tap - left); tap < weights.length && at < line.length; tap++, at += 4) {
      red += weights[tap] * line[at];
      green += weights[tap] * line[at + 1];
      blue += weights[tap] * line[at + 2];
      alpha += weights[tap] * line[at + 3];
    }
    filtered[to] = red;
    filtered[to + 1] = green;
    filtered[to + 2] = blue;
    filtered[to + 3] = alpha;
  }
}

function tapsAlong(side: keyof Size, full: Size, stored: StoredLevel, region: Region): Taps[] {
  const [start, tileSize] = side === 'width' ? [region.x, stored.tileWidth] : [region.y, stored.tileHeight];
  const size = stored[side];
  const extent = stored.scale ? full[side] / stored.scale : size;
  const lastTile = tileSize * (Math.ceil(size / tileSize) - 1);
  const edgeOf = (texel: number): number => {
    const edge = (texel * extent) / levelSize(full[side], region.level);
    const isSqueezed = stored.squeezesLastTile && edge > lastTile;
    return isSqueezed ? lastTile + ((edge - lastTile) * (size - lastTile)) / (extent - lastTile) : edge;
  };
  return Array.from({ length: region[side] }, (_, at) => tapsBetween(edgeOf(start + at), edgeOf(start + at + 1), size));
}

function endOf({ first, weights }: Taps): number {
  return first + weights.length;
}

function spanOf(taps: Taps[]): Span {
  return [Math.min(...taps.map(({ first }) => first)), Math.max(...taps.map(endOf))];
}

/** The texels that take something from the stored ones in a span. */
function reachedBy(taps: Taps[], start: number, end: number): Span {
  return [taps.findIndex((each) => endOf(each) > start), taps.findLastIndex(({ first }) => first < end) + 1];
}
