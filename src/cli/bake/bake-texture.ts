import { createHash } from 'node:crypto';
import { readFile } from 'node:fs/promises';
import * as ktx from 'ktx-parse';
import type { ImageUsage } from '../../gltf/texture-uses.ts';
import { chainBytes, fullLevelCount, levelSize } from '../../model/mips/chain.ts';
import { blockOf } from '../../model/mips/formats.ts';
import { concatBytes } from '../../sources/files/byte-file.ts';
import { fileKind } from '../../sources/files/file-kind.ts';
import { parseHeader } from '../../sources/ktx2/header.ts';
import { writeWhole } from '../output.ts';
import type { Quality } from './encoder.ts';
import type { Pixels, PreparedImage } from './source-image.ts';
import type { Threads } from './threads.ts';

/** The KTX2 key that records what a file was baked from. */
const STAMP_KEY = 'mipstreamBake';
/** Raise it when the same input should give other output, so that reruns bake again. */
const STAMP_VERSION = 1;
const STRIP_TEXELS = 2 ** 18;
/** The encoder's cap on one image, which ETC1S cannot get round: its codebook is shared by the whole file. */
const ETC1S_MAX_TEXELS = 12 * 2 ** 20;
/** `auto` keeps ETC1S, at a sixth of UASTC's download, for a colour texture that it reproduces this well. */
const ETC1S_MIN_PSNR = 38;
const TRIAL_SIZE = 256;

export interface BakeSettings {
  codec: 'auto' | 'uastc' | 'etc1s';
  quality: Quality;
  force: boolean;
}

export interface BakeResult {
  status: 'baked' | 'unchanged' | 'copied';
  description: string;
  fileBytes: [before: number, after: number];
  gpuBytes: [before: number, after: number];
}

interface Stamp {
  version: number;
  hash: string;
  sourceWidth: number;
  sourceHeight: number;
}

export interface TextureJob {
  bytes: Uint8Array;
  usage: ImageUsage;
  outputPath: string;
  /** Called with each share of the work as it is done. The shares need not add up to 1. */
  onProgress(share: number): void;
}

export async function bakeTexture(job: TextureJob, settings: BakeSettings, threads: Threads): Promise<BakeResult> {
  const { bytes, usage, outputPath } = job;
  if (fileKind(bytes) === 'ktx2' && 'codec' in parseHeader(bytes, bytes.length).format) {
    // Encoding Basis again would only lose quality.
    writeWhole(outputPath, bytes);
    return describe('copied', bytes, bytes);
  }
  const recipe = JSON.stringify([STAMP_VERSION, usage, settings.codec, settings.quality]);
  const hash = createHash('sha256').update(recipe).update(bytes).digest('hex').slice(0, 32);
  const earlier = settings.force ? undefined : await readFile(outputPath).catch(() => undefined);
  if (earlier && stampOf(earlier)?.hash === hash) return describe('unchanged', bytes, earlier);

  const image = await threads.run('prepareImage', { bytes, usage });
  const container =
    (await tryEtc1s(image, usage, settings, threads)) ?? (await encodeUastc(image, job, settings.quality, threads));
  const stamp: Stamp = {
    version: STAMP_VERSION,
    hash,
    sourceWidth: image.sourceWidth,
    sourceHeight: image.sourceHeight,
  };
  container.keyValue = { KTXwriter: 'mipstream', [STAMP_KEY]: JSON.stringify(stamp) };
  const isColor = usage.usage === 'color';
  Object.assign(container.dataFormatDescriptor[0], {
    colorPrimaries: isColor ? ktx.KHR_DF_PRIMARIES_BT709 : ktx.KHR_DF_PRIMARIES_UNSPECIFIED,
    transferFunction: isColor ? ktx.KHR_DF_TRANSFER_SRGB : ktx.KHR_DF_TRANSFER_LINEAR,
  });
  const file = ktx.write(container, { keepWriter: true });
  writeWhole(outputPath, file);
  return describe('baked', bytes, file);
}

async function tryEtc1s(
  image: PreparedImage,
  usage: ImageUsage,
  { codec, quality }: BakeSettings,
  threads: Threads,
): Promise<ktx.KTX2Container | undefined> {
  const { width, height, levels, hasAlpha } = image;
  // It ruins normals and packed channels, and its own mips would not keep a cut-out's coverage.
  if (codec === 'uastc' || usage.usage !== 'color' || hasAlpha || width * height > ETC1S_MAX_TEXELS) return undefined;
  const encode = (pixels: Pixels): Promise<{ file: Uint8Array; psnr: number }> =>
    threads.run('encodeEtc1s', { pixels, srgb: true, quality });
  const whole = { width, height, data: levels[0] };
  // Most photographs fail, and a sample shows it for a fraction of the time.
  if (
    codec === 'auto' &&
    Math.min(width, height) > TRIAL_SIZE &&
    (await encode(sampleBlocks(whole))).psnr < ETC1S_MIN_PSNR
  )
    return undefined;
  const { file, psnr } = await encode(whole);
  return codec === 'etc1s' || psnr >= ETC1S_MIN_PSNR ? ktx.read(file) : undefined;
}

