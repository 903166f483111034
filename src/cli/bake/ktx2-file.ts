import * as ktx from 'ktx-parse';
import { DETAIL_KEY, DETAIL_VERSION, STAMP_KEY } from '../../sources/ktx2/own-keys.ts';
import type { PreparedImage } from './prepare-image.ts';
import type { Stamp } from './stamp.ts';

const UASTC_CHANNEL = { rgb: 0, rgba: 3 };

/** @param levels Blocks, packed with Zstd. */
export function uastcContainer(image: PreparedImage, levels: ktx.KTX2Level[]): ktx.KTX2Container {
  return containerOf(image, levels, {
    colorModel: ktx.KHR_DF_MODEL_UASTC,
    texelBlockDimension: [3, 3, 0, 0],
    bytesPlane: [16, 0, 0, 0, 0, 0, 0, 0],
    samples: [sampleOf(0, 128, UASTC_CHANNEL[image.hasAlpha ? 'rgba' : 'rgb'], 0xffffffff)],
  });
}

/** @param levels RGBA8 texels, packed with Zstd. */
export function plainContainer(image: PreparedImage, levels: ktx.KTX2Level[]): ktx.KTX2Container {
  const alpha = ktx.KHR_DF_CHANNEL_RGBSDA_ALPHA | (image.srgb ? ktx.KHR_DF_SAMPLE_DATATYPE_LINEAR : 0);
  const container = containerOf(image, levels, {
    colorModel: ktx.KHR_DF_MODEL_RGBSDA,
    bytesPlane: [4, 0, 0, 0, 0, 0, 0, 0],
    samples: [0, 1, 2, alpha].map((channel, index) => sampleOf(8 * index, 8, channel, 255)),
  });
  return { ...container, vkFormat: image.srgb ? ktx.VK_FORMAT_R8G8B8A8_SRGB : ktx.VK_FORMAT_R8G8B8A8_UNORM };
}

export function writeKtx2(container: ktx.KTX2Container, image: PreparedImage, stamp: Stamp): Uint8Array {
  const { srgb, width, height, detail } = image;
  container.keyValue = {
    KTXwriter: 'mipstream',
    [STAMP_KEY]: JSON.stringify(stamp),
    [DETAIL_KEY]: JSON.stringify({ version: DETAIL_VERSION, width, height, ...detail }),
  };
  Object.assign(container.dataFormatDescriptor[0], {
    colorPrimaries: srgb ? ktx.KHR_DF_PRIMARIES_BT709 : ktx.KHR_DF_PRIMARIES_UNSPECIFIED,
    transferFunction: srgb ? ktx.KHR_DF_TRANSFER_SRGB : ktx.KHR_DF_TRANSFER_LINEAR,
  });
  return ktx.write(container, { keepWriter: true });
}

function containerOf(
  { width, height }: PreparedImage,
  levels: ktx.KTX2Level[],
  descriptor: Partial<ktx.KTX2DataFormatDescriptorBasicFormat>,
): ktx.KTX2Container {
  const container = ktx.createDefaultContainer();
  Object.assign(container.dataFormatDescriptor[0], descriptor);
  return {
    ...container,
    pixelWidth: width,
    pixelHeight: height,
    levelCount: levels.length,
    supercompressionScheme: ktx.KHR_SUPERCOMPRESSION_ZSTD,
    levels,
  };
}

function sampleOf(
  bitOffset: number,
  bits: number,
  channelType: number,
  sampleUpper: number,
): ktx.KTX2BasicFormatSample {
  return { bitOffset, bitLength: bits - 1, channelType, samplePosition: [0, 0, 0, 0], sampleLower: 0, sampleUpper };
}
