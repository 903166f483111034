import type { AppBase, Asset } from 'playcanvas';
import { override } from '../../model/override.ts';
import { readBlob } from '../../sources/files/byte-file.ts';
import { fileKind } from '../../sources/files/file-kind.ts';
import type { FileMap } from '../common/maps/file-map.ts';
import { imageElementOf } from '../common/maps/image-element.ts';
import { type Answer, textureHandlerOf } from './internals.ts';
import { blobs, fileOfImages, isPlainType } from './texture-contents.ts';
import type { AdoptionHost, TextureHooks } from './texture-hooks.ts';

const HEAD_BYTES = 64;

/** PlayCanvas downloads each image as it always does. While a streamer adopts, it is spared decoding them. */
export function streamTextureAssets(app: AppBase, hooks: TextureHooks, host: AdoptionHost): void {
  const handler = textureHandlerOf(app);
  if (!handler) return;
  override(handler, 'open', (open) => (url, data, asset) => {
    hooks.opening = { file: blobs.has(data) ? fileOfImages([data as HTMLImageElement], url) : undefined };
    try {
      return open(url, data, asset);
    } finally {
      hooks.opening = undefined;
    }
  });
  const parser = handler.imgParser;
  const decode = parser?._loadImageBitmapFromBlob?.bind(parser);
  if (!parser || !decode) return;
  /** The files of the loads that began before this are decoded, and then adopted as bitmaps. */
  const ours = new WeakSet<object>();
  let isStarting = 0;
  parser._loadImageBitmapFromBlob = (blob, answer) =>
    isStarting || ours.has(answer) ? answer(null, blob) : decode(blob, answer);
  override(parser, '_loadImageBitmap', (load) => (url, original, crossOrigin, answer, asset) => {
    if (isStarting) ours.add(answer);
    load(url, original, crossOrigin, answer, asset);
  });
  override(parser, 'load', (load) => (url, answer, asset) => {
    if (!host.adopter) return load(url, answer, asset);
    const loaded: Answer<object> = async (error, blob) => {
      if (!(blob instanceof Blob)) return answer(error, blob);
      const ready = await prepare(blob, asset?.name || url.original, asset, host).catch(() => {});
      if (!ready) return decode(blob, answer);
      // The texture is made in this call, and shares the map's levels.
      try {
        answer(null, ready.image);
      } finally {
        ready.map.dispose();
      }
    };
    isStarting++;
    try {
      load(url, loaded, asset);
    } finally {
      isStarting--;
    }
  });
}

/** Resolves once the image has its tail, or to nothing if it is left to PlayCanvas. */
async function prepare(blob: Blob, name: string, asset: Asset | undefined, host: AdoptionHost) {
  type Settings = { srgb?: boolean; type?: string; rgbm?: boolean };
  const {
    srgb = false,
    type,
    rgbm,
  }: Settings = { ...asset?.data, ...(asset?.options as { texture?: Settings })?.texture };
  if (rgbm || !isPlainType(type) || fileKind(await readBlob(blob, 0, HEAD_BYTES)) !== 'image') return undefined;
  const image = await imageElementOf(blob);
  const { adopter } = host;
  if (!adopter) return undefined;
  blobs.set(image, blob);
  const map: FileMap = host.createMap(fileOfImages([image], name), {
    srgb: Boolean(srgb),
    flipY: false,
    premultiplyAlpha: false,
  });
  return (await adopter.load(map)) === undefined ? { image, map } : map.dispose();
}
