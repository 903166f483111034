import type { GLTF } from '@gltf-transform/core';
import {
  createMaterial,
  type SceneMaterial,
  type SceneSlot,
  type SceneTexture,
  type SlotName,
} from '../../../../scenes/scene.ts';
import type { GltfAsset } from '../../../gltf/asset.ts';
import { readMapping } from '../../../gltf/texture-mapping.ts';
import type { Slot } from '../../../gltf/texture-uses.ts';
import type { GltfTextures } from './textures.ts';

export const MATERIAL_EXTENSIONS = ['KHR_texture_transform', 'KHR_materials_unlit', 'KHR_materials_emissive_strength'];

const MAX_EXTRA_SLOTS = 18;
/** Slots that are read by the view's direction, or in the vertex stage. */
const NOT_BY_SURFACE_UV = /^(matcap|outlineWidthMultiply|_SphereAdd|_OutlineWidth)/;

export interface GltfMaterial {
  material: SceneMaterial;
  /** The n of the TEXCOORD_n that each of the material's UV sets stands for. */
  texCoords: number[];
  /** What its slots name, with why the demo cannot follow those that it cannot. */
  named: { texture: SceneTexture; problem?: string }[];
}

export function readMaterials(
  asset: GltfAsset,
  slotsByMaterial: Slot[][],
  textures: GltfTextures,
  notices: string[],
): GltfMaterial[] {
  const { json } = asset;
  return (json.materials ?? []).map((source, index) => {
    const { extensions = {}, name = `material ${index}` } = source;
    const pbr = source.pbrMetallicRoughness ?? diffusePart(extensions.KHR_materials_pbrSpecularGlossiness);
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

    const shaded = material.unlit ? references.slice(0, 1) : references;
    // Toon materials are marked as unlit too, for viewers that do not know them.
    const isOnlyUnlit = material.unlit && Object.keys(extensions).length === 1 && !json.extensions?.VRM;
    const others = isOnlyUnlit
      ? []
      : slotsByMaterial[index].filter((slot) => shaded.every(([, reference]) => reference !== slot.reference));

    const texCoords: number[] = [];
    const named: GltfMaterial['named'] = [];
    const place = (reference: GLTF.ITextureInfo | undefined, problem?: string): SceneSlot | undefined => {
      const texture = reference && textures.get(reference);
      if (!texture) return undefined;
      const { sampler, texCoord, matrix } = readMapping(json, reference);
      if (!texCoords.includes(texCoord) && texCoords.length === 2) problem ??= 'it is on a third UV set';
      named.push({ texture, problem });
      if (problem) return undefined;
      if (!texCoords.includes(texCoord)) texCoords.push(texCoord);
      return { texture, sampler, uvSet: texCoords.indexOf(texCoord), transform: matrix };
    };
    for (const [slotName, reference] of shaded) {
      const slot = place(reference);
      if (slot) material.slots[slotName] = slot;
      else if (reference && textures.has(reference))
        notices.push(`${name}: its ${slotName} texture is left out, because the demo draws two UV sets per material.`);
    }
    const extraSlots: SceneSlot[] = [];
    for (const other of others) {
      const crowding = extraSlots.length === MAX_EXTRA_SLOTS ? 'its material has too many slots' : undefined;
      const slot = place(other.reference, problemOf(other) ?? crowding);
      if (slot) extraSlots.push(slot);
    }
    if (extraSlots.length > 0) material.extraSlots = extraSlots;
    return { material, texCoords, named };
  });
}

/** Blended surfaces hide nothing from feedback, as glass hides nothing in a renderer that draws it. */
export function blendTransmissive(json: GLTF.IGLTF, materials: readonly GltfMaterial[]): void {
  for (const [index, { extensions = {} }] of (json.materials ?? []).entries()) {
    const { transmissionFactor = 0 } = (extensions.KHR_materials_transmission ?? {}) as { transmissionFactor?: number };
    if (transmissionFactor > 0) materials[index].material.alphaMode = 'blend';
  }
}

function problemOf({ name, owner, isKnown }: Slot): string | undefined {
  if (!isKnown) return `it is not known how ${owner === 'core' ? 'a material' : owner} samples ${name}`;
  return NOT_BY_SURFACE_UV.test(name) ? `${name} is not sampled by the UVs of a pixel` : undefined;
}

/** The colour of a specular-glossiness material that has no fallback. Its alpha decides what shows behind it. */
function diffusePart(extension: unknown): GLTF.IMaterialPbrMetallicRoughness {
  if (!extension) return {};
  const { diffuseFactor, diffuseTexture } = extension as {
    diffuseFactor?: number[];
    diffuseTexture?: GLTF.ITextureInfo;
  };
  return { baseColorFactor: diffuseFactor, baseColorTexture: diffuseTexture, metallicFactor: 0 };
}
