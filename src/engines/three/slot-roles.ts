import type { MaterialOptions, MaterialSlot, SlotKind } from 'mipstream';
import {
  type Color,
  type Material,
  type MeshPhysicalMaterial,
  SRGBColorSpace,
  type Texture,
  type Vector2,
} from 'three';
import { COAT_STRENGTH } from '../../model/material.ts';
import { strengthInSteps, surfaceInSteps, tintOf } from '../common/scene/roles.ts';
import { StreamedMap } from './streamed-map.ts';

type Properties = Partial<MeshPhysicalMaterial>;
type Role = [kind: SlotKind, strength?: (material: Properties) => number | undefined];

const tint = (color?: Color, intensity = 1): number =>
  color?.isColor ? tintOf(color, intensity) : Math.sqrt(intensity);
const longerOf = (scale?: Vector2): number => (scale ? Math.max(Math.abs(scale.x), Math.abs(scale.y)) : 1);

/** By the material's property. `displacementMap` and `gradientMap` are left out, since every value of those counts. */
const ROLES: Record<string, Role | undefined> = {
  map: ['color', ({ color }) => tint(color)],
  matcap: ['color', ({ color }) => tint(color)],
  envMap: ['color', ({ envMapIntensity }) => tint(undefined, envMapIntensity)],
  emissiveMap: ['color', ({ emissive, emissiveIntensity }) => tint(emissive, emissiveIntensity)],
  lightMap: ['color', ({ color, lightMapIntensity = 1 }) => tint(color, lightMapIntensity / Math.PI)],
  sheenColorMap: ['color', ({ sheenColor, sheen }) => tint(sheenColor, sheen)],
  specularColorMap: ['color', ({ specularColor, specularIntensity }) => tint(specularColor, specularIntensity)],
  normalMap: ['normal', ({ normalScale }) => longerOf(normalScale)],
  clearcoatNormalMap: ['normal', ({ clearcoatNormalScale }) => COAT_STRENGTH * longerOf(clearcoatNormalScale)],
  // It is read by its slope.
  bumpMap: ['normal', ({ bumpScale = 1 }) => 2 * bumpScale],
  roughnessMap: ['roughness', ({ roughness = 1 }) => Math.max(roughness, 1)],
  metalnessMap: ['metalness', ({ metalness = 1 }) => Math.max(metalness, 1)],
  aoMap: ['occlusion', ({ aoMapIntensity }) => aoMapIntensity],
  // At the edge of a cut-out, a small change decides between all and nothing.
  alphaMap: ['data', ({ opacity = 1, alphaTest }) => (alphaTest ? 4 : opacity)],
  specularMap: ['data'],
  specularIntensityMap: ['data', ({ specularIntensity }) => specularIntensity],
  clearcoatMap: ['data', ({ clearcoat }) => clearcoat],
  clearcoatRoughnessMap: ['data'],
  sheenRoughnessMap: ['data'],
  diffuseRoughnessMap: ['data'],
  anisotropyMap: ['data', ({ anisotropy }) => anisotropy],
  transmissionMap: ['data', ({ transmission }) => transmission],
  thicknessMap: ['data', ({ thickness = 1 }) => Math.max(thickness, 1)],
  iridescenceMap: ['data', ({ iridescence }) => iridescence],
  // A film goes through all of its colours in about 200 nm.
  iridescenceThicknessMap: ['data', ({ iridescenceThicknessRange: [least, most] = [0, 200] }) => (most - least) / 200],
};

/** What a material does with a map. Nodes may do anything, so with those it shows in full at least. */
export function roleOf(
  material: Material,
  map: Texture,
): Pick<MaterialSlot, 'kind' | 'strength'> & { isKnown: boolean } {
  const entries = Object.entries(material);
  const roles = entries.flatMap(([name, value]) => (value === map ? [ROLES[name]] : []));
  const isListed = roles.length > 0 && roles.every(Boolean);
  const isPlain = isListed && !entries.some(([, value]) => value?.isNode === true);
  const isColor = map.colorSpace === SRGBColorSpace;
  const isNormal = map instanceof StreamedMap && map.file.source.usage === 'normal';
  const guess: Role = [isColor ? 'color' : isNormal && !isListed ? 'normal' : 'data'];
  const all = [...roles.filter((role) => role !== undefined), ...(isPlain ? [] : [guess])];
  return {
    kind: [...new Set(all.map(([kind]) => kind))],
    strength: Math.max(...all.map((role) => strengthOf(role, material))),
    isKnown: isListed || (roles.length === 0 && (isColor || isNormal)),
  };
}

function strengthOf(role: Role | undefined, material: Material): number {
  return strengthInSteps(role?.[1]?.(material as Properties) ?? 1);
}

export function surfaceOf(material: Material): Pick<MaterialOptions, 'roughness' | 'metalness'> {
  return surfaceInSteps(material as Properties);
}

/** Changes when the answers above do. @param names The properties that hold one. */
export function checksumOfRoles(material: Material, names: readonly string[]): number {
  const { roughness = 0, metalness = 0 } = surfaceOf(material);
  let sum = Math.SQRT2 * roughness + Math.LN2 * metalness;
  for (let at = 0; at < names.length; at++) sum += Math.sqrt(at + 3) * strengthOf(ROLES[names[at]], material);
  return sum;
}
