import type { TextureDetail } from '../../model/detail.ts';
import type { ByteFile } from '../files/byte-file.ts';

export interface Size {
  width: number;
  height: number;
}

/** An image that is stored at several sizes, each cut into tiles that are ordinary images. */
export interface Pyramid extends Size {
  /** In any order, and with any gaps, but one has the full size. What is missing is filtered from the next larger. */
  levels: readonly StoredLevel[];
  /** Default: it is learnt as the levels arrive. */
  detail?: TextureDetail;
  /** Another reading of a descriptor that leaves something open. It is tried if the tail's tiles are not found. */
  otherwise?: Pyramid;
}

/** The tiles of the last column and row are cut off where the level ends. */
export interface TileGrid extends Size {
  tileWidth: number;
  tileHeight: number;
  /** The texels that a tile repeats of each neighbour, on top of its own size. Default: 0. */
  overlap?: number;
}

/** One of the sizes. */
export interface StoredLevel extends TileGrid {
  /**
   * For a size that was rounded up: how many texels of the full size each of its own spans, so that the last reaches
   * past the image. Default: it spans the image exactly, as a mip level does.
   */
  scale?: number;
  /** With `scale`: the last tile has been squeezed to end where the image does. */
  squeezesLastTile?: boolean;
  /** The file, or its URL. */
  tile(column: number, row: number): ByteFile | string;
  /** Whether a tile of another size than expected shows the right area all the same, and is to be stretched. */
  accepts?(found: Size, column: number, row: number): boolean;
}

/** The texels of its level that a tile's file holds. */
export function tileBounds(level: TileGrid, column: number, row: number): Size & { x: number; y: number } {
  const { tileWidth, tileHeight, overlap = 0 } = level;
  const x = Math.max(0, column * tileWidth - overlap);
  const y = Math.max(0, row * tileHeight - overlap);
  const width = Math.min(level.width, (column + 1) * tileWidth + overlap) - x;
  const height = Math.min(level.height, (row + 1) * tileHeight + overlap) - y;
  return { x, y, width, height };
}
