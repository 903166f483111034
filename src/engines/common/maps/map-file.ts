import {
  type ByteFile,
  type FileSourceOptions,
  fileSource,
  type HttpOptions,
  openFile,
  type ResizeOptions,
  type TextureOptions,
  type TextureSource,
} from 'mipstream';
import { dataUriToBlob } from '../../../gltf/uris.ts';
import type { MapOptions, MapUrl } from '../lifecycle/options.ts';
import { facesSource } from './faces-source.ts';

export interface MapReader {
  read(options: FileSourceOptions): TextureSource;
  /** Where it reads one file. */
  bytes?: ByteFile;
}

/** Where a map's texels come from. It belongs to no device, so a map outlives its renderer. */
export interface MapFile extends MapReader {
  source: FileSourceOptions;
  texture: TextureOptions;
  /** Whether to heed a KTX2 file's own orientation, which glTF forbids. */
  isOriented: boolean;
  /** A view may read it with the sRGB curve or without. */
  hasViewFormats?: boolean;
}

export function readerOf(bytes: ByteFile): MapReader {
  return { bytes, read: (options) => fileSource(bytes, options) };
}

/** One alone, or six as the faces of a cube. */
export function joined(readers: readonly MapReader[]): MapReader {
  if (readers.length === 1) return readers[0];
  return { read: (options) => facesSource(readers.map((reader) => reader.read(options))) };
}

/** For a file that an engine has yet to find: it may have to read a buffer first, or ask the app for a URL. */
export function lateFile(given: Promise<ByteFile>): ByteFile {
  let file: ByteFile | undefined;
  const opening = given.then((opened) => {
    file = opened;
    return opened;
  });
  return {
    get size() {
      return file?.size;
    },
    found: opening.catch(() => {}),
    get url() {
      return file?.url;
    },
    get redirectedTo() {
      return file?.redirectedTo;
    },
    get options() {
      return file?.options;
    },
    get held() {
      return file?.held;
    },
    read: async (...range) => (await opening).read(...range),
    whole: async (signal) => (await opening).whole(signal),
    forget: () => file?.forget?.(),
    drop: () => file?.drop?.(),
    doubt: () => file?.doubt?.(),
    letGo: async (isCached) => file?.letGo?.(isCached),
  };
}

/** The file at a URL. One in memory is taken at once, since an app revokes its URL as soon as it has loaded. */
export async function openUrl(url: string, http: HttpOptions): Promise<ByteFile> {
  if (url.startsWith('data:')) return openFile(dataUriToBlob(url));
  const response = url.startsWith('blob:') ? await fetch(url).catch(() => undefined) : undefined;
  return openFile(response?.ok ? await response.blob() : url, http);
}

/** Takes a map's own options out of those of `loadTexture`, and leaves the engine's. */
export function splitMapOptions<Options extends MapOptions>(
  given: MapUrl,
  options: Options,
  shared: { http: HttpOptions; resizing: ResizeOptions },
) {
  const urls = [given].flat().map((each) => (each instanceof URL ? each.href : each));
  if (![1, 6].includes(urls.length) || urls.some((each) => typeof each !== 'string' || !each))
    throw new Error('mipstream: loadTexture() takes the URL of an image, or those of the six faces of a cube.');
  const [url] = urls;
  const { name = url.startsWith('data:') ? 'image' : url, usage, alphaMode, alphaCutoff, ...others } = options;
  const { group, lodBias, boost, cinematicLevels, lossless, whole, ...remaining } = others;
  const { resizing } = shared;
  const {
    levels,
    resizedUrl = resizing.resizedUrl,
    fullSize = resizing.fullSize,
    hostWidths = resizing.hostWidths,
    ...rest
  } = remaining;
  const fileOf = (files: readonly ByteFile[]): MapFile => ({
    ...joined(files.map(readerOf)),
    source: {
      ...shared.http,
      name,
      usage,
      alphaMode,
      alphaCutoff,
      levels,
      resizedUrl,
      fullSize,
      hostWidths,
      treatment: { asShown: true },
    },
    // A whole map may be read in its first frame, before anything has said what it is used for.
    texture: { name, group, lodBias, boost, cinematicLevels, lossless: lossless ?? whole, whole },
    isOriented: true,
  });
  return { urls, fileOf, rest };
}
