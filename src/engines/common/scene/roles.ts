// A material's factors as the streamer takes them. They go in coarse steps, so that an animated one makes few materials.
import type { MaterialOptions } from 'mipstream';

export function clampAnisotropy(anisotropy: number): number {
  return Math.min(Math.max(Math.floor(anisotropy) || 1, 1), 16);
}

/** The strength of a colour map that is multiplied by a linear colour. */
export function tintOf({ r, g, b }: { r: number; g: number; b: number }, intensity = 1): number {
  return Math.sqrt(Math.abs(intensity * (r + g + b)) / 3);
}

export function strengthInSteps(strength: number): number {
  return 2 ** (Math.round(8 * Math.log2(Math.min(Math.max(Math.abs(strength) || 0, 0.25), 1024))) / 8);
}

/** Refraction shows a normal map as much as a mirror does. */
export function surfaceInSteps(factors: {
  roughness?: number;
  metalness?: number;
  transmission?: number;
}): Pick<MaterialOptions, 'roughness' | 'metalness'> {
  const { roughness = 0.5, metalness = 0, transmission = 0 } = factors;
  return { roughness: inEighths(roughness), metalness: inEighths(Math.max(metalness, transmission)) };
}

function inEighths(value: number): number {
  return Math.round(8 * Math.max(value || 0, 0)) / 8;
}

/** In quarters of a level, so that an animated scale makes few materials. */
export function uvScaleInSteps(u: number, v: number): number {
  return 2 ** (Math.floor(2 * Math.log2(Math.abs(u * v) || 1)) / 4);
}
