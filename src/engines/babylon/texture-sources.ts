// What Babylon would load a texture from, and how it is fetched.
import type { AbstractEngine } from '@babylonjs/core/Engines/abstractEngine.js';
import type { IOfflineProvider } from '@babylonjs/core/Offline/IOfflineProvider.js';
import { readBlob } from '../../sources/files/byte-file.ts';
import { fileKind } from '../../sources/files/file-kind.ts';
import { hasLoaderFor } from './internals.ts';
import { RGBA } from './streamed-texture.ts';

/** A URL, a file or a decoded image. */
export type Source = string | Blob | ImageBitmap;

export interface Fetched {
  readonly image: Blob | ImageBitmap;
  readonly isKtx2: boolean;
}

/** The arguments of `createTexture` that tell what it will load. */
export interface TextureRequest {
  url: string | null;
  noMipmap: boolean;
  buffer?: unknown;
  format?: number | null;
  extension?: string | null;
  mimeType?: string;
  flags?: number;
}

const HEAD_BYTES = 64;

/** Undefined for a texture that is left to Babylon. */
export function sourceOf(engine: AbstractEngine, request: TextureRequest): Source | undefined {
  const { url, noMipmap, buffer, format, mimeType, flags } = request;
  if (!url || flags) return undefined;
  const isInline = /^data:[^,]*;base64,/.test(url);
  const extension = (request.extension || (!isInline && /\.[^.]*$/.exec(url)?.[0]) || '').split('?')[0].toLowerCase();
  const isKtx2 = extension === '.ktx2' || mimeType === 'image/ktx2';
  // Babylon's own tables are inline and have no mipmaps, and it converts them as soon as they load.
  if (isInline && noMipmap) return undefined;
  if (!isKtx2 && ((format ?? RGBA) !== RGBA || extension === '.svg' || hasLoaderFor(engine, extension, mimeType)))
    return undefined;
  if (buffer instanceof ImageBitmap) return buffer.width > 0 ? buffer : undefined;
  const isNameOnly = url.startsWith('data:') && !isInline;
  if (!buffer) return isNameOnly ? undefined : url;
  if (typeof buffer === 'string' || buffer instanceof Blob) return isNameOnly ? buffer : url;
  const areBytes = buffer instanceof ArrayBuffer || ArrayBuffer.isView(buffer);
  if (!areBytes) return undefined;
  return isNameOnly || isKtx2 ? new Blob([buffer as BufferSource]) : url;
}

/** Babylon makes the request, with all of its hooks. Rejects for a file that mipstream cannot read. */
export async function fetchSource(
  engine: AbstractEngine,
  source: Source,
  offline: IOfflineProvider | undefined,
  signal: AbortSignal,
): Promise<Fetched> {
  if (source instanceof ImageBitmap) return { image: source, isKtx2: false };
  const image = await new Promise<Blob>((resolve, reject) => {
    if (source instanceof Blob) return resolve(source);
    const request = engine._loadFile(source, (data) => resolve(new Blob([data])), undefined, offline, true, reject);
    signal.addEventListener('abort', () => {
      request.abort();
      reject(signal.reason);
    });
  });
  return { image, isKtx2: fileKind(await readBlob(image, 0, HEAD_BYTES)) === 'ktx2' };
}
