// Between the properties of a three.js texture and those of its streamed file.
import * as THREE from 'three/webgpu';
import type { Holding, MapDriver } from '../common/maps/holding.ts';
import { setShaderFlip } from './internals.ts';
import { addressModeOf, filtersOf, readsOnlyLevelZero } from './sampling.ts';
import type { StreamedMap } from './streamed-map.ts';

export type ThreeHolding = Holding<StreamedMap>;

/** Three rebuilds the third component of such a normal map, if its `format` says so. */
const TWO_CHANNELS = /^(rg\d+|bc5-rg-|eac-rg11)(unorm|float)/;

export const MAP_SETTINGS: Omit<MapDriver<StreamedMap>, 'isRendering' | 'holdings' | 'standInOf'> = {
  uploadOf({ colorSpace, followsFileColorSpace, flipY, premultiplyAlpha }) {
    const isSrgb = THREE.ColorManagement.getTransfer(colorSpace) === THREE.SRGBTransfer;
    return { srgb: isSrgb || (followsFileColorSpace ? undefined : false), flipY, premultiplyAlpha };
  },

  isSingleLevel: (map, hasOwnLevels) => !map.generateMipmaps && (!hasOwnLevels || readsOnlyLevelZero(map)),

  samplerOf: (map) => ({
    ...filtersOf(map),
    addressModeU: addressModeOf(map.wrapS),
    addressModeV: addressModeOf(map.wrapT),
  }),

  opened(map, { shape, needsShaderFlip, name }, owner) {
    if (!shape) return;
    for (const setting of ignoredSettingsOf(map))
      owner.warn(`A streamed map ignores its ${setting}, as ${name} does.`, setting);
    if (TWO_CHANNELS.test(shape.format)) map.format = THREE.RGFormat;
    // What three derives from a map has its type.
    if (shape.format.endsWith('float')) map.type = THREE.HalfFloatType;
    setShaderFlip(map, needsShaderFlip);
    map.setSize(shape.width, shape.height);
    if (map.followsFileColorSpace && shape.format.endsWith('-srgb')) map.colorSpace = THREE.SRGBColorSpace;
    map.followsFileColorSpace = false;
  },

  sharpened(map) {
    map.needsPMREMUpdate = true;
    if (map.mapping !== THREE.UVMapping) map.dropDerived();
  },
};

function ignoredSettingsOf({ mipmaps, internalFormat, format }: StreamedMap): string[] {
  const isOwnFormat = format === THREE.RGBAFormat || format === THREE.RGFormat;
  const areSet = { mipmaps: mipmaps?.length > 0, internalFormat, format: !isOwnFormat };
  return Object.entries(areSet).flatMap(([name, isSet]) => (isSet ? name : []));
}
