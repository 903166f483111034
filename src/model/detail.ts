import { MAX_LEVELS } from './mips/chain.ts';
import type { Ladder } from './mips/ladder.ts';

/** The side, in texels, of the regions among which the worst is found. */
export const DETAIL_REGION = 16;
/** A change of alpha shows as far as a surface differs from what is behind it. This is the square of that share. */
export const ALPHA_SHARE = 0.25;

/**
 * What each level adds to the next coarser one, magnified: the root-mean-square difference of their red, green and
 * blue, in steps of 1/255. The lists are by level, finest first, and need not cover the tail.
 */
export interface TextureDetail {
  /** Over the whole level. */
  mean: readonly number[];
  /** In its worst region of 16×16 texels. */
  worst: readonly number[];
  /** The texture's mean red, green and blue, as stored, from 0 to 1. They tell how dark or glossy a material is. */
  average?: readonly number[];
  /** How the squared detail is shared among red, green and blue, which tells roughness from metalness. Their sum is 1. */
  shares?: readonly number[];
}

/** What a level of an ordinary texture adds. Textures of which nothing is known are valued as if all theirs did. */
export const TYPICAL_DETAIL = 6;
/** A level that has not been measured is taken to add this many times what the finest measured one does. */
const PREDICTED_GROWTH = 1.5;

/** A texture's detail as far as it is known, with a cautious prediction for the finer levels. */
export class KnownDetail {
  readonly mean = new Float32Array(MAX_LEVELS).fill(TYPICAL_DETAIL);
  readonly worst = new Float32Array(MAX_LEVELS);
  readonly average: TextureDetail['average'];
  readonly shares: TextureDetail['shares'];
  /** The finest level that has been measured. */
  knownFrom: number;

  /** Throws if `given` does not cover the levels finer than `tail`. */
  constructor(given: TextureDetail | 'learn', { tail, none }: Ladder) {
    // The tail's own finest level is measured first, to predict from. The coarsest of all has none to differ from.
    this.knownFrom = Math.min(tail + 1, none - 1);
    if (given === 'learn') return;
    if (!coversLevels(given, tail)) throw new Error(`its detail lacks a mean and a worst for each of ${tail} levels`);
    this.mean.set(given.mean.slice(0, tail));
    this.worst.set(given.worst.slice(0, tail));
    this.average = given.average;
    this.shares = given.shares;
    this.knownFrom = 0;
  }

  /** Takes the measure of the level just finer than `knownFrom`. */
  learn(mean: number, worst: number): void {
    const level = --this.knownFrom;
    this.mean[level] = mean;
    this.worst[level] = worst;
    // A blank level says little of the next: a fine pattern averages out.
    this.mean.fill(Math.max(PREDICTED_GROWTH * mean, TYPICAL_DETAIL / 2), 0, level);
  }
}

/** Whether it is a `TextureDetail` with at least that many levels. It may have come from a file. */
export function coversLevels(detail: Partial<TextureDetail> | undefined, levelCount: number): detail is TextureDetail {
  const isList = (values: unknown, length: number): boolean =>
    Array.isArray(values) && values.length >= length && values.every((value) => value >= 0 && Number.isFinite(value));
  const { mean, worst, average = [0, 0, 0], shares = [0, 0, 0] } = detail ?? {};
  return isList(mean, levelCount) && isList(worst, levelCount) && isList(average, 3) && isList(shares, 3);
}
