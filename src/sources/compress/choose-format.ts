import type { Capabilities } from '../../backends/webgpu/device-support.ts';
import type { BlockAssessment, BlockError } from '../../model/compression.ts';
import { chainBytes, fullLevelCount, isBlockAligned, levelWithin, TAIL_SIZE } from '../../model/mips/chain.ts';
import { blockOf } from '../../model/mips/formats.ts';
import { isLinear, type TextureShape } from '../../model/source.ts';
import type { MaterialRecord, TextureRecord } from '../../model/texture-record.ts';

/** Above the worst of ordinary photographs and normal maps, and below what unrelated texels come to. */
const DAMAGE: BlockError = { mean: 12, worst: 20 };
/** A mean of 6 steps tilts a normal by about three degrees, which any highlight shows. */
const NORMAL_DAMAGE: BlockError = { ...DAMAGE, mean: 6 };
/** A small texture is mostly seen magnified, where every texel shows, and compressing it saves little. */
const SMALL_TEXELS = 128 * 128;
const SMALL_DAMAGE: BlockError = { mean: 4, worst: 8 };
/** A use may magnify the blocks' error this many times, or else until it shows as this many steps. */
const MAGNIFIED = { times: 1.5, steps: 2.5 };
/** Metal has no diffuse light to hide a tilted normal in. Where it has this share, half of the usual mean shows. */
const ON_METAL = { share: 0.1, mean: NORMAL_DAMAGE.mean / 2 };
/** What the rounding of endpoints leaves of any texture, however smooth. */
const LEAST_ERROR = 0.5;
/** What must always be resident may grow this many times, where only the finer levels are whole blocks. */
const MAX_TAIL_GROWTH = 4;
const SOURCE_CHANNELS: Partial<Record<GPUTextureFormat, string>> = {
  r8unorm: 'r001',
  rg8unorm: 'rg01',
  rgba8unorm: 'rgba',
  'rgba8unorm-srgb': 'rgba',
};

/** An entry point of the shaders. */
export type EncoderName = 'bc4' | 'bc5' | 'bc7' | 'astc' | 'r11' | 'rg11';

export interface Encoding {
  encoder: EncoderName;
  format: GPUTextureFormat;
  /** The source's channels that the format's own hold, where it has only one or two. */
  channels: number[];
  /** What gives a view the source's channels again. */
  viewSwizzle?: string;
}

/** Why a texture of this shape cannot be compressed on this device, whatever its texels. */
export function refusalFor(shape: TextureShape, device: Capabilities): string | undefined {
  const { width, height, format, levelCount = fullLevelCount(width, height), hints } = shape;
  if (hints?.refusal) return hints.refusal;
  if (!SOURCE_CHANNELS[format]) return `there is no encoder for ${format}`;
  if (shape.rendered && !hints?.drawsTiles) return 'its source draws the levels itself';
  if (!device.has('texture-compression-bc') && !device.has('texture-compression-astc'))
    return 'the device has neither BC nor ASTC';
  if (Math.min(width, height) < 4) return 'it is thinner than a block';
  if (device.has('texture-compression-unaligned')) return undefined;

  const chain = { width, height, levelCount, layers: 1, block: blockOf('bc7-rgba-unorm') };
  const tail = Math.min(levelWithin(width, height, TAIL_SIZE), levelCount - 1);
  const finest = Math.min(levelWithin(width, height, device.maxSize), tail);
  let coarsest = tail;
  while (coarsest > finest && !isBlockAligned(chain, coarsest)) coarsest--;
  const plainTail = chainBytes({ ...chain, block: blockOf('rgba8unorm') }, tail);
  if (isBlockAligned(chain, finest) && chainBytes(chain, coarsest) <= MAX_TAIL_GROWTH * plainTail) return undefined;
  return `${width}×${height} does not halve into whole blocks, which this device needs`;
}

/** Why compression would show, if it would. */
export function damageTo(
  { width, height, hints }: TextureShape,
  { isPalette, full }: BlockAssessment,
): string | undefined {
  if (isPalette) return 'it looks like a palette, in which every texel counts';
  if (isWithin(full, width * height <= SMALL_TEXELS ? SMALL_DAMAGE : hints?.isNormalMap ? NORMAL_DAMAGE : DAMAGE))
    return undefined;
  return `blocks would be off by ${Math.ceil(full.worst)} in places`;
}

