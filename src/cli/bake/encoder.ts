import { Zstd } from '@hpcc-js/wasm-zstd';
import { parseHeader, slice } from '../../sources/ktx2/header.ts';
import { BASIS_TARGET } from '../../sources/ktx2/plan.ts';
import { type BasisModule, transcode } from '../../sources/ktx2/transcoder.ts';
import type { Pixels } from './source-image.ts';

const ZSTD_LEVEL = 12;
const BOX_FILTER = 0;
const RAW_SOURCE = 0;

export type Quality = 'fast' | 'normal' | 'best';
const EFFORT: Record<Quality, number> = { fast: 0, normal: 1, best: 2 };

/** Each setting is a method of Basis Universal's encoder, `set` plus its name. */
type Settings = Record<string, number | boolean>;

interface EncoderModule extends BasisModule {
  BasisEncoder: new () => {
    [setter: `set${string}`]: (...values: unknown[]) => void;
    encode(output: Uint8Array): number;
    delete(): void;
  };
}

let loading: Promise<EncoderModule> | undefined;

/** The package's own wrapper hides the mip filter and the transcoder, so this takes the module behind it. */
function loadEncoder(): Promise<EncoderModule> {
  loading ??= (async () => {
    const url = new URL('../basis/basis_encoder.js', import.meta.resolve('ktx2-encoder'));
    const { default: create } = (await import(url.href)) as { default: (settings: object) => Promise<EncoderModule> };
    const basis = await create({ print: () => {}, printErr: () => {} });
    basis.initializeBasis();
    return basis;
  })();
  return loading;
}

async function encode({ width, height, data }: Pixels, srgb: boolean, settings: Settings): Promise<Uint8Array> {
  const encoder = new (await loadEncoder()).BasisEncoder();
  try {
    const common = { CreateKTX2File: true, Perceptual: srgb, KTX2AndBasisSRGBTransferFunc: srgb, StatusOutput: false };
    for (const [name, value] of Object.entries({ ...common, ...settings })) encoder[`set${name}`](value);
    encoder.setSliceSourceImage(0, data, width, height, RAW_SOURCE);
    const output = new Uint8Array(2 * (width + 3) * (height + 3) + 2 ** 18);
    const length = encoder.encode(output);
    if (length === 0) throw new Error(`the Basis encoder failed on ${width}×${height} texels`);
    return output.slice(0, length);
  } finally {
    encoder.delete();
  }
}

/** Bare UASTC blocks. They do not depend on each other, so strips of a large image can be encoded apart and joined. */
export async function encodeUastcStrip(job: { pixels: Pixels; srgb: boolean; quality: Quality }): Promise<Uint8Array> {
  const file = await encode(job.pixels, job.srgb, {
    UASTC: true,
    MipGen: false,
    KTX2UASTCSupercompression: false,
    PackUASTCFlags: EFFORT[job.quality],
  });
  return slice(file, parseHeader(file).levels[0]).slice();
}

/** A whole ETC1S file with its own box-filtered chain, and the PSNR of its level 0 in dB. */
export async function encodeEtc1s(job: {
  pixels: Pixels;
  srgb: boolean;
  quality: Quality;
}): Promise<{ file: Uint8Array; psnr: number }> {
  const { pixels, srgb, quality } = job;
  const mips = { MipGen: true, MipFilter: BOX_FILTER, MipSRGB: srgb, MipWrapping: false };
  const file = await encode(pixels, srgb, {
    UASTC: false,
    QualityLevel: 255,
    ETC1SCompressionLevel: EFFORT[quality],
    ...mips,
  });
  const decoded = transcode(await loadEncoder(), file, BASIS_TARGET.rgba8);
  let squares = 0;
  for (let at = 0; at < decoded.length; at++) squares += (decoded[at] - pixels.data[at]) ** 2;
  return { file, psnr: 10 * Math.log10((255 * 255 * 0.75 * decoded.length) / squares) };
}

export async function compressZstd(bytes: Uint8Array): Promise<Uint8Array> {
  return (await Zstd.load()).compress(bytes, ZSTD_LEVEL);
}
