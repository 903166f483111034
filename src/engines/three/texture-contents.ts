import * as THREE from 'three';
import { imageReader, isStillImage, levelsReader } from '../common/maps/adopted-files.ts';
import { compressedFormatOf } from '../common/maps/gl-formats.ts';
import { joined, type MapReader } from '../common/maps/map-file.ts';

type Level = { data?: unknown; width: number; height: number };
type Flags = Partial<Record<`is${'Cube' | 'Compressed' | 'CompressedCube' | 'CompressedArray' | 'Data'}Texture`, true>>;

/** What one of three's loaders has put into an ordinary texture. */
export interface Contents {
  /** Each is the same value for as long as the contents are. The first is shared by the texture's clones. */
  readonly parts: readonly [object, ...unknown[]];
  /** They are in arrays, which the app can change in place. */
  readonly areArrays: boolean;
  readonly reader: MapReader;
}

/** Undefined for anything but a still image, six of them, or the levels of a file, in 8 bits or in blocks. */
export function contentsOf(texture: THREE.Texture & Flags): Contents | undefined {
  const { image, mipmaps, format, type, internalFormat, isRenderTargetTexture, isCubeTexture, flipY } = texture;
  if (!image || isRenderTargetTexture || internalFormat || !texture.source.dataReady) return undefined;
  if (type !== THREE.UnsignedByteType) return undefined;
  // Data with no levels of its own is the app's.
  if (texture.isCompressedTexture || (texture.isDataTexture && mipmaps.length > 1)) return levelsOf(texture);
  const images: unknown[] = isCubeTexture ? (image as unknown[]) : [image];
  const isPlain = format === THREE.RGBAFormat && mipmaps.length === 0 && !(isCubeTexture && flipY);
  if (!isPlain || images.length !== (isCubeTexture ? 6 : 1) || !images.every(isStillImage)) return undefined;
  // An element can be given another URL.
  const urls = images.map((each) => (each as Partial<HTMLImageElement>).currentSrc);
  return { parts: [images[0], ...images.slice(1), ...urls], areArrays: false, reader: joined(images.map(imageReader)) };
}

function levelsOf(texture: THREE.Texture & Flags): Contents | undefined {
  const isCube = texture.isCompressedCubeTexture === true;
  const faces = (isCube ? texture.image : [texture]) as { mipmaps?: Level[] }[];
  const levels = faces[0]?.mipmaps ?? [];
  const format = texture.format === THREE.RGBAFormat ? 'rgba8unorm' : compressedFormatOf(texture.format);
  const { depth = 1 } = texture.image as { depth?: number };
  if (!format || levels.length === 0 || (texture as Partial<THREE.CompressedArrayTexture>).layerUpdates?.size)
    return undefined;
  const [{ width, height, data }] = levels;
  const reader = levelsReader(
    { width, height, format, layers: isCube ? faces.length : depth, hints: { isCube } },
    levels.map((_, level) => faces.map(({ mipmaps }) => mipmaps?.[level]?.data)),
  );
  return reader && { parts: [data as object], areArrays: true, reader };
}
