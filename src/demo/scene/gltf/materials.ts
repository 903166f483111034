import type { GLTF } from '@gltf-transform/core';
import { type ByteFile, fileSource } from 'mipstream';
import { createMaterial, type SceneMaterial, type SceneTexture, type SlotName } from '../../../../scenes/scene.ts';
import type { GltfAsset } from '../../../gltf/asset.ts';
import { readMapping } from '../../../gltf/texture-mapping.ts';
import { findImageUses, usageOf } from '../../../gltf/texture-uses.ts';

export const MATERIAL_EXTENSIONS = ['KHR_texture_transform', 'KHR_materials_unlit', 'KHR_materials_emissive_strength'];

export interface GltfMaterial {
  material: SceneMaterial;
  /** The n of the TEXCOORD_n that each of the material's UV sets stands for. */
  texCoords: number[];
}

export function readMaterials(asset: GltfAsset, notices: string[]): GltfMaterial[] {
  const { json } = asset;
  const textures = new Map<GLTF.ITextureInfo, SceneTexture>();
  const shared = new Map<string, SceneTexture>();
  for (const use of findImageUses(json)) {
    const { image, key, references } = use;
    const name = asset.imageName(image);
    const options = { ...usageOf(use), name: asset.imageUri(image) ?? name, mimeType: json.images?.[image]?.mimeType };
    const openFile = (): ByteFile => asset.image(image);
    const texture = shared.get(key) ?? { name, openFile, createSource: () => fileSource(openFile(), options) };
    shared.set(key, texture);
    for (const reference of references) textures.set(reference, texture);
  }

  return (json.materials ?? []).map((source, index) => {
    const { pbrMetallicRoughness: pbr = {}, extensions = {}, name = `material ${index}` } = source;
    const strength =
      (extensions.KHR_materials_emissive_strength as { emissiveStrength?: number })?.emissiveStrength ?? 1;
    const material = createMaterial({
      name,
      baseColor: pbr.baseColorFactor,
      emissive: source.emissiveFactor?.map((value) => value * strength),
      metallic: pbr.metallicFactor,
      roughness: pbr.roughnessFactor,
      normalScale: source.normalTexture?.scale,
      occlusionStrength: source.occlusionTexture?.strength,
      alphaMode: source.alphaMode === 'MASK' ? 'mask' : source.alphaMode === 'BLEND' ? 'blend' : 'opaque',
      alphaCutoff: source.alphaCutoff,
      doubleSided: source.doubleSided,
      unlit: 'KHR_materials_unlit' in extensions,
    });
    const references: [SlotName, GLTF.ITextureInfo | undefined][] = [
      ['baseColor', pbr.baseColorTexture],
      ['normal', source.normalTexture],
      ['metallicRoughness', pbr.metallicRoughnessTexture],
      ['occlusion', source.occlusionTexture],
      ['emissive', source.emissiveTexture],
    ];

    const texCoords: number[] = [];
    for (const [slot, reference] of material.unlit ? references.slice(0, 1) : references) {
      const texture = reference && textures.get(reference);
      if (!texture) continue;
      const { sampler, texCoord, matrix } = readMapping(json, reference);
      if (!texCoords.includes(texCoord) && texCoords.length === 2) {
        notices.push(`${name}: its ${slot} texture is left out, because the demo draws two UV sets per material.`);
        continue;
      }
      if (!texCoords.includes(texCoord)) texCoords.push(texCoord);
      material.slots[slot] = { texture, sampler, uvSet: texCoords.indexOf(texCoord), transform: matrix };
    }
    return { material, texCoords };
  });
}
