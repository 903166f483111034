import type { Material } from '@babylonjs/core/Materials/material.js';
import type { PBRMaterial } from '@babylonjs/core/Materials/PBR/pbrMaterial.js';
import type { StandardMaterial } from '@babylonjs/core/Materials/standardMaterial.js';
import type { BaseTexture } from '@babylonjs/core/Materials/Textures/baseTexture.js';
import { Texture } from '@babylonjs/core/Materials/Textures/texture.js';
import type { SlotKind } from 'mipstream';
import { COAT_STRENGTH } from '../../model/material.ts';
import { clampAnisotropy, strengthInSteps, surfaceInSteps, tintOf, uvScaleInSteps } from '../common/scene/roles.ts';
import type { MapUse, MaterialDescription } from '../common/scene/scene-reader.ts';
import { mayHaveOwnPlugin } from './internals.ts';
import { mapOf } from './streamed-texture.ts';

type Properties = Partial<Pick<PBRMaterial, Exclude<keyof PBRMaterial, keyof Material>>> &
  Partial<Pick<StandardMaterial, 'diffuseTexture' | 'diffuseColor' | 'specularTexture'>>;
type Role = [texture: BaseTexture | null | undefined, kind: SlotKind | SlotKind[], strength?: number];

/** The names under which Babylon's own materials read their maps of data and of normals. */
export const OWN_SLOTS =
  /^(ambient|anisotropy|base[A-Z]\w+|bentNormal|bump|clearCoat\w*|detail|diffuse|iridescence\w*|\w*[rR]eflect(ance|ivity)|microSurface|opacity|refractionIntensity|sheen\w*|specular|thickness|translucency\w+)Sampler$/;
/** Their shaders move no vertex and cut no hole that a scan does not know of, unless a plugin does. */
const PREDICTABLE = /^(Standard|PBR|PBRMetallicRoughness|PBRSpecularGlossiness)Material$/;

function rolesOf(material: Properties): Role[] {
  const { clearCoat, sheen, subSurface, albedoColor, diffuseColor, emissiveColor, emissiveIntensity } = material;
  const color = albedoColor ?? diffuseColor;
  return [
    [material.albedoTexture ?? material.diffuseTexture, 'color', color && tintOf(color)],
    // A standard material adds its emissive colour, where a PBR one multiplies by it.
    [material.emissiveTexture, 'color', albedoColor && emissiveColor && tintOf(emissiveColor, emissiveIntensity)],
    [material.lightmapTexture, 'color'],
    [material.bumpTexture, 'normal'],
    [material.metallicTexture, ['roughness', 'metalness']],
    [material.ambientTexture, albedoColor ? 'occlusion' : 'color', material.ambientTextureStrength],
    [material.opacityTexture, 'data'],
    [material.specularTexture, 'data'],
    [material.reflectivityTexture, 'color'],
    [material.microSurfaceTexture, 'data'],
    [material.metallicReflectanceTexture, 'data'],
    [material.reflectanceTexture, 'color'],
    [clearCoat?.bumpTexture, 'normal', COAT_STRENGTH],
    [clearCoat?.texture, 'data'],
    [clearCoat?.textureRoughness, 'data'],
    [clearCoat?.tintTexture, 'color'],
    [sheen?.texture, 'color'],
    [sheen?.textureRoughness, 'data'],
    [subSurface?.thicknessTexture, 'data', Math.max(subSurface?.maximumThickness ?? 1, 1)],
    [subSurface?.refractionIntensityTexture, 'data'],
    [subSurface?.translucencyIntensityTexture, 'data'],
    [subSurface?.translucencyColorTexture, 'color'],
    [material.iridescence?.texture, 'data'],
    [material.iridescence?.thicknessTexture, 'data', 2],
    [material.anisotropy?.texture, 'data'],
  ];
}

export function describeMaterial(material: Material): MaterialDescription {
  const properties = material as Properties;
  const listed = rolesOf(properties).filter(([texture]) => texture);
  const others = material.getActiveTextures().filter((texture) => !listed.some(([each]) => each === texture));
  const uses = [
    ...listed.flatMap((role) => useOf(role, true) ?? []),
    ...others.flatMap((texture) => useOf([texture, []], false) ?? []),
  ];
  const { metallic, roughness, subSurface, alphaCutOff = 0 } = properties;
  const transmission = subSurface?.isRefractionEnabled ? subSurface.refractionIntensity : 0;
  const isPredictable = PREDICTABLE.test(material.getClassName()) && !mayHaveOwnPlugin(material);
  const cutOut = material.needAlphaTesting() ? (material.getAlphaTestTexture() as Partial<Texture> | null) : undefined;
  const holes = cutOut ? 1 + alphaCutOff + Math.E * (cutOut.uOffset ?? 0) + Math.PI * (cutOut.vOffset ?? 0) : 0;
  return {
    name: material.name,
    surface: surfaceInSteps({ roughness: roughness ?? undefined, metalness: metallic ?? undefined, transmission }),
    uses,
    look: isPredictable ? holes : undefined,
  };
}

function useOf([base, given, strength = 1]: Role, isListed: boolean): MapUse | undefined {
  const [map, texture] = [mapOf(base), base as Texture];
  // The estimator knows only what is read by UVs.
  if (!map || texture.isCube) return undefined;
  const { usage = 'color' } = map.file.source;
  const kind = isListed ? given : usage;
  const isTrilinear = texture.samplingMode === Texture.TRILINEAR_SAMPLINGMODE;
  return {
    map,
    // A colour that the shader takes for gamma-encoded shows in proportion, whatever its format.
    kind: kind === 'color' && texture.gammaSpace ? 'data' : kind,
    strength: strengthInSteps(strength * (kind === 'color' ? Math.sqrt(texture.level) : texture.level)),
    maxAnisotropy: isTrilinear ? clampAnisotropy(texture.anisotropicFilteringLevel) : 1,
    mipFilter: map.hasMipmaps ? 'linear' : 'none',
    uvSet: Math.min(texture.coordinatesIndex, 1),
    uvScale: uvScaleInSteps(texture.uScale, texture.vScale),
    isByUv: isListed && texture.coordinatesIndex < 2 && texture.coordinatesMode === Texture.EXPLICIT_MODE,
  };
}
