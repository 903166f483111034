// What a PlayCanvas texture has in its levels, as something to stream from.
import type { TextureShape } from 'mipstream';
import { TEXTURETYPE_DEFAULT, TEXTURETYPE_SWIZZLEGGGR, type Texture } from 'playcanvas';
import { adoptedFile, blobReader, imageReader, isStillImage, levelsReader } from '../common/maps/adopted-files.ts';
import { joined, type MapFile, type MapReader } from '../common/maps/map-file.ts';
import { levelsOf } from './internals.ts';

const IMAGE_FORMAT = /^rgba8unorm/;
const ARRAY_FORMAT = /^(rgba8unorm|bc[^6]|etc2|eac|astc)/;

/** The files behind the images that have been loaded and not decoded. */
export const blobs = new WeakMap<object, Blob>();
/** The arrays that an asset's file has filled. Any others are the app's, which it may change in place. */
const loadedArrays = new WeakSet<object>();
/** By the first part of their contents, so that copies are one streamed texture. */
const files = new WeakMap<object, { parts: unknown[]; file: MapFile }[]>();

export function noteArraysOf(texture: Texture): void {
  for (const part of levelsOf(texture).flat()) if (ArrayBuffer.isView(part)) loadedArrays.add(part);
}

/** The others hold HDR in 8 bits, and are read in ways of their own. */
export function isPlainType(type: unknown = TEXTURETYPE_DEFAULT): boolean {
  return type === TEXTURETYPE_DEFAULT || type === TEXTURETYPE_SWIZZLEGGGR;
}

/** Undefined for anything but a still image, six of them, or the levels of a file, in 8 bits or in blocks. */
export function fileOfTexture(texture: Texture, format: TextureShape['format']): MapFile | undefined {
  const { width, height, cubemap: isCube, arrayLength, volume, storage, type, name } = texture;
  const levels = levelsOf(texture);
  const [parts = []] = levels;
  const layers = isCube ? 6 : arrayLength || 1;
  if (volume || storage || !isPlainType(type) || parts.length !== layers) return undefined;
  if (parts.every((part) => loadedArrays.has(part as object))) {
    const shape = { width, height, format, layers, hints: { isCube } };
    return fileOf(parts, name, () => (ARRAY_FORMAT.test(format) ? levelsReader(shape, levels) : undefined));
  }
  const hasOwnMips = levels.slice(1).flat().some(Boolean);
  if (!IMAGE_FORMAT.test(format) || hasOwnMips || arrayLength || !parts.every((part) => isLoadedImage(part, texture)))
    return undefined;
  return fileOfImages(parts as ImageBitmap[], name);
}

export function fileOfImages(images: (HTMLImageElement | ImageBitmap)[], name: string): MapFile {
  const readerOf = (image: (typeof images)[number]): MapReader => {
    const blob = blobs.get(image);
    return blob ? blobReader(blob) : imageReader(image);
  };
  return fileOf(images, name, () => joined(images.map(readerOf))) as MapFile;
}

/** PlayCanvas uploads an element of the app's own only on WebGL, and alone of all sources heeds `flipY` for it. */
function isLoadedImage(part: unknown, { device, flipY }: Texture): boolean {
  return (
    blobs.has(part as object) || (isStillImage(part) && (part instanceof ImageBitmap || !(device.isWebGPU || flipY)))
  );
}

function fileOf(parts: unknown[], name: string, read: () => MapReader | undefined): MapFile | undefined {
  const all = files.get(parts[0] as object) ?? [];
  const known = all.find(
    (each) => each.parts.length === parts.length && each.parts.every((part, at) => part === parts[at]),
  );
  const reader = known ? undefined : read();
  if (!reader) return known?.file;
  const file = adoptedFile(reader, name);
  files.set(parts[0] as object, [...all, { parts: [...parts], file }]);
  return file;
}
