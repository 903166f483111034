import type { GLTF } from '@gltf-transform/core';
import type { FileSourceOptions } from 'mipstream';

/** In order of preference; a texture's own `source` comes last. */
export const IMAGE_EXTENSIONS = ['KHR_texture_basisu', 'EXT_texture_webp', 'EXT_texture_avif'];
const COLOR_SLOTS = /^(baseColor|emissive|diffuse|specularGlossiness|\w+Color)Texture$/;

export type ImageUsage = Required<Pick<FileSourceOptions, 'usage' | 'alphaMode' | 'alphaCutoff'>>;

/** An image as one kind of texture. One that serves as both colour and data is two of these. */
export interface ImageUse extends ImageUsage {
  image: number;
  /** The texture references, inside the materials, that lead here. */
  references: GLTF.ITextureInfo[];
}

export function imageOf(texture: GLTF.ITexture | undefined): number | undefined {
  const extended = IMAGE_EXTENSIONS.map((name) => texture?.extensions?.[name] as { source?: number } | undefined);
  return extended.find((extension) => extension?.source !== undefined)?.source ?? texture?.source;
}

/** How the materials use each image, in every slot of the core and of any extension. */
export function findImageUses(json: GLTF.IGLTF): ImageUse[] {
  const uses = new Map<string, ImageUse>();
  for (const material of json.materials ?? []) {
    for (const [slot, reference] of referencesIn(material)) {
      const image = imageOf(json.textures?.[reference.index]);
      if (image === undefined) continue;
      const usage = COLOR_SLOTS.test(slot) ? 'color' : /normalTexture$/i.test(slot) ? 'normal' : 'data';
      const key = `${image}/${usage}`;
      const use = uses.get(key) ?? { image, usage, alphaMode: 'opaque', alphaCutoff: 0.5, references: [] };
      uses.set(key, use);
      use.references.push(reference);
      if (slot !== 'baseColorTexture' || use.alphaMode === 'mask') continue;
      if (material.alphaMode === 'BLEND') use.alphaMode = 'blend';
      if (material.alphaMode === 'MASK') {
        use.alphaMode = 'mask';
        use.alphaCutoff = (material.alphaCutoff ?? 0.5) / (material.pbrMetallicRoughness?.baseColorFactor?.[3] || 1);
      }
    }
  }
  return [...uses.values()].sort((a, b) => a.image - b.image);
}

function referencesIn(parent: object): [slot: string, reference: GLTF.ITextureInfo][] {
  return Object.entries(parent).flatMap(([key, value]): [string, GLTF.ITextureInfo][] => {
    if (typeof value !== 'object' || value === null || key === 'extras') return [];
    return key.endsWith('Texture') && 'index' in value ? [[key, value]] : referencesIn(value);
  });
}
