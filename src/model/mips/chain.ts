import type { Block } from './formats.ts';

/** Of a file that holds each level in one piece. */
export const MAX_TEXTURE_SIZE = 32768;
/** Of any texture. At this size a 32-bit UV still tells 32 places apart in a texel. */
export const MAX_TILED_SIZE = 2 ** 19;
export const MAX_LEVELS = fullLevelCount(MAX_TILED_SIZE, 1);
/** Levels of at most this many texels on the longer side are the tail. */
export const TAIL_SIZE = 64;

/** What the arithmetic needs to know of a texture. Levels are laid out finest first, each with all its layers. */
export interface Chain {
  width: number;
  height: number;
  /** Array layers times cube faces. */
  layers: number;
  levelCount: number;
  block: Block;
}

export function levelSize(size: number, level: number): number {
  return Math.max(1, size >> level);
}

export function fullLevelCount(width: number, height: number): number {
  return 32 - Math.clz32(Math.max(width, height));
}

/** The finest level with at most `size` texels on its longer side, whether or not the chain goes that far. */
export function levelWithin(width: number, height: number, size: number): number {
  let level = 0;
  while (Math.max(width, height) >> level > size) level++;
  return level;
}

export function blockColumns(chain: Chain, level: number): number {
  return Math.ceil(levelSize(chain.width, level) / chain.block.width);
}

export function blockRows(chain: Chain, level: number): number {
  return Math.ceil(levelSize(chain.height, level) / chain.block.height);
}

export function levelBytes(chain: Chain, level: number): number {
  return blockColumns(chain, level) * blockRows(chain, level) * chain.block.bytes * chain.layers;
}

/** Bytes in the levels from `first` up to, but not including, `end`. */
export function chainBytes(chain: Chain, first = 0, end = chain.levelCount): number {
  let bytes = 0;
  let level = first;
  // While both sides halve into whole blocks, each level is a quarter of the one before: a geometric series.
  const lastQuartered = Math.min(
    end - 1,
    exactHalvings(chain.width, chain.block.width),
    exactHalvings(chain.height, chain.block.height),
  );
  if (lastQuartered >= first) {
    bytes = (4 * levelBytes(chain, first) - levelBytes(chain, lastQuartered)) / 3;
    level = lastQuartered + 1;
  }
  for (; level < end; level++) bytes += levelBytes(chain, level);
  return bytes;
}

export function levelOffset(chain: Chain, level: number): number {
  return chainBytes(chain, 0, level);
}

/** Whether `level` is whole blocks, as WebGPU demands of a compressed texture's finest level. */
export function isBlockAligned(chain: Chain, level: number): boolean {
  const { width, height, block } = chain;
  return levelSize(width, level) % block.width === 0 && levelSize(height, level) % block.height === 0;
}

/** How often `size` halves and stays whole blocks; -1 if it is not whole blocks to begin with. */
function exactHalvings(size: number, blockSize: number): number {
  if (size % blockSize !== 0) return -1;
  const blocks = size / blockSize;
  return 31 - Math.clz32(blocks & -blocks);
}