/** Why compression would show in what the materials do with it, if it would. */
export function damageByUse(
  texture: TextureRecord,
  shape: TextureShape,
  assessment: BlockAssessment | undefined,
): string | undefined {
  if (texture.settings.lossless) return 'it is set to be lossless';
  const isUnknownData = texture.settings.whole && shape.hints?.isData && texture.materials.size === 0;
  if (texture.isLossless || isUnknownData) return 'it is sampled with NEAREST, or holds data of unknown meaning';
  const errorOf = (error: BlockError | undefined): number => Math.max(error?.mean ?? 0, LEAST_ERROR);
  const metal = Math.max(0, ...[...texture.materials].map((material) => metalUnder(texture, material)));
  if (metal >= ON_METAL.share && errorOf(assessment?.full) > ON_METAL.mean)
    return 'metal would show the error of its normals';
  const slots = [...texture.materials].flatMap(({ slots }) => slots.filter((slot) => slot?.texture === texture));
  const shown = slots.reduce((most, slot) => {
    const isLinearColor = isLinear(shape) && slot?.kinds?.includes('color');
    return Math.max(
      most,
      (slot?.strength ?? 1) * errorOf(isLinearColor ? assessment?.asLinearColor : assessment?.full),
    );
  }, 0);
  if (shown <= Math.max(MAGNIFIED.times * errorOf(assessment?.full), MAGNIFIED.steps)) return undefined;
  return `its material would magnify the error of its blocks to ${Math.ceil(shown)}`;
}

/** BC comes first: some desktop drivers offer the other families only by unpacking them. */
export function encodingFor({ format, hints }: TextureShape, device: Capabilities): Encoding {
  const hasBc = device.has('texture-compression-bc');
  const suffix = format.endsWith('-srgb') ? '-srgb' : '';
  // A probe of a few texels cannot show that a channel is unused in all the others.
  const reads = (suffix ? undefined : hints?.assessment?.channels) ?? SOURCE_CHANNELS[format] ?? 'rgba';
  const used = [...'rgba'].filter((name) => reads.includes(name));
  const swizzle = reads.replace(/[rgba]/g, (name) => 'rg'[used.indexOf(name)]);
  const isNarrow = used.length <= 2 && (hasBc || device.has('texture-compression-etc2'));
  const isOwnOrder = swizzle === (used.length === 2 ? 'rg01' : 'r001');
  const canNarrow = isNarrow && (isOwnOrder || device.has('texture-component-swizzle'));
  const channels = used.map((name) => 'rgba'.indexOf(name));
  const narrow = { channels, viewSwizzle: isOwnOrder ? undefined : swizzle };

  if (canNarrow && used.length < 2)
    return hasBc
      ? { ...narrow, encoder: 'bc4', format: 'bc4-r-unorm' }
      : { ...narrow, encoder: 'r11', format: 'eac-r11unorm' };
  if (canNarrow)
    return hasBc
      ? { ...narrow, encoder: 'bc5', format: 'bc5-rg-unorm' }
      : { ...narrow, encoder: 'rg11', format: 'eac-rg11unorm' };
  return hasBc
    ? { encoder: 'bc7', format: `bc7-rgba-unorm${suffix}`, channels }
    : { encoder: 'astc', format: `astc-4x4-unorm${suffix}`, channels };
}

/** The share of the material that is metal, if that has the texture for normals. A map that has not said yet counts as none. */
function metalUnder(normals: TextureRecord, { slots, metalness }: MaterialRecord): number {
  if (!slots.some((slot) => slot?.texture === normals && slot.kinds?.includes('normal'))) return 0;
  const map = slots.find((slot) => slot?.kinds?.includes('metalness'))?.texture;
  return metalness * (map ? (map.detail?.average?.[2] ?? 0) : 1);
}

function isWithin(error: BlockError, limit: BlockError): boolean {
  return error.mean <= limit.mean && error.worst <= limit.worst;
}
