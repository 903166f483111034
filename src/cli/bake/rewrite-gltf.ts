import type { GLTF } from '@gltf-transform/core';
import { imageViews, MESHOPT_EXTENSIONS, meshoptOf } from '../../gltf/buffers.ts';
import { IMAGE_EXTENSIONS, type ImageUse } from '../../gltf/texture-uses.ts';
import { concatBytes } from '../../sources/files/byte-file.ts';

const BASISU = 'KHR_texture_basisu';

/** Where an image use went. One that could not be baked points at its original. */
export interface Replacement {
  use: ImageUse;
  name: string;
  uri: string;
  isBaked: boolean;
}

/**
 * Changes `json` in place to use the replacements, and to have its geometry in one buffer with no images in it.
 * Everything else, unknown extensions included, stays as it is.
 * @returns The bytes of that buffer.
 */
export function rewriteGltf(
  json: GLTF.IGLTF,
  buffers: readonly Uint8Array[],
  replacements: readonly Replacement[],
  binaryUri: string,
): Uint8Array {
  const dropped = imageViews(json);
  replaceImages(json, replacements);
  const binary = repackBuffers(json, buffers, dropped, binaryUri);
  const baked = replacements.some(({ isBaked }) => isBaked) ? [BASISU] : [];
  const meshopt = MESHOPT_EXTENSIONS.filter((name) => json.bufferViews?.some((view) => view.extensions?.[name]));
  const updated = (names: string[] = []): string[] => [
    ...new Set([...names.filter((name) => !IMAGE_EXTENSIONS.includes(name)), ...baked, ...meshopt]),
  ];
  json.extensionsUsed = updated(json.extensionsUsed);
  json.extensionsRequired = updated(json.extensionsRequired);
  // glTF forbids empty arrays.
  for (const [key, value] of Object.entries(json))
    if (Array.isArray(value) && value.length === 0) Reflect.deleteProperty(json, key);
  return binary;
}

function replaceImages(json: GLTF.IGLTF, replacements: readonly Replacement[]): void {
  const originals = json.textures ?? [];
  const textures = [...originals];
  const images = json.images ?? [];
  for (const [source, { use, isBaked }] of replacements.entries()) {
    // A texture keeps its index for its first use. One that is both colour and data gets a twin.
    const newIndices = new Map<number, number>();
    for (const reference of use.references) {
      const old = reference.index;
      reference.index = newIndices.get(old) ?? (textures[old] === originals[old] ? old : textures.length);
      newIndices.set(old, reference.index);
      const { source: _, extensions = {}, ...rest } = originals[old];
      const others = Object.entries(extensions).filter(([name]) => !IMAGE_EXTENSIONS.includes(name));
      const kept = Object.fromEntries(isBaked ? [...others, [BASISU, { source }]] : others);
      textures[reference.index] = {
        ...rest,
        ...(!isBaked && { source }),
        ...(Object.keys(kept).length > 0 && { extensions: kept }),
      };
    }
  }
  json.textures = textures;
  json.images = replacements.map(({ use, name, uri, isBaked }) => {
    const { extras, mimeType } = images[use.image] ?? {};
    return { name, uri, mimeType: isBaked ? 'image/ktx2' : mimeType, extras };
  });
}

function repackBuffers(
  json: GLTF.IGLTF,
  buffers: readonly Uint8Array[],
  dropped: Set<number | undefined>,
  uri: string,
): Uint8Array {
  const parts: Uint8Array[] = [];
  const lengths = [0, 0];
  const place = (view: GLTF.IBufferView, buffer: 0 | 1): void => {
    const { byteOffset = 0, byteLength } = view;
    const padding = -byteLength & 3;
    if (buffer === 0)
      parts.push(buffers[view.buffer].subarray(byteOffset, byteOffset + byteLength), new Uint8Array(padding));
    Object.assign(view, { buffer, byteOffset: lengths[buffer] });
    lengths[buffer] += byteLength + padding;
  };
  const newIndices = new Map<unknown, number>();
  let meshoptName: string | undefined;
  json.bufferViews = json.bufferViews?.filter((view, index) => {
    if (dropped.has(index)) return false;
    newIndices.set(index, newIndices.size);
    const packed = meshoptOf(view);
    place(packed ?? view, 0);
    // A compressed view decodes into a second buffer, which has a size and no file.
    if (packed) place(view, 1);
    meshoptName ??= MESHOPT_EXTENSIONS.find((name) => view.extensions?.[name]);
    return true;
  });
  renumberViews(json, newIndices);
  json.buffers = lengths[0] > 0 ? [{ uri, byteLength: lengths[0] }] : [];
  if (meshoptName) json.buffers.push({ byteLength: lengths[1], extensions: { [meshoptName]: { fallback: true } } });
  return concatBytes(parts);
}

/** The core and its extensions all name a view by the key `bufferView`. */
function renumberViews(parent: object, newIndices: ReadonlyMap<unknown, number>): void {
  for (const [key, value] of Object.entries(parent)) {
    if (key === 'bufferView') Reflect.set(parent, key, newIndices.get(value));
    else if (key !== 'extras' && typeof value === 'object' && value !== null) renumberViews(value, newIndices);
  }
}
