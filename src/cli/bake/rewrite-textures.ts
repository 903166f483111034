import type { GLTF } from '@gltf-transform/core';
import { IMAGE_LEVELS } from '../../gltf/image-levels.ts';
import { IMAGE_EXTENSIONS } from '../../gltf/texture-uses.ts';

/** How a glTF names a kind of file. */
interface Format {
  extension?: string;
  mimeType?: string;
}

export const BASIS = { extension: 'KHR_texture_basisu', mimeType: 'image/ktx2' } satisfies Format;
export const AVIF: Format = { extension: 'EXT_texture_avif', mimeType: 'image/avif' };
/** PNG or JPEG, which is a texture's own `source`. */
export const PLAIN: Format = {};

/** One use of an image, which a baked file now serves. */
export interface Replacement {
  image: number;
  name: string;
  references: readonly GLTF.ITextureInfo[];
}

type Source = { source?: number } | undefined;

/**
 * Points the textures at the replacements, in place. No index changes its meaning: a replacement takes the place of its
 * image only if nothing else may name that image, and whatever else is new goes at the end of its list.
 * @param suspects Indices of images that an extension may name.
 * @returns For each replacement its image, which keeps any `bufferView` that it may now reuse, and has no `uri` yet.
 */
export function rewriteTextures(
  json: GLTF.IGLTF,
  replacements: readonly Replacement[],
  suspects: ReadonlySet<number>,
  { extension, mimeType }: Format,
): GLTF.IImage[] {
  const { textures = [], images = [] } = json;
  const [oldTextures, oldImages] = [[...textures], [...images]];
  const sources = replacements.map(({ references }) => {
    // A texture keeps its index for its first use. One that has two, such as colour and data, gets a twin.
    const twins = new Map<number, number>();
    const holders: NonNullable<Source>[] = [];
    for (const reference of references) {
      const old = reference.index;
      const index = twins.get(old) ?? (textures[old] === oldTextures[old] ? old : textures.length);
      if (!twins.has(old)) {
        textures[index] = withoutImage(oldTextures[old], extension);
        holders.push(extension ? (textures[index].extensions?.[extension] as object) : textures[index]);
      }
      twins.set(old, index);
      reference.index = index;
    }
    return holders;
  });

  const taken = new Set([...suspects, ...textures.flatMap(imagesNamedBy)]);
  const newImages = replacements.map(({ image, name }, at) => {
    const index = taken.has(image) ? images.length : image;
    taken.add(image);
    const { uri: _, bufferView, ...rest } = structuredClone(oldImages[image]);
    dropExtension(rest, IMAGE_LEVELS);
    images[index] = { ...rest, name, mimeType, ...(index === image && { bufferView }) };
    for (const holder of sources[at]) holder.source = index;
    return images[index];
  });
  declareExtensions(json, oldTextures, extension);
  return newImages;
}

/** For a Basis file that a texture gives as its plain `source`, where other loaders do not look for one. */
export function declareBasis(json: GLTF.IGLTF, images: ReadonlySet<number>): void {
  const { textures = [] } = json;
  const oldTextures = [...textures];
  for (const [index, texture] of textures.entries()) {
    const { source = -1 } = texture;
    if (!images.has(source) || imagesNamedBy(texture).length > 1) continue;
    textures[index] = withoutImage(texture, BASIS.extension);
    Object.assign(textures[index].extensions?.[BASIS.extension] as object, { source });
  }
  declareExtensions(json, oldTextures, BASIS.extension);
}

/** For levels or tiles that are damaged, or are those of the file that the image used to be. */
export function dropExtension(image: object & { extensions?: Record<string, unknown> }, name: string): void {
  if (image.extensions?.[name] === undefined) return;
  delete image.extensions[name];
  if (Object.keys(image.extensions).length === 0) delete image.extensions;
}

/** Lists an optional extension as used if, and only if, an image has it. */
export function declareImageExtension(json: GLTF.IGLTF, extension: string): void {
  const others = json.extensionsUsed?.filter((name) => name !== extension) ?? [];
  const isUsed = json.images?.some((image) => extension in ((image as { extensions?: object }).extensions ?? {}));
  if (isUsed || others.length > 0) json.extensionsUsed = isUsed ? [...others, extension] : others;
  else delete json.extensionsUsed;
}

/** A copy that has an empty `extension` for the image that it showed. Fallbacks and alternatives stay. */
function withoutImage(original: GLTF.ITexture, extension: string | undefined): GLTF.ITexture {
  const texture = structuredClone(original);
  const extensions = texture.extensions ?? {};
  const shownBy = IMAGE_EXTENSIONS.find((name) => (extensions[name] as Source)?.source !== undefined);
  const { source, ...rest } = (shownBy && (extensions[shownBy] as Source)) || {};
  if (shownBy) delete extensions[shownBy];
  if (!shownBy || texture.source === source) delete texture.source;
  if (extension) return { ...texture, extensions: { ...extensions, [extension]: rest } };
  if (Object.keys(extensions).length === 0) delete texture.extensions;
  return texture;
}

function imagesNamedBy(texture: GLTF.ITexture): number[] {
  const holders = [texture, ...IMAGE_EXTENSIONS.map((name) => texture.extensions?.[name] as Source)];
  return holders.flatMap((holder) => holder?.source ?? []);
}

function declareExtensions(
  json: GLTF.IGLTF,
  oldTextures: readonly GLTF.ITexture[],
  extension: string | undefined,
): void {
  const { textures = [] } = json;
  const changed = textures.filter((texture, index) => texture !== oldTextures[index]);
  if (changed.length === 0) return;
  const gone = IMAGE_EXTENSIONS.filter((name) => !textures.some((texture) => texture.extensions?.[name]));
  const isRequired = changed.some((texture) => texture.source === undefined);
  for (const list of ['extensionsUsed', 'extensionsRequired'] as const) {
    const names = new Set(json[list]?.filter((name) => !gone.includes(name)));
    if (extension && (list === 'extensionsUsed' || isRequired)) names.add(extension);
    // glTF forbids empty arrays.
    json[list] = names.size > 0 ? [...names] : undefined;
  }
}
