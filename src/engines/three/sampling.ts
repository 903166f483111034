import * as THREE from 'three';
import type { SamplerState } from '../../tap/views/stand-in.ts';
import { clampAnisotropy } from '../common/scene/roles.ts';

const NEAREST: number[] = [THREE.NearestFilter, THREE.NearestMipmapNearestFilter, THREE.NearestMipmapLinearFilter];
const BLENDS_LEVELS: number[] = [THREE.NearestMipmapLinearFilter, THREE.LinearMipmapLinearFilter];

type Filters = Required<Pick<SamplerState, 'magFilter' | 'minFilter' | 'mipmapFilter' | 'maxAnisotropy'>>;

/** Those of the sampler that three makes for the map. */
export function filtersOf(map: THREE.Texture): Filters {
  const magFilter = NEAREST.includes(map.magFilter) ? 'nearest' : 'linear';
  const minFilter = NEAREST.includes(map.minFilter) ? 'nearest' : 'linear';
  const mipmapFilter = BLENDS_LEVELS.includes(map.minFilter) ? 'linear' : 'nearest';
  const isTrilinear = magFilter === 'linear' && minFilter === 'linear' && mipmapFilter === 'linear';
  const maxAnisotropy = isTrilinear ? clampAnisotropy(map.anisotropy) : 1;
  return { magFilter, minFilter, mipmapFilter, maxAnisotropy };
}

export function samplerOf(map: THREE.Texture): SamplerState {
  return { ...filtersOf(map), addressModeU: addressModeOf(map.wrapS), addressModeV: addressModeOf(map.wrapT) };
}

function addressModeOf(wrapping: THREE.Wrapping): SamplerState['addressModeU'] {
  if (wrapping === THREE.RepeatWrapping) return 'repeat';
  return wrapping === THREE.MirroredRepeatWrapping ? 'mirror-repeat' : 'clamp-to-edge';
}

/** @param hasOwnLevels They come with its file. */
export function isSingleLevel(map: THREE.Texture, hasOwnLevels: boolean): boolean {
  return !map.generateMipmaps && (!hasOwnLevels || readsOnlyLevelZero(map));
}

function readsOnlyLevelZero({ minFilter }: THREE.Texture): boolean {
  return minFilter === THREE.LinearFilter || minFilter === THREE.NearestFilter;
}

export function mipFilterOf(map: THREE.Texture): 'none' | 'nearest' | 'linear' {
  return readsOnlyLevelZero(map) ? 'none' : filtersOf(map).mipmapFilter;
}
