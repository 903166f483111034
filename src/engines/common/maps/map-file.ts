import {
  type ByteFile,
  type FileSourceOptions,
  type HttpOptions,
  openFile,
  type ResizeOptions,
  type TextureOptions,
} from 'mipstream';
import { dataUriToBlob } from '../../../gltf/uris.ts';
import type { MapOptions } from '../lifecycle/options.ts';

/** Where a map's texels come from. It belongs to no device, so a map outlives its renderer. */
export interface MapFile {
  bytes: ByteFile;
  source: FileSourceOptions;
  texture: TextureOptions;
  /** Whether to heed a KTX2 file's own orientation, which glTF forbids. */
  isOriented: boolean;
}

/** The file at a URL. One in memory is taken at once, since an app revokes its URL as soon as it has loaded. */
export async function openUrl(url: string, http: HttpOptions): Promise<ByteFile> {
  if (url.startsWith('data:')) return openFile(dataUriToBlob(url));
  const response = url.startsWith('blob:') ? await fetch(url).catch(() => undefined) : undefined;
  return openFile(response?.ok ? await response.blob() : url, http);
}

/** Takes a map's own options out of those of `loadTexture`, and leaves the engine's. */
export function splitMapOptions<Options extends MapOptions>(
  url: string,
  options: Options,
  shared: { http: HttpOptions; resizing: ResizeOptions },
) {
  if (typeof url !== 'string' || !url) throw new Error('mipstream: loadTexture() takes the URL of an image.');
  const { name = url.startsWith('data:') ? 'image' : url, usage, alphaMode, alphaCutoff, ...others } = options;
  const { group, lodBias, boost, cinematicLevels, lossless, whole, ...remaining } = others;
  const { levels, resizedUrl = shared.resizing.resizedUrl, fullSize = shared.resizing.fullSize, ...rest } = remaining;
  const fileOf = (bytes: ByteFile): MapFile => ({
    bytes,
    source: {
      ...shared.http,
      name,
      usage,
      alphaMode,
      alphaCutoff,
      levels,
      resizedUrl,
      fullSize,
      treatment: { asShown: true },
    },
    texture: { name, group, lodBias, boost, cinematicLevels, lossless, whole },
    isOriented: true,
  });
  return { fileOf, rest };
}
