import { fullLevelCount, levelBytes, MAX_TILED_SIZE } from '../../model/mips/chain.ts';
import { blockOf, featureFor } from '../../model/mips/formats.ts';
import { Ladder } from '../../model/mips/ladder.ts';
import type { TextureShape } from '../../model/source.ts';
import { memoized } from '../../model/weak.ts';

const UNALIGNED_FEATURE = 'texture-compression-unaligned';
/** The slots, the textures and the tallies. */
const STORAGE_BUFFERS = 3;
const USEFUL_FEATURES = [
  'texture-compression-bc',
  'texture-compression-astc',
  'texture-compression-etc2',
  UNALIGNED_FEATURE,
  'texture-component-swizzle',
  'float32-filterable',
];
/** What every core device has, and one in compatibility mode only if it asks. */
const CORE_COLOR_ATTACHMENTS = 8;

/** The adapter's optional features that let more textures stream, or stay compressed. For `requiredFeatures`. */
export function recommendedFeatures(adapter: GPUAdapter): GPUFeatureName[] {
  return USEFUL_FEATURES.filter((feature) => adapter.features.has(feature)) as GPUFeatureName[];
}

export interface Capabilities {
  has(feature: string): boolean;
  maxSize: number;
}

export function capabilitiesOf(device: GPUDevice): Capabilities {
  // Compatibility mode cannot copy between compressed textures, which every resize does.
  const has = (feature: string): boolean =>
    device.features.has(feature) && !(isCompatibilityMode(device) && feature.includes('compression'));
  return { has, maxSize: device.limits.maxTextureDimension2D };
}

/** A browser that has no such mode lacks the feature too. Only in that mode is a texture made for one dimension of view. */
export const isCompatibilityMode = memoized((device: GPUDevice): boolean => {
  const { features, limits } = device;
  if (features.has('core-features-and-limits') || limits.maxStorageBuffersInFragmentStage === undefined) return false;
  const usage = GPUTextureUsage.TEXTURE_BINDING;
  const probe = device.createTexture({ label: 'mipstream/probe', size: [1], format: 'r8unorm', usage });
  probe.destroy();
  return probe.textureBindingViewDimension !== undefined || limits.maxColorAttachments < CORE_COLOR_ATTACHMENTS;
});

/** Throws, naming what is missing, unless the streamer can work on `device`. */
export function checkDevice(device: GPUDevice): void {
  if (typeof device?.createTexture !== 'function') {
    throw new Error('mipstream: a GPUDevice is needed. Pass the result of "await adapter.requestDevice()".');
  }
  const storageBuffers = device.limits.maxStorageBuffersInFragmentStage ?? STORAGE_BUFFERS;
  if (storageBuffers >= STORAGE_BUFFERS) return;
  const remedy = `Request the device with requiredLimits.maxStorageBuffersInFragmentStage of at least ${STORAGE_BUFFERS}.`;
  throw new Error(`mipstream: this device allows ${storageBuffers} storage buffers in a fragment shader. ${remedy}`);
}

/** Throws unless a texture of `format` can be streamed. */
export function checkFormat(format: GPUTextureFormat, device: Capabilities): void {
  const feature = featureFor(format);
  if (!feature || device.has(feature)) return;
  throw new Error(
    `its format ${format} needs the WebGPU feature ${feature}, which this device lacks (or, in compatibility mode, cannot stream)`,
  );
}

/** Throws, naming the cause, if `device` cannot hold a texture of this shape. */
export function ladderFor(device: GPUDevice, shape: TextureShape): Ladder {
  const { width, height, format, layers = 1, levelCount = fullLevelCount(width, height) } = shape;
  const within = (value: number, max: number): boolean => Number.isInteger(value) && value >= 1 && value <= max;
  if (!within(width, MAX_TILED_SIZE) || !within(height, MAX_TILED_SIZE)) {
    throw new Error(`its size is ${width}×${height}; each side must be from 1 to ${MAX_TILED_SIZE}`);
  }
  if (!within(levelCount, fullLevelCount(width, height))) {
    throw new Error(`a ${width}×${height} texture cannot have ${levelCount} levels`);
  }
  const { maxTextureArrayLayers, maxTextureDimension2D } = device.limits;
  if (!within(layers, maxTextureArrayLayers)) {
    throw new Error(`it has ${layers} layers; this device allows ${maxTextureArrayLayers}`);
  }
  if (layers > 1 && isCompatibilityMode(device))
    throw new Error('cube maps and arrays need a core device, not compatibility mode');
  checkFormat(format, capabilitiesOf(device));
  const chain = { width, height, layers, levelCount, block: blockOf(format) };
  const { scratch } = shape;
  const scratchBytes = scratch
    ? levelBytes({ ...scratch, layers: 1, levelCount: 1, block: blockOf(scratch.format) }, 0)
    : 0;
  return new Ladder(
    chain,
    { maxSize: maxTextureDimension2D, unaligned: device.features.has(UNALIGNED_FEATURE) },
    scratchBytes,
  );
}
