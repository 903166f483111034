import { TAIL_SIZE } from '../../model/mips/chain.ts';
import type { IiifService } from './iiif-service.ts';
import { reducedSize, scalesDownTo } from './numbers.ts';
import { type Pyramid, type Size, type StoredLevel, tileBounds } from './pyramid.ts';

/** For a server that lists no tiles, or none that suit. */
const OWN_TILE_SIZE = 512;
const LARGEST_SERVED_TILE = 1024;
/** Every tile of the smallest level is downloaded for the tail. */
const MAX_COARSEST_TILES = 1024;

/** What an info.json leaves open about the names of static files. */
interface Naming {
  format: string;
  /** libvips writes numbers where the API has `full` or `max`. */
  spellsFullSize?: boolean;
}

export function iiifPyramid(service: IiifService): Pyramid {
  const isOneTile = service.tiles.some(({ width, height }) => width >= service.width && height >= service.height);
  const namings = service.formats.flatMap((format): Naming[] =>
    isOneTile && !service.isDynamic ? [{ format }, { format, spellsFullSize: true }] : [{ format }],
  );
  return namings.reduceRight<Pyramid | undefined>((otherwise, naming) => {
    const levels = service.isDynamic ? servedLevels(service, naming) : staticLevels(service, naming);
    const [{ width, height, scale: finest = 1 }] = levels;
    if (width < service.width) service.warn(`is ${width}×${height}, the largest size that it offers`);
    for (const level of levels) level.scale &&= level.scale / finest;
    return { width, height, levels, otherwise };
  }, undefined) as Pyramid;
}

/** The listed tiles are the ones that a server has in its cache. It can fill any gap in their scale factors. */
function servedLevels(service: IiifService, naming: Naming): StoredLevel[] {
  const suits = (tile: Size) => service.allows(tile) && Math.max(tile.width, tile.height) <= LARGEST_SERVED_TILE;
  let own = { width: OWN_TILE_SIZE, height: OWN_TILE_SIZE };
  while (own.width > 1 && !suits(own)) own = reducedSize(own, 2);
  const listed = service.tiles.filter(suits);
  return scalesDownTo(service, TAIL_SIZE).map((scale) => {
    const tile = listed.find(({ scales }) => scales.includes(scale)) ?? listed[0] ?? own;
    return tiledLevel(service, naming, tile, scale);
  });
}

/** Largest first. */
function staticLevels(service: IiifService, naming: Naming): StoredLevel[] {
  const tiled = service.tiles.flatMap((tile) => tile.scales.map((scale) => tiledLevel(service, naming, tile, scale)));
  const sizes = tiled.length === 0 && service.allows(service) ? [service, ...service.sizes] : service.sizes;
  const whole = sizes
    .filter((size) => tiled.every(({ width }) => size.width < width))
    .map((size) => wholeLevel(service, naming, size));
  const levels = [...tiled, ...whole].sort((a, b) => b.width * b.height - a.width * a.height);
  const coarsest = levels.at(-1);
  if (!coarsest) throw new Error('it lists no tiles and no sizes, and withholds the full size');
  const count = Math.ceil(coarsest.width / coarsest.tileWidth) * Math.ceil(coarsest.height / coarsest.tileHeight);
  if (count > MAX_COARSEST_TILES)
    throw new Error(`its smallest level has ${count} tiles; make it again with larger scale factors too`);
  return levels;
}

function tiledLevel(service: IiifService, naming: Naming, tile: Size, scale: number): StoredLevel {
  const grid = { ...reducedSize(service, scale), tileWidth: tile.width, tileHeight: tile.height };
  const requestOf = (column: number, row: number): Request => {
    const size = tileBounds(grid, column, row);
    const [x, y] = [size.x * scale, size.y * scale];
    const width = Math.min(size.width * scale, service.width - x);
    const height = Math.min(size.height * scale, service.height - y);
    return { area: { x, y, width, height }, size };
  };
  // By the API a tile shows its area exactly. libvips, which lists no sizes, pads an odd side as it halves.
  const squeezesLastTile = service.isDynamic || service.sizes.length > 0;
  return { ...grid, scale, squeezesLastTile, ...filesOf(service, naming, requestOf) };
}

function wholeLevel(service: IiifService, naming: Naming, size: Size): StoredLevel {
  const { width, height } = size;
  const area = { x: 0, y: 0, width: service.width, height: service.height };
  return { width, height, tileWidth: width, tileHeight: height, ...filesOf(service, naming, () => ({ area, size })) };
}

/** A part of the full image, and the size to scale it to. */
interface Request {
  area: Size & { x: number; y: number };
  size: Size;
}

/** The canonical URLs, which are the only ones that static files answer to. */
function filesOf(
  service: IiifService,
  naming: Naming,
  requestOf: (column: number, row: number) => Request,
): Pick<StoredLevel, 'tile' | 'accepts'> {
  const { stem, query, version } = service;
  const isFull = ({ width, height }: Size): boolean => width === service.width && height === service.height;
  const isNear = (a: number, b: number, slack = 1): boolean => Math.abs(a - b) <= slack;
  return {
    tile(column, row) {
      const { area, size } = requestOf(column, row);
      // Only of a square is it certain what a server makes of `w,`.
      const needsHeight = service.isDynamic && area.width !== area.height;
      const height = version === 3 || (needsHeight && service.takesBothSides) ? size.height : '';
      const region = isFull(area) ? 'full' : [area.x, area.y, area.width, area.height];
      const scaled = isFull(size) && !naming.spellsFullSize ? (version === 3 ? 'max' : 'full') : [size.width, height];
      return `${stem}${region}/${scaled}/0/default.${naming.format}${query}`;
    },
    accepts({ width, height }, column, row) {
      const { area, size } = requestOf(column, row);
      const slope = area.height / area.width;
      // The API leaves rounding to the server. In a narrow last column, `w,` gives far from the height of the row.
      if (isNear(width, size.width) && (isNear(height, size.height) || isNear(height, slope * size.width))) return true;
      // Some servers take their limit on a reply's size as one on the resolution.
      const isCapped = !service.allows(service) && width <= size.width && isNear(height, slope * width, 1 + slope);
      if (isCapped) service.warn('is enlarged from less than its full resolution, which the server withholds');
      return isCapped;
    },
  };
}
