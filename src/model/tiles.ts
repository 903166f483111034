// The grid of tiles, which the CPU and shaders/tiles/ agree on. A test holds the numbers to each other.
import { levelSize } from './mips/chain.ts';

export const TILE_TEXELS = 128;
/** Texels of its neighbours around each tile. A narrower border bleeds at an anisotropy of 8. */
export const TILE_BORDER = 8;
export const SLOT_TEXELS = TILE_TEXELS + 2 * TILE_BORDER;
/** Levels of at most this many texels on the longer side are always whole. */
export const UNTILED_SIZE = 256;
/** A key has seven bits for its texture, and twelve each for a column and a row of level 0. */
export const MAX_TILED_TEXTURES = 128;
const GRID_BITS = 12;
const INDEX_SHIFT = 2 * GRID_BITS + 1;

export type AddressMode = 'clamp-to-edge' | 'mirror-repeat' | 'repeat';
/** By their codes. Where samplers differ, the borders at an image's edges are those of the later mode. */
export const ADDRESS_MODES: readonly AddressMode[] = ['clamp-to-edge', 'mirror-repeat', 'repeat'];

export interface AddressModes {
  addressModeU?: AddressMode;
  addressModeV?: AddressMode;
}

/** The part of a texture that is held in tiles, above its whole levels. */
export interface TextureTiles {
  /** The finest level that is to be held whole. */
  readonly wholeLevel: number;
  /** The finest level of which a tile is on the GPU. Infinity while there is none. */
  readonly finestLevel: number;
  /** The tiles that the picture could use, those of them that the budget allows, and all that are on the GPU. */
  readonly wanted: number;
  readonly granted: number;
  readonly resident: number;
  /** What one tile takes, with its border. */
  readonly tileBytes: number;
  /** @internal Whether the picture still waits for feedback, or for a granted tile. */
  readonly isBusy: boolean;
  /** @internal Says that it is read with such a sampler. Returns the bits that have a shader report and read its tiles. */
  codeFor(sampler: AddressModes): number;
  /** @internal Of the pixels that lack a tile. Undefined if no pixel needs one. */
  blur(): { pixels: number; missingLevels: number; reason: 'budget' | 'loading' | 'error' } | undefined;
  /** @internal Has it stream by whole levels from now on. */
  refuse(reason: string): void;
}

export interface TilePlace {
  readonly level: number;
  readonly column: number;
  readonly row: number;
}

/** The bit above the row and the column tells the level, and keeps any key from being 0. */
export function keyOf(index: number, { level, column, row }: TilePlace): number {
  const bits = GRID_BITS - level;
  return ((index << INDEX_SHIFT) | (1 << (2 * bits)) | (row << bits) | column) >>> 0;
}

export function indexOf(key: number): number {
  return key >>> INDEX_SHIFT;
}

export function placeOf(key: number): TilePlace {
  const bits = (31 - Math.clz32(key % 2 ** INDEX_SHIFT)) >> 1;
  const mask = (1 << bits) - 1;
  return { level: GRID_BITS - bits, column: key & mask, row: (key >>> bits) & mask };
}

/** Along one side of a level. */
export function tileCount(size: number, level: number): number {
  return Math.ceil(levelSize(size, level) / TILE_TEXELS);
}

/** The texel that a sampler reads for one that may lie outside the level. @param wrap An index of `ADDRESS_MODES`. */
export function foldTexel(at: number, size: number, wrap: number): number {
  if (wrap === 0) return Math.min(Math.max(at, 0), size - 1);
  const period = wrap === 1 ? 2 * size : size;
  const place = ((at % period) + period) % period;
  return Math.min(place, 2 * size - 1 - place);
}
