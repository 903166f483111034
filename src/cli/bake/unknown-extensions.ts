import type { GLTF } from '@gltf-transform/core';
import { MESHOPT_EXTENSIONS } from '../../gltf/buffers.ts';
import { IMAGE_LEVELS } from '../../gltf/image-levels.ts';
import { IMAGE_EXTENSIONS } from '../../gltf/texture-uses.ts';
import { IMAGE_TILES } from '../../sources/pyramids/baked-format.ts';

/** Those that name no image and no buffer, or name them in a way that baking follows. */
const UNDERSTOOD = new RegExp(
  `^(${[
    ...IMAGE_EXTENSIONS,
    ...MESHOPT_EXTENSIONS,
    'KHR_(materials_\\w+|texture_transform|lights_punctual|draco_mesh_compression|xmp_json_ld|animation_pointer)',
    'EXT_(mesh_gpu_instancing|mesh_features|instance_features)',
    'MSFT_lod',
    IMAGE_LEVELS,
    IMAGE_TILES,
    'VRM|VRMC_(materials_mtoon|springBone|node_constraint)',
  ].join('|')})$`,
);

/** What the extensions that baking does not understand may be naming. */
export interface Suspects {
  /** Every integer in them. Any may be the index of an image or a buffer view, which must then keep its bytes. */
  indices: Set<number>;
  /** Buffers that they name directly, in which nothing may move. */
  buffers: Set<number>;
  /** Textures that they name by a bare index, to an unknown end. */
  textures: Set<number>;
}

export function findSuspects(json: GLTF.IGLTF): Suspects {
  const suspects: Suspects = { indices: new Set(), buffers: new Set(), textures: new Set() };
  const visit = (value: unknown, key: string, isUnknown: boolean): void => {
    if (typeof value === 'number' && isUnknown) {
      suspects.indices.add(value);
      if (/buffer(s|Index)?$/i.test(key)) suspects.buffers.add(value);
      if (/texture(s|Index)?$/i.test(key)) suspects.textures.add(value);
    }
    if (typeof value !== 'object' || value === null) return;
    // An avatar's bones and expressions would put every image under suspicion. Only its thumbnail is one.
    const named = key === 'VRMC_vrm' ? { meta: (value as { meta?: unknown }).meta } : value;
    for (const [name, child] of Object.entries(named))
      visit(child, Array.isArray(value) ? key : name, isUnknown || (key === 'extensions' && !UNDERSTOOD.test(name)));
  };
  visit(json, '', false);
  return suspects;
}
