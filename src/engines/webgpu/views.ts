import { withSrgb } from '../../model/mips/formats.ts';
import type { StandInViewDescriptor } from '../../tap/webgpu/resources/stand-ins.ts';
import type { FileMap } from '../common/maps/file-map.ts';

/**
 * Has each field of a view's descriptor work, or be refused by name. An engine's stand-ins go without that, since an
 * engine names the format that it believes a texture to have.
 */
export function checkViews(texture: GPUTexture, map: FileMap, device: GPUDevice): void {
  const { createView } = texture;
  const { get: shownFormat } = Object.getOwnPropertyDescriptor(texture, 'format') ?? {};
  const ownFormat = (): GPUTextureFormat =>
    [...map.bindings].some(({ texture: { residentLevel, levelCount } }) => residentLevel < levelCount)
      ? shownFormat?.call(texture)
      : withSrgb<GPUTextureFormat>('rgba8unorm', map.upload.srgb === true);
  Object.defineProperty(texture, 'format', { get: ownFormat });
  texture.createView = (descriptor: StandInViewDescriptor = {}) => {
    const { format } = descriptor;
    const refusal = refusalOf(descriptor, texture, map, device);
    if (refusal) throw new Error(`mipstream: a view of ${map.file.texture.name} cannot have that ${refusal}.`);
    const decodesSrgb = format && map.file.hasViewFormats ? format.endsWith('-srgb') : undefined;
    return createView({ ...descriptor, decodesSrgb } as GPUTextureViewDescriptor);
  };
}

function refusalOf(descriptor: StandInViewDescriptor, texture: GPUTexture, map: FileMap, device: GPUDevice) {
  const { format = texture.format, dimension = '2d', aspect = 'all', usage = 0, swizzle = 'rgba' } = descriptor;
  // Blocks of 8-bit colours read as those colours do, and an app cannot know which blocks a device gets.
  const alike = [texture.format, ...(texture.format.endsWith('float') ? [] : (['rgba8unorm'] as const))];
  if (!alike.some((each) => withSrgb(each, false) === withSrgb(format, false)))
    return `format: it is ${texture.format}, and ${format} differs by more than sRGB`;
  if (!map.file.hasViewFormats && format.endsWith('-srgb') !== texture.format.endsWith('-srgb'))
    return "format, in compatibility mode. Choose it with the texture's usage";
  if (dimension === '1d' || dimension === '3d') return 'dimension: a streamed texture is 2d, an array or a cube';
  if (aspect !== 'all') return 'aspect: it has only colour';
  if (usage & ~texture.usage) return 'usage: it can only be sampled and copied from';
  if (swizzle !== 'rgba' && !device.features.has('texture-component-swizzle'))
    return 'swizzle: the device lacks texture-component-swizzle';
  // Until the file has opened, nobody knows how many there are.
  if (!map.shape) return undefined;
  const { baseMipLevel = 0, mipLevelCount = 1, baseArrayLayer = 0, arrayLayerCount = 1 } = descriptor;
  if (mipLevelCount < 1 || baseMipLevel + mipLevelCount > texture.mipLevelCount)
    return `baseMipLevel and mipLevelCount: it has ${texture.mipLevelCount} levels`;
  if (arrayLayerCount < 1 || baseArrayLayer + arrayLayerCount > texture.depthOrArrayLayers)
    return `baseArrayLayer and arrayLayerCount: it has ${texture.depthOrArrayLayers} layers`;
  return undefined;
}
