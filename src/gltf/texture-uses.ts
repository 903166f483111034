import type { GLTF } from '@gltf-transform/core';
import type { FileSourceOptions } from 'mipstream';
import { type SlotMeaning, slotMeaning } from './material-slots.ts';
import { uriToPath } from './uris.ts';

/** In order of preference; a texture's own `source` comes last. */
export const IMAGE_EXTENSIONS = ['KHR_texture_basisu', 'EXT_texture_webp', 'EXT_texture_avif'];

export type ImageUsage = Required<Pick<FileSourceOptions, 'usage' | 'alphaMode' | 'alphaCutoff'>>;
type AlphaTreatment = Omit<ImageUsage, 'usage'>;

/** An image as one kind of texture. One that is both colour and data, or both blended and cut out, is two of these. */
export interface ImageUse extends ImageUsage {
  image: number;
  /** Equal for uses that can share one texture: they are alike, and the glTF lists their file as several images. */
  key: string;
  /** False if any reference is in a slot of unknown meaning. `usage` is then a guess, and the texels may be IDs. */
  isKnown: boolean;
  /** The texture references that lead here. Setting the `index` of one changes the glTF. */
  references: GLTF.ITextureInfo[];
}

export interface Slot extends SlotMeaning {
  /** Its key, such as `normalTexture`. */
  name: string;
  /** The extension that holds it, or `core`. */
  owner: string;
  reference: GLTF.ITextureInfo;
}

const OPAQUE: AlphaTreatment = { alphaMode: 'opaque', alphaCutoff: 0.5 };

export function imageOf(texture: GLTF.ITexture | undefined): number | undefined {
  const extended = IMAGE_EXTENSIONS.map((name) => texture?.extensions?.[name] as { source?: number } | undefined);
  return extended.find((extension) => extension?.source !== undefined)?.source ?? texture?.source;
}

/** The part of a use that `fileSource` takes. */
export function usageOf({ usage, alphaMode, alphaCutoff }: ImageUsage): ImageUsage {
  return { usage, alphaMode, alphaCutoff };
}

/** The texture slots of each material, those of its extensions included. */
export function materialSlots(json: GLTF.IGLTF): Slot[][] {
  return (json.materials ?? []).map((material, index) => [
    ...slotsIn(material, 'core', '', true),
    ...vrm0Slots(json, index),
  ]);
}

/**
 * How each image is used: in every slot of the materials and their extensions, and, as unknown uses, by the extensions
 * of meshes and of the whole file, such as feature IDs. A texture that nothing refers to has no use.
 */
export function findImageUses(json: GLTF.IGLTF, slotsByMaterial = materialSlots(json)): ImageUse[] {
  const fileOf = firstListings(json);
  const uses = new Map<string, ImageUse>();
  const add = ({ reference, usage, isKnown }: Slot, alpha: AlphaTreatment): void => {
    const texture = json.textures?.[reference.index];
    const image = imageOf(texture);
    if (image === undefined) return;
    // A Basis file brings its own levels, so a second copy of it would be no different.
    const treatment = texture?.extensions?.KHR_texture_basisu ? '' : `${alpha.alphaMode}/${alpha.alphaCutoff}`;
    const key = `${fileOf[image] ?? image}/${usage}/${treatment}`;
    const use = uses.get(`${image}/${key}`) ?? { image, key, usage, ...alpha, isKnown, references: [] };
    uses.set(`${image}/${key}`, use);
    if (use.alphaMode === 'opaque') Object.assign(use, alpha);
    use.isKnown &&= isKnown;
    use.references.push(reference);
  };

  for (const [index, material] of (json.materials ?? []).entries()) {
    const slots = slotsByMaterial[index];
    const placeOf = ({ reference: { index, texCoord = 0, extensions } }: Slot): string =>
      JSON.stringify([imageOf(json.textures?.[index]), texCoord, extensions]);
    for (const slot of slots) {
      // A glow or a shade that lies exactly over the base colour shows only where that does, so it can share its levels.
      const isOverlay = slot.usage === 'color' && !slot.alpha && slot.isKnown;
      const base = isOverlay
        ? slots.find((other) => other.alpha === 'opacity' && placeOf(other) === placeOf(slot))
        : slot;
      add(slot, base?.alpha === 'opacity' ? alphaTreatment(material, base.owner) : OPAQUE);
    }
  }
  const { VRM: _, ...extensions } = json.extensions ?? {};
  for (const slot of slotsIn([json.meshes, json.nodes, extensions], '', '', false))
    add({ ...slot, isKnown: false }, OPAQUE);
  return [...uses.values()].sort((a, b) => a.image - b.image);
}

function alphaTreatment(material: GLTF.IMaterial, owner: string): AlphaTreatment {
  if (material.alphaMode === 'BLEND') return { ...OPAQUE, alphaMode: 'blend' };
  const { alphaCutoff = 0.5, extensions, pbrMetallicRoughness } = material;
  // With a cutoff of 0, every texel passes.
  if (material.alphaMode !== 'MASK' || alphaCutoff <= 0) return OPAQUE;
  const factor =
    owner === 'KHR_materials_pbrSpecularGlossiness'
      ? (extensions?.[owner] as { diffuseFactor?: number[] } | undefined)?.diffuseFactor
      : pbrMetallicRoughness?.baseColorFactor;
  return { alphaMode: 'mask', alphaCutoff: alphaCutoff / (factor?.[3] || 1) };
}

/** @param holdsTextures Whether an `index` here is a texture's: in a material, or under a key that says so. */
function slotsIn(value: unknown, owner: string, key: string, holdsTextures: boolean): Slot[] {
  if (typeof value !== 'object' || value === null || key === 'extras') return [];
  const reference = value as GLTF.ITextureInfo;
  if (holdsTextures && typeof reference.index === 'number')
    return [{ ...slotMeaning(owner, key), name: key, owner, reference }];
  return Object.entries(value).flatMap(([name, child]) =>
    slotsIn(child, key === 'extensions' ? name : owner, name, holdsTextures || /texture/i.test(name)),
  );
}

/** VRM 0.x keeps a second list of materials, whose slots are bare texture indices. */
function vrm0Slots(json: GLTF.IGLTF, material: number): Slot[] {
  const vrm = json.extensions?.VRM as { materialProperties?: { textureProperties?: Record<string, number> }[] };
  const indices = vrm?.materialProperties?.[material]?.textureProperties ?? {};
  return Object.keys(indices).map((name) => ({
    ...slotMeaning('VRM', name),
    name,
    owner: 'VRM',
    reference: {
      get index() {
        return indices[name];
      },
      set index(index) {
        indices[name] = index;
      },
    },
  }));
}

/** For each image, the first that names the same file or the same bytes of a buffer. */
function firstListings({ images = [], bufferViews }: GLTF.IGLTF): number[] {
  const firsts = new Map<string, number>();
  return images.map(({ uri, bufferView = -1 }, index) => {
    const view = bufferViews?.[bufferView];
    const range = view ? `#${view.buffer}/${view.byteOffset ?? 0}/${view.byteLength}` : `#${index}`;
    // A query may choose the picture, and a data URI is too long to be worth decoding.
    const place = uri === undefined ? range : /^data:|\?/.test(uri) ? uri : uriToPath(uri).replace(/^(\.\/)+/, '');
    if (!firsts.has(place)) firsts.set(place, index);
    return firsts.get(place) ?? index;
  });
}
