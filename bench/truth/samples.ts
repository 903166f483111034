import { meanOf } from '../spread.ts';

/** Levels per texture in `Samples`. */
export const LEVELS = 16;
/** A picture is sharp when this share of its samples miss nothing. */
export const SHARP_SHARE = 0.99;

/** For each texture, then each level: the samples of one frame whose finest level it is. */
export type Samples = Uint32Array;

export interface Sharpness {
  /** Missing levels per texture sample. */
  blur: number;
  /** The share of samples that miss nothing. */
  sharpShare: number;
}

/** @param shown The finest level that each texture can give; a fraction during a fade. */
export function sharpnessOf(samples: Samples, shown: ArrayLike<number>): Sharpness {
  let [total, missing, sharp] = [0, 0, 0];
  for (let at = 0; at < samples.length; at++) {
    const lacks = shown[Math.floor(at / LEVELS)] - (at % LEVELS);
    total += samples[at];
    if (lacks > 0) missing += lacks * samples[at];
    else sharp += samples[at];
  }
  return total === 0 ? { blur: 0, sharpShare: 1 } : { blur: missing / total, sharpShare: sharp / total };
}

/** The finest level that any pixel reads of each texture; Infinity for one that is not seen. */
export function finestLevels(samples: Samples): number[] {
  return Array.from({ length: samples.length / LEVELS }, (_, texture) => {
    const level = samples.subarray(texture * LEVELS, (texture + 1) * LEVELS).findIndex((count) => count > 0);
    return level < 0 ? Number.POSITIVE_INFINITY : level;
  });
}

/** The most levels by which any sample jumps when `before` becomes `after`. */
export function popOf(samples: Samples, before: ArrayLike<number>, after: ArrayLike<number>): number {
  const jumps = finestLevels(samples).map((level, texture) =>
    Number.isFinite(level) ? Math.abs(Math.max(level, after[texture]) - Math.max(level, before[texture])) : 0,
  );
  return Math.max(0, ...jumps);
}

/** Over the red, green and blue of two RGBA8 pictures. */
export function meanSquaredError(a: Uint8Array, b: Uint8Array): number {
  let squares = 0;
  for (let at = 0; at < a.length; at++) if (at % 4 !== 3) squares += (a[at] - b[at]) ** 2;
  return squares / (0.75 * a.length);
}

/** Of several pictures together, so that one that is identical does not make it infinite. */
export function psnrOf(meanSquaredErrors: readonly number[]): number {
  return 10 * Math.log10((255 * 255) / meanOf(meanSquaredErrors));
}
