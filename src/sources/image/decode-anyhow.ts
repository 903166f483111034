import { levelSize } from '../../model/mips/chain.ts';
import { Assessor, assess } from '../compress/assess.ts';
import { alphaAsPicture, takeAlpha } from './avif-alpha.ts';
import { crop } from './crop.ts';
import { type DecodedImage, decodeStrips, heedsProfile, type ImageJob, premultiply } from './decode.ts';
import { decodePng } from './decode-png.ts';
import { measureDetail } from './measure-detail.ts';
import { filterLevels } from './mip-filter.ts';
import { type Fidelity, fidelityOf, type Route, readBitmap, type Texels, useStrips } from './read-bitmap.ts';
import { RowMemory } from './row-memory.ts';
import type { Strips } from './strip-chain.ts';
import { mayBeShownOtherwise, stripMetadata } from './strip-metadata.ts';
import { withoutAlpha } from './without-alpha.ts';

/** Every device allows a texture and a buffer for this. */
const TILE_SIDE = 2048;
const LOSSY_ALPHA = 'This browser changes the colour of translucent texels in some images. Use PNG or KTX2 for those.';

const HIDDEN_TEXELS = 'this browser hides the texels of images, probably against fingerprinting; use PNG or KTX2';

const fidelities = new Map<Route, Promise<Fidelity>>();

function fidelity(route: Route): Promise<Fidelity> {
  fidelities.set(route, fidelities.get(route) ?? fidelityOf(route));
  return fidelities.get(route) as Promise<Fidelity>;
}

/** A bitmap may carry a turn and a profile, which only drawing it applies. */
async function decodeBitmap(bitmap: ImageBitmap, job: ImageJob): Promise<DecodedImage> {
  const { width, height } = bitmap;
  const drawn = (await fidelity(throughCanvas)) === 'none' ? undefined : await throughCanvas(bitmap);
  const exact =
    drawn && isOpaque(drawn) ? drawn : (await fidelity(throughGpu)) === 'all' ? await throughGpu(bitmap) : undefined;
  const data = exact ?? drawn;
  if (!data) throw new Error(HIDDEN_TEXELS);
  return { ...(await withLevels({ width, height, data }, job)), warning: exact ? undefined : LOSSY_ALPHA };
}

/** Decodes an image whole, in a browser where a `VideoFrame` is missing or not exact, or WebAssembly cannot run. */
export async function decodeImageAnyhow(job: ImageJob): Promise<DecodedImage> {
  const { bitmap } = job;
  if (bitmap) return decodeBitmap(bitmap, job).finally(() => bitmap.close());
  const image = { ...(await stripMetadata(job.image)), resize: job.resize };
  /** By the first of the routes that is good enough. */
  const through = async (routes: Route[], keepsAlpha: boolean, read = (route: Route) => readBitmap(image, route)) => {
    for (const route of routes) {
      const kept = await fidelity(route);
      const texels = kept === 'all' || (kept === 'opaque' && !keepsAlpha) ? await read(route) : undefined;
      if (texels) return { texels, route };
    }
    return undefined;
  };
  // The GPU's route takes a device of its own, which only alpha is worth.
  const drawing = image.isOpaque ? [throughCanvas, throughGpu] : [throughGpu, throughCanvas];
  if (job.asShown && (await mayBeShownOtherwise(job.image, heedsProfile(job)))) {
    // A `VideoFrame` would only carry the turn and the profile along.
    const options = { premultiplyAlpha: 'none', colorSpaceConversion: heedsProfile(job) ? 'default' : 'none' } as const;
    const shown = await through(drawing, false, (route) =>
      readBitmap({ blob: job.image, isPlain: true }, route, options),
    );
    if (shown) return withLevels(shown.texels, job);
  }
  // The browser has the last word on a PNG that is not quite in order.
  const exact =
    (await through([throughVideoFrame], !image.isOpaque))?.texels ??
    (job.resize ? undefined : await decodePng(job.image).catch(() => undefined)) ??
    (await through(drawing, !image.isOpaque))?.texels;
  const mendAlpha = async ({ data }: Texels): Promise<void> => {
    const blob = image.hasAvifAlpha && (await alphaAsPicture(job.image));
    const read = (route: Route) => readBitmap({ ...image, blob: blob as Blob }, route).catch(() => undefined);
    const grey = blob && (await through([throughVideoFrame, throughCanvas], false, read));
    if (grey) takeAlpha(data, grey.texels.data);
  };
  if (exact) return mendAlpha(exact).then(() => withLevels(exact, job));
  const lossy = await through([throughVideoFrame, ...drawing], false);
  if (!lossy) throw new Error(HIDDEN_TEXELS);
  const isExact = isOpaque(lossy.texels.data) || (await restoreColors(lossy.texels.data, job.image, lossy.route));
  await mendAlpha(lossy.texels);
  return { ...(await withLevels(lossy.texels, job)), warning: isExact ? undefined : LOSSY_ALPHA };
}

