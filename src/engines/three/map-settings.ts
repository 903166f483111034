// Between the properties of a three.js texture and those of its streamed file.
import type { TextureShape } from 'mipstream';
import * as THREE from 'three';
import type { Upload } from '../common/maps/map-source.ts';

/** Three rebuilds the third component of such a normal map, if its `format` says so. */
const TWO_CHANNELS = /^(rg\d+|bc5-rg-|eac-rg11)(unorm|float)/;

export function uploadOf({ colorSpace, flipY, premultiplyAlpha }: THREE.Texture, followsFile: boolean): Upload {
  const isSrgb = THREE.ColorManagement.getTransfer(colorSpace) === THREE.SRGBTransfer;
  return { srgb: isSrgb || (followsFile ? undefined : false), flipY, premultiplyAlpha };
}

export function takeFormat(map: THREE.Texture, { format }: TextureShape, followsFile: boolean): void {
  if (TWO_CHANNELS.test(format)) map.format = THREE.RGFormat;
  // What three derives from a map has its type.
  if (format.endsWith('float')) map.type = THREE.HalfFloatType;
  if (followsFile && format.endsWith('-srgb')) map.colorSpace = THREE.SRGBColorSpace;
}

export type MapSize = Pick<TextureShape, 'width' | 'height' | 'layers' | 'hints'>;

/** Makes the map a cube or an array, as three's own classes for those do. */
export function takeLayers(map: THREE.Texture<object>, { width, height, layers = 1, hints }: MapSize): void {
  if (layers === 6 && hints?.isCube) {
    Object.assign(map.image, { ...Array(6).fill({ width, height }), length: 6 });
    Object.assign(map, { isCubeTexture: true });
    if (map.mapping === THREE.UVMapping) map.mapping = THREE.CubeReflectionMapping;
  } else if (layers > 1) {
    Object.assign(map.image, { depth: layers });
    map.isArrayTexture = true;
  }
}

export function ignoredSettingsOf({ mipmaps, internalFormat, format }: THREE.Texture): string[] {
  const isOwnFormat = format === THREE.RGBAFormat || format === THREE.RGFormat;
  const areSet = { mipmaps: mipmaps?.length > 0, internalFormat, format: !isOwnFormat };
  return Object.entries(areSet).flatMap(([name, isSet]) => (isSet ? name : []));
}
