// The extension that lists an image's levels as images of their own. docs/image-levels.md specifies it.
import type { GLTF } from '@gltf-transform/core';
import type { ByteFile, ImageLevelFiles, TextureDetail } from 'mipstream';
import { coversLevels } from '../model/detail.ts';
import { fullLevelCount, levelWithin, MAX_TEXTURE_SIZE, TAIL_SIZE } from '../model/mips/chain.ts';
import { readBlob } from '../sources/files/byte-file.ts';
import type { IMAGE_TILES } from '../sources/pyramids/baked-format.ts';

export const IMAGE_LEVELS = 'MIPSTREAM_image_levels';
export const IMAGE_LEVELS_VERSION = 1;

/** Names bytes, as a glTF image does. */
export type BytesReference = Pick<GLTF.IImage, 'uri' | 'bufferView'>;

export interface LevelEntry extends BytesReference {
  /** Where several levels share a file, this one starts here. */
  byteOffset?: number;
  byteLength: number;
}

export interface ImageLevelsExtension {
  version: number;
  width: number;
  height: number;
  /** From level 1 on. */
  levels: LevelEntry[];
  detail?: TextureDetail;
}

/**
 * The one reader of the extension. A string says which field is damaged. Undefined for an image without the extension, or
 * with a version that this release does not know. In either case the image streams from level 0 alone.
 */
export function imageLevelsOf(
  json: GLTF.IGLTF,
  image: GLTF.IImage | undefined,
): ImageLevelsExtension | string | undefined {
  const extension = (image as { extensions?: Record<string, ImageLevelsExtension> })?.extensions?.[IMAGE_LEVELS];
  if (extension === undefined || isWhole(extension?.version, IMAGE_LEVELS_VERSION + 1)) return undefined;
  const damage = damageOf(json, extension ?? {});
  return damage ? `in its ${IMAGE_LEVELS}, ${damage}` : extension;
}

/** The entries of an extension that is in order. */
export function levelEntriesOf(json: GLTF.IGLTF, image: GLTF.IImage | undefined): LevelEntry[] {
  const extension = imageLevelsOf(json, image);
  return typeof extension === 'object' ? extension.levels : [];
}

/** Unchecked, since the code that knows it loads later. Undefined for an image without tiles. */
export function tilesExtensionOf(image: GLTF.IImage | undefined): unknown {
  return (image as { extensions?: Record<string, unknown> })?.extensions?.[
    'MIPSTREAM_image_tiles' satisfies typeof IMAGE_TILES
  ];
}

/** @param open Must give the same file for the same reference, so that the tails are downloaded once. */
export function levelFilesOf(
  json: GLTF.IGLTF,
  image: GLTF.IImage | undefined,
  open: (reference: BytesReference) => ByteFile,
): ImageLevelFiles | undefined {
  const extension = imageLevelsOf(json, image);
  const tiles = tilesExtensionOf(image);
  const listedBy = { name: image?.name };
  const unlisted = { width: 0, height: 0, files: [], listedBy };
  if (tiles !== undefined) return { ...unlisted, tiles };
  if (typeof extension === 'string') return { ...unlisted, damage: extension };
  if (!extension) return undefined;
  const { width, height, levels, detail } = extension;
  const files = levels.map((entry) => (entry.byteOffset === undefined ? open(entry) : partOf(open(entry), entry)));
  return { width, height, files, detail, listedBy };
}

function isWhole(value: unknown, least: number, most = 2 ** 32): boolean {
  return Number.isInteger(value) && Number(value) >= least && Number(value) <= most;
}

function damageOf({ bufferViews }: GLTF.IGLTF, extension: ImageLevelsExtension): string | undefined {
  const { version, width, height, levels, detail } = extension;
  if (version !== IMAGE_LEVELS_VERSION) return 'version is not a whole number from 1';
  for (const side of ['width', 'height'] as const)
    if (!isWhole(extension[side], 1, MAX_TEXTURE_SIZE)) return `${side} is not a size from 1 to ${MAX_TEXTURE_SIZE}`;
  const most = fullLevelCount(width, height) - 1;
  if (!Array.isArray(levels) || levels.length > most)
    return `levels is not a list of at most ${most}, for its width and height`;
  for (const [at, entry] of levels.entries()) {
    const { uri, bufferView, byteOffset = 0, byteLength } = entry ?? {};
    const view = isWhole(bufferView, 0) ? bufferViews?.[bufferView as number] : undefined;
    const field = `levels[${at}]`;
    if (uri === undefined ? !view : typeof uri !== 'string' || !uri) return `${field} has no valid uri or bufferView`;
    if (!isWhole(byteOffset, 0, view?.byteLength)) return `${field}.byteOffset is not a place in its file`;
    if (!isWhole(byteLength, 1, view && view.byteLength - byteOffset))
      return `${field}.byteLength is not a length within its file`;
  }
  const hasBadDetail = detail !== undefined && !coversLevels(detail, levelWithin(width, height, TAIL_SIZE));
  return hasBadDetail ? 'detail lacks a mean and a worst for each level of its width and height' : undefined;
}

/** Unlike a slice, it has all of the file downloaded, in one request for all of its parts. */
function partOf(file: ByteFile, { byteOffset = 0, byteLength }: LevelEntry): ByteFile {
  const whole: ByteFile['whole'] = async (signal) => {
    const download = downloads.get(file) ?? file.whole();
    downloads.set(file, download);
    const all = await download.catch((error: unknown) => {
      downloads.delete(file);
      throw error;
    });
    signal?.throwIfAborted();
    if (all.size < byteOffset + byteLength)
      throw new Error('its byteOffset and byteLength reach past the end of the file');
    return all.slice(byteOffset, byteOffset + byteLength);
  };
  return {
    size: byteLength,
    whole,
    read: async (start, end, signal) => readBlob(await whole(signal), start, end),
    doubt: () => downloads.delete(file) && file.doubt?.(),
  };
}

const downloads = new WeakMap<ByteFile, Promise<Blob>>();