async function withLevels(texels: Texels, job: ImageJob): Promise<DecodedImage> {
  const { width, height, data } = texels;
  const read: Strips['read'] = (top, rows, into) => into.set(data.subarray(4 * width * top, 4 * width * (top + rows)));
  const memory = await RowMemory.load();
  if (memory) return decodeStrips(memory, { width, height, read }, job, Assessor);
  if (job.premultiplies) premultiply(data);
  const layout = { type: 'u8', channels: 4, srgb: job.srgb } as const;
  const levels = [data, ...filterLevels(data, width, height, layout, job, job.end)];
  const detail = job.measures ? measureDetail(levels, width, height, job) : undefined;
  const parts = job.windows?.map((part) => crop(levels[part.level], levelSize(width, part.level), part));
  return { width, height, levels: parts ?? levels, detail, assessment: job.assesses ? assess(texels) : undefined };
}

function isOpaque(data: Uint8Array): boolean {
  for (let at = 3; at < data.length; at += 4) if (data[at] < 255) return false;
  return true;
}

/** Premultiplying keeps alpha, so a second decode, without it, supplies the rest. False, with no change, if it cannot. */
async function restoreColors(data: Uint8Array, file: Blob, route: Route): Promise<boolean> {
  const colors = (await readBitmap(await stripMetadata(await withoutAlpha(file)), route).catch(() => undefined))?.data;
  if (colors?.length !== data.length || !isOpaque(colors)) return false;
  // The two may differ only by what rounding a premultiplied colour loses.
  for (let at = 0; at < data.length; at++)
    if (at % 4 < 3 && Math.abs(colors[at] - data[at]) * data[at | 3] > 2 * 255) return false;
  for (let at = 0; at < data.length; at++) if (at % 4 < 3) data[at] = colors[at];
  return true;
}

function throughVideoFrame(bitmap: ImageBitmap): Promise<Uint8Array> {
  return useStrips(bitmap, async ({ width, height, isBgr, isOpaque, read }) => {
    const words = new Uint32Array(width * height);
    const bytes = new Uint8Array(words.buffer);
    await read(0, height, bytes);
    const opaque = isOpaque ? 0xff000000 : 0;
    for (let at = 0; at < words.length; at++) {
      const word = words[at];
      words[at] = opaque | (isBgr ? (word & 0xff00ff00) | ((word >>> 16) & 255) | ((word & 255) << 16) : word);
    }
    return bytes;
  });
}

/** On a device of its own, so that the host's is never stalled, and nothing stays behind. */
async function throughGpu(bitmap: ImageBitmap): Promise<Uint8Array> {
  const device = await (await navigator.gpu.requestAdapter())?.requestDevice();
  if (!device) throw new Error('there is no adapter');
  try {
    device.pushErrorScope('out-of-memory');
    device.pushErrorScope('validation');
    const { width, height } = bitmap;
    const size = [Math.min(width, TILE_SIDE), Math.min(height, TILE_SIDE)];
    const bytesPerRow = 256 * Math.ceil(size[0] / 64);
    const usage = GPUTextureUsage.COPY_DST | GPUTextureUsage.COPY_SRC | GPUTextureUsage.RENDER_ATTACHMENT;
    const texture = device.createTexture({ label: 'mipstream/decode', size, format: 'rgba8unorm', usage });
    const buffer = device.createBuffer({
      label: 'mipstream/decode',
      size: bytesPerRow * size[1],
      usage: GPUBufferUsage.COPY_DST | GPUBufferUsage.MAP_READ,
    });
    const data = new Uint8Array(4 * width * height);
    for (let y = 0; y < height; y += TILE_SIDE) {
      for (let x = 0; x < width; x += TILE_SIDE) {
        const tile = [Math.min(TILE_SIDE, width - x), Math.min(TILE_SIDE, height - y)];
        device.queue.copyExternalImageToTexture({ source: bitmap, origin: [x, y] }, { texture }, tile);
        const encoder = device.createCommandEncoder();
        encoder.copyTextureToBuffer({ texture }, { buffer, bytesPerRow }, tile);
        device.queue.submit([encoder.finish()]);
        await buffer.mapAsync(GPUMapMode.READ);
        const rows = buffer.getMappedRange();
        for (let row = 0; row < tile[1]; row++)
          data.set(new Uint8Array(rows, row * bytesPerRow, 4 * tile[0]), 4 * ((y + row) * width + x));
        buffer.unmap();
      }
    }
    // A copy that fails leaves zeros.
    const error = (await device.popErrorScope()) ?? (await device.popErrorScope());
    if (error) throw new Error(error.message);
    return data;
  } finally {
    device.destroy();
  }
}

async function throughCanvas(bitmap: ImageBitmap): Promise<Uint8Array> {
  const context = new OffscreenCanvas(bitmap.width, bitmap.height).getContext('2d', { willReadFrequently: true });
  if (!context) throw new Error('there is no 2D context');
  context.drawImage(bitmap, 0, 0);
  return new Uint8Array(context.getImageData(0, 0, bitmap.width, bitmap.height).data.buffer);
}