/** Blocks from all over the image, side by side. */
function sampleBlocks({ width, height, data }: Pixels): Pixels {
  const sample = new Uint8Array(4 * TRIAL_SIZE * TRIAL_SIZE);
  const sourceOf = (at: number, size: number): number => 4 * Math.floor(((at >> 2) * size) / TRIAL_SIZE) + (at & 3);
  for (let y = 0; y < TRIAL_SIZE; y++) {
    for (let x = 0; x < TRIAL_SIZE; x += 4) {
      const from = 4 * (sourceOf(y, height) * width + sourceOf(x, width));
      sample.set(data.subarray(from, from + 16), 4 * (y * TRIAL_SIZE + x));
    }
  }
  return { width: TRIAL_SIZE, height: TRIAL_SIZE, data: sample };
}

async function encodeUastc(
  image: PreparedImage,
  job: TextureJob,
  quality: Quality,
  threads: Threads,
): Promise<ktx.KTX2Container> {
  const totalBytes = image.levels.reduce((sum, level) => sum + level.length, 0);
  const encodeLevel = async (texels: Uint8Array, level: number): Promise<ktx.KTX2Level> => {
    const width = levelSize(image.width, level);
    const stripBytes = 4 * width * 4 * Math.ceil(STRIP_TEXELS / width / 4);
    const strips = Array.from({ length: Math.ceil(texels.length / stripBytes) }, async (_, strip) => {
      const data = texels.slice(strip * stripBytes, (strip + 1) * stripBytes);
      const pixels = { width, height: data.length / 4 / width, data };
      const blocks = await threads.run('encodeUastcStrip', { pixels, srgb: job.usage.usage === 'color', quality });
      job.onProgress(data.length / totalBytes);
      return blocks;
    });
    const blocks = concatBytes(await Promise.all(strips));
    return {
      levelData: new Uint8Array(await threads.run('compressZstd', blocks)),
      uncompressedByteLength: blocks.length,
    };
  };

  const container = ktx.createDefaultContainer();
  const [channelRgb, channelRgba] = [0, 3];
  Object.assign(container.dataFormatDescriptor[0], {
    colorModel: ktx.KHR_DF_MODEL_UASTC,
    texelBlockDimension: [3, 3, 0, 0],
    bytesPlane: [16, 0, 0, 0, 0, 0, 0, 0],
    samples: [
      {
        bitOffset: 0,
        bitLength: 127,
        channelType: image.hasAlpha ? channelRgba : channelRgb,
        samplePosition: [0, 0, 0, 0],
        sampleLower: 0,
        sampleUpper: 0xffffffff,
      },
    ],
  });
  return {
    ...container,
    pixelWidth: image.width,
    pixelHeight: image.height,
    levelCount: image.levels.length,
    supercompressionScheme: ktx.KHR_SUPERCOMPRESSION_ZSTD,
    levels: await Promise.all(image.levels.map(encodeLevel)),
  };
}

/** Undefined for a file that is damaged, or that something else wrote. */
function stampOf(file: Uint8Array): Stamp | undefined {
  try {
    return JSON.parse(parseHeader(file, file.length).metadata.get(STAMP_KEY) ?? '');
  } catch {
    return undefined;
  }
}

function describe(status: BakeResult['status'], source: Uint8Array, baked: Uint8Array): BakeResult {
  const { chain, format } = parseHeader(baked);
  const stamp = status === 'copied' ? undefined : stampOf(baked);
  const { sourceWidth: width = chain.width, sourceHeight: height = chain.height } = stamp ?? {};
  const before = stamp
    ? { width, height, layers: 1, levelCount: fullLevelCount(width, height), block: blockOf('rgba8unorm') }
    : chain;
  const resized = width === chain.width && height === chain.height ? '' : ` from ${width}×${height}`;
  return {
    status,
    description: `${'codec' in format ? format.codec.toUpperCase() : ''} ${chain.width}×${chain.height}${resized}`,
    fileBytes: [source.length, baked.length],
    gpuBytes: [chainBytes(before), chainBytes(chain)],
  };
}
