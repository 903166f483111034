// The tiles that `bake` writes beside a large image. docs/bake.md specifies them.
import { coversLevels, type TextureDetail } from '../../model/detail.ts';
import { levelSize, levelWithin, MAX_TILED_SIZE, TAIL_SIZE } from '../../model/mips/chain.ts';

export const IMAGE_TILES = 'MIPSTREAM_image_tiles';
export const IMAGE_TILES_VERSION = 1;

export interface ImageTiles {
  version: number;
  /** Of level 0. The image that has the extension may be smaller. */
  width: number;
  height: number;
  tileSize: number;
  detail?: TextureDetail;
}

export interface TilePlace {
  level: number;
  column: number;
  row: number;
}

/** The one reader of the extension. Throws, naming the field, if it is damaged or of a later version. */
export function checkImageTiles(extension: unknown): ImageTiles {
  const tiles = (extension ?? {}) as ImageTiles;
  const refuse = (cause: string): never => {
    throw new Error(`in its ${IMAGE_TILES}, ${cause}`);
  };
  if (tiles.version !== IMAGE_TILES_VERSION)
    refuse(`version is ${JSON.stringify(tiles.version)}, and this release reads only ${IMAGE_TILES_VERSION}`);
  const ranges = [
    ['width', 1, MAX_TILED_SIZE],
    ['height', 1, MAX_TILED_SIZE],
    ['tileSize', TAIL_SIZE, 4096],
  ] as const;
  for (const [field, least, most] of ranges)
    if (!Number.isInteger(tiles[field]) || tiles[field] < least || tiles[field] > most)
      refuse(`${field} is not a size from ${least} to ${most}`);
  if (tiles.detail !== undefined && !coversLevels(tiles.detail, lastLevelOf(tiles)))
    refuse('detail lacks a mean and a worst for each level of its width and height');
  return tiles;
}

/** The coarsest level that has a file. */
export function lastLevelOf({ width, height }: ImageTiles): number {
  return levelWithin(width, height, TAIL_SIZE);
}

/** From the folder that the image is in. */
export function tilePath({ level, column, row }: TilePlace): string {
  return `${level}/${column}_${row}.avif`;
}

/** Every tile, finest level first, with its rectangle in that level. */
export function* tilesOf(tiles: ImageTiles): Generator<TilePlace & Record<'x' | 'y' | 'width' | 'height', number>> {
  const { tileSize } = tiles;
  for (let level = 0; level <= lastLevelOf(tiles); level++) {
    const [right, bottom] = [levelSize(tiles.width, level), levelSize(tiles.height, level)];
    for (let row = 0, y = 0; y < bottom; row++, y += tileSize)
      for (let column = 0, x = 0; x < right; column++, x += tileSize)
        yield {
          level,
          column,
          row,
          x,
          y,
          width: Math.min(tileSize, right - x),
          height: Math.min(tileSize, bottom - y),
        };
  }
}
