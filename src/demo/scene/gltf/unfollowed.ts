import type { GLTF } from '@gltf-transform/core';
import type { SceneMaterial, SceneTexture, UnfollowedTexture } from '../../../../scenes/scene.ts';
import type { GltfAsset } from '../../../gltf/asset.ts';
import { imageOf, type Slot } from '../../../gltf/texture-uses.ts';
import type { GltfMaterial } from './materials.ts';
import { type GltfTextures, imageTexture } from './textures.ts';

/** Extensions that bring in no material, and no image, but by the ways of the core specification. */
const SELF_CONTAINED = /^(KHR|EXT)_(materials_(?!variants)|texture_|mesh|draco_|lights_punctual|xmp)/;

export interface MaterialsInScene {
  all: GltfMaterial[];
  onTriangles: Set<SceneMaterial>;
  onPointsOrLines: Set<SceneMaterial>;
}

/** Every texture of a glTF that some use of it keeps from feedback, or that the scene does not use at all. */
export function findUnfollowed(
  asset: GltfAsset,
  slotsByMaterial: Slot[][],
  textures: GltfTextures,
  { all, onTriangles, onPointsOrLines }: MaterialsInScene,
): UnfollowedTexture[] {
  const { json } = asset;
  const found = new Map<SceneTexture, UnfollowedTexture>();
  const add = (texture: SceneTexture, reason: string, mayBeSampled = true): void => {
    if (!found.has(texture)) found.set(texture, { texture, reason, mayBeSampled });
  };
  const openEnded = json.extensionsUsed?.filter((name) => !SELF_CONTAINED.test(name)).join(' or ');

  const drawn = all.flatMap(({ material, named }) => (onTriangles.has(material) ? named : []));
  for (const { texture, problem } of drawn) if (problem) add(texture, problem);
  for (const { named } of all.filter(({ material }) => onPointsOrLines.has(material)))
    for (const { texture } of named) add(texture, 'it is on points or lines');
  const inMaterials = new Set(slotsByMaterial.flat().map(({ reference }) => reference));
  for (const [reference, texture] of textures)
    if (!inMaterials.has(reference)) add(texture, 'an extension names it outside any material');

  const followed = new Set(drawn.map(({ texture }) => texture));
  if (openEnded) {
    for (const { texture } of all.flatMap(({ named }) => named))
      if (!followed.has(texture)) add(texture, `its material is not drawn, but ${openEnded} may use that`);
  }
  for (const texture of textures.values())
    if (!followed.has(texture)) add(texture, 'nothing in the scene samples it', false);

  const referenced = new Set([...textures.keys()].map(({ index }) => imageOf(json.textures?.[index])));
  const preferred = new Set(json.textures?.map(imageOf));
  const listed = new Set(json.textures?.flatMap(imagesOf));
  for (const image of json.images?.keys() ?? []) {
    if (referenced.has(image)) continue;
    // Apps name such textures in `extras`: light maps, for one.
    if (preferred.has(image)) add(imageTexture(asset, image), 'no material slot names it');
    else if (!listed.has(image)) {
      const reason = `no texture names this image${openEnded ? `, but ${openEnded} may` : ''}`;
      add(imageTexture(asset, image), reason, Boolean(openEnded));
    }
  }
  return [...found.values()];
}

/** Its image in each format, of which a renderer loads one. */
function imagesOf(texture: GLTF.ITexture): (number | undefined)[] {
  return [texture, ...Object.values(texture.extensions ?? {})].map((part) => (part as GLTF.ITexture | null)?.source);
}
