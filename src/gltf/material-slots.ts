import type { FileSourceOptions } from 'mipstream';

/** What a material reads from a texture. */
export interface SlotMeaning {
  usage: NonNullable<FileSourceOptions['usage']>;
  /** What alpha is to a colour slot, if it is read at all. */
  alpha?: 'opacity' | 'data';
  /** False where the rest is only a guess from the slot's name. */
  isKnown: boolean;
}

/** Extensions that agree on what a slot's name means. Another vendor's `normalTexture` may be packed differently. */
const KNOWN_OWNERS = /^(core|(KHR|EXT|ADOBE)_materials_\w+|VRMC_materials_mtoon(-1\.0)?|VRM)$/;

/** By name, less its `Texture`. Those with an underscore are the Unity properties of VRM 0.x. */
const SLOTS: [meaning: Omit<SlotMeaning, 'isKnown'>, names: string][] = [
  [{ usage: 'color', alpha: 'opacity' }, 'baseColor diffuse _MainTex'],
  [{ usage: 'color', alpha: 'data' }, 'specularGlossiness'],
  [
    { usage: 'color' },
    `emissive sheenColor specularColor diffuseTransmissionColor clearcoatColor clearcoatTint coatColor fuzzColor
     multiscatterColor shadeMultiply matcap rimMultiply _Shade _Rim _SphereAdd _EmissionMap`,
  ],
  [{ usage: 'normal' }, 'normal clearcoatNormal coatNormal _BumpMap'],
  [
    { usage: 'data' },
    `metallicRoughness occlusion clearcoat clearcoatRoughness clearcoatSpecular sheenRoughness specular transmission
     thickness iridescence iridescenceThickness anisotropy diffuseTransmission diffuseRoughness bump coat coatRoughness
     coatAnisotropy fuzz fuzzRoughness shadingShift outlineWidthMultiply uvAnimationMask _ReceiveShadow _ShadingGrade
     _OutlineWidth _UvAnimMask`,
  ],
];
const MEANINGS = new Map(SLOTS.flatMap(([meaning, names]) => names.split(/\s+/).map((name) => [name, meaning])));

/** @param owner The extension that holds the slot, or `core`. */
export function slotMeaning(owner: string, slot: string): SlotMeaning {
  const listed = MEANINGS.get(slot.replace(/Texture$/, ''));
  const usage = /colou?rTexture$/i.test(slot) ? 'color' : /normalTexture$/i.test(slot) ? 'normal' : 'data';
  return { ...(listed ?? { usage }), isKnown: listed !== undefined && KNOWN_OWNERS.test(owner) };
}
