import type { GLTF } from '@gltf-transform/core';

export interface Sampler {
  addressModeU: GPUAddressMode;
  addressModeV: GPUAddressMode;
  magFilter: GPUFilterMode;
  minFilter: GPUFilterMode;
  mipFilter: 'linear' | 'nearest' | 'none';
}

/** How one reference to a texture reads it, with KHR_texture_transform applied. */
export interface TextureMapping {
  sampler: Sampler;
  texCoord: number;
  offset: number[];
  rotation: number;
  scale: number[];
  /** The two rows of translation times rotation times scale. The rotation is counter-clockwise, with v pointing down. */
  matrix: [number, number, number, number, number, number];
}

const ADDRESS_MODES: Record<number, GPUAddressMode> = { 33071: 'clamp-to-edge', 33648: 'mirror-repeat' };
const NEAREST = 9728;
const MIN_FILTERS: Record<number, [GPUFilterMode, Sampler['mipFilter']]> = {
  9728: ['nearest', 'none'],
  9729: ['linear', 'none'],
  9984: ['nearest', 'nearest'],
  9985: ['linear', 'nearest'],
  9986: ['nearest', 'linear'],
};

export function readMapping(json: GLTF.IGLTF, reference: GLTF.ITextureInfo): TextureMapping {
  const transform = (reference.extensions?.KHR_texture_transform ?? {}) as Partial<TextureMapping>;
  const { offset = [0, 0], rotation = 0, scale = [1, 1], texCoord = reference.texCoord ?? 0 } = transform;
  const { wrapS = 0, wrapT = 0, ...filters } = json.samplers?.[json.textures?.[reference.index]?.sampler ?? -1] ?? {};
  const [minFilter, mipFilter] = MIN_FILTERS[filters.minFilter ?? 0] ?? ['linear', 'linear'];
  const [cos, sin] = [Math.cos(rotation), Math.sin(rotation)];
  return {
    sampler: {
      addressModeU: ADDRESS_MODES[wrapS] ?? 'repeat',
      addressModeV: ADDRESS_MODES[wrapT] ?? 'repeat',
      magFilter: filters.magFilter === NEAREST ? 'nearest' : 'linear',
      minFilter,
      mipFilter,
    },
    texCoord,
    offset,
    rotation,
    scale,
    matrix: [cos * scale[0], sin * scale[1], offset[0], -sin * scale[0], cos * scale[1], offset[1]],
  };
}
