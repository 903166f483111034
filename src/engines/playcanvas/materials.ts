import type { SlotKind } from 'mipstream';
import {
  type Color,
  FILTER_LINEAR,
  FILTER_LINEAR_MIPMAP_LINEAR,
  FILTER_NEAREST,
  type Material,
  StandardMaterial,
  type Texture,
  type Vec2,
} from 'playcanvas';
import { COAT_STRENGTH } from '../../model/material.ts';
import { clampAnisotropy, strengthInSteps, surfaceInSteps, tintOf, uvScaleInSteps } from '../common/scene/roles.ts';
import type { MapUse, MaterialDescription } from '../common/scene/scene-reader.ts';
import { mapOf } from './streamed-texture.ts';

type Role = [kind: SlotKind, strength?: (material: StandardMaterial) => number];

/** The names under which PlayCanvas's own materials read their maps. */
export const OWN_SLOTS = /^texture_\w+Map$/;

const tint = (color: Color, intensity = 1): number => tintOf(color.clone().linear(), intensity);

/** By the name of a standard material's property, less its `Map`. */
const ROLES: Record<string, Role> = {
  diffuse: ['color', ({ diffuse }) => tint(diffuse)],
  diffuseDetail: ['color'],
  emissive: ['color', ({ emissive, emissiveIntensity }) => tint(emissive, emissiveIntensity)],
  light: ['color'],
  specular: ['color'],
  sheen: ['color'],
  diffuseTransmissionColor: ['color'],
  normal: ['normal', ({ bumpiness }) => bumpiness],
  normalDetail: ['normal', ({ normalDetailMapBumpiness }) => normalDetailMapBumpiness],
  clearCoatNormal: ['normal', ({ clearCoatBumpiness }) => COAT_STRENGTH * clearCoatBumpiness],
  gloss: ['roughness'],
  metalness: ['metalness'],
  ao: ['occlusion', ({ aoIntensity }) => aoIntensity],
  aoDetail: ['occlusion'],
  // Parallax moves what is seen by the height.
  height: ['data', ({ heightMapFactor }) => 4 * heightMapFactor],
  opacity: ['data'],
  specularityFactor: ['data'],
  clearCoat: ['data'],
  clearCoatGloss: ['data'],
  sheenGloss: ['data'],
  refraction: ['data'],
  thickness: ['data', ({ thickness }) => Math.max(thickness, 1)],
  iridescence: ['data'],
  iridescenceThickness: ['data', () => 2],
  anisotropy: ['data'],
  diffuseTransmission: ['data'],
};
/** The roles assume glTF's packing. */
const PACKED_CHANNELS: Partial<Record<SlotKind, string>> = { occlusion: 'r', roughness: 'g', metalness: 'b' };
const PROPERTIES = Object.entries(ROLES).map(([name, role]) => [`${name}Map`, role] as const);

export function describeMaterial(material: Material): MaterialDescription {
  // What a shader of the app's own does with its maps is judged from its draws.
  if (!(material instanceof StandardMaterial)) return { name: material.name, surface: {}, uses: [], look: undefined };
  const uses: MapUse[] = [];
  for (const [property, role] of PROPERTIES) {
    const texture: Texture = Reflect.get(material, property);
    const map = mapOf(texture);
    if (map) uses.push({ map, ...slotOf(material, property, role, texture) });
  }
  const { gloss, glossInvert, useMetalness, metalness, refraction, alphaTest, opacityMapOffset: offset } = material;
  const holes = alphaTest > 0 ? alphaTest + material.opacity + Math.E * offset.x + Math.PI * offset.y : 0;
  return {
    name: material.name,
    surface: surfaceInSteps({
      roughness: glossInvert ? gloss : 1 - gloss,
      metalness: useMetalness ? metalness : 0,
      transmission: refraction,
    }),
    uses,
    look: material.hasShaderChunks ? undefined : holes,
  };
}

function slotOf(
  material: StandardMaterial,
  property: string,
  [kind, strength]: Role,
  texture: Texture,
): Omit<MapUse, 'map'> {
  const { minFilter, magFilter, anisotropy } = texture;
  const uvSet = Number(Reflect.get(material, `${property}Uv`)) || 0;
  const { x = 1, y = 1 } = (Reflect.get(material, `${property}Tiling`) as Vec2 | undefined) ?? {};
  const isPacked =
    (PACKED_CHANNELS[kind] ?? '') === (kind in PACKED_CHANNELS ? Reflect.get(material, `${property}Channel`) : '');
  const isTrilinear = minFilter === FILTER_LINEAR_MIPMAP_LINEAR && magFilter === FILTER_LINEAR;
  return {
    // The shaders undo the curve of a colour whose format does not, so it shows in proportion.
    kind: !isPacked || (kind === 'color' && texture.encoding !== 'linear') ? 'data' : kind,
    strength: strengthInSteps(strength?.(material) ?? 1),
    maxAnisotropy: isTrilinear ? clampAnisotropy(Math.round(anisotropy)) : 1,
    mipFilter: minFilter === FILTER_LINEAR || minFilter === FILTER_NEAREST ? 'none' : 'linear',
    uvSet: Math.min(uvSet, 1),
    uvScale: uvScaleInSteps(x, y),
    isByUv: uvSet < 2,
  };
}
