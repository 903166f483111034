import { fullLevelCount, levelSize, levelWithin, TAIL_SIZE } from '../model/mips/chain.ts';
import type { Ladder } from '../model/mips/ladder.ts';

export interface ShapeProblem {
  kind: 'no-mips' | 'cannot-shrink' | 'too-large';
  message: string;
}

/** What about a texture's size and levels keeps it from streaming down to a tail, or up to level 0. */
export function shapeProblems({ chain, tail, finest }: Ladder): ShapeProblem[] {
  const { width, height, levelCount, block } = chain;
  const sizeAt = (level: number): string => `${levelSize(width, level)}×${levelSize(height, level)}`;
  const idealTail = levelWithin(width, height, TAIL_SIZE);
  const problems: ShapeProblem[] = [];
  if (levelCount <= idealTail) {
    const has = levelCount === 1 ? 'no mips' : `only ${levelCount} of ${fullLevelCount(width, height)} levels`;
    problems.push({
      kind: 'no-mips',
      message: `it has ${has}, so it stays at ${sizeAt(tail)}; encode it with a full chain`,
    });
  } else if (tail < idealTail) {
    const cause = `${sizeAt(tail + 1)} is not whole ${block.width}×${block.height} blocks`;
    problems.push({
      kind: 'cannot-shrink',
      message: `it cannot shrink below ${sizeAt(tail)}, since ${cause}; bake it from its source`,
    });
  }
  if (finest > 0) problems.push({ kind: 'too-large', message: `the device holds it only from ${sizeAt(finest)} down` });
  return problems;
}
