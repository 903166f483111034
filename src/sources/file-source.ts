import { lazily } from '../model/lazily.ts';
import { unwatched, waitFor } from '../model/progress.ts';
import {
  type LevelData,
  RecoverableError,
  type SourceContext,
  type TextureShape,
  type TextureSource,
} from '../model/source.ts';
import { type ByteFile, blobFile, isMarkup, readBlob } from './files/byte-file.ts';
import { HttpFile } from './files/http-file.ts';
import type { HttpOptions } from './files/http-options.ts';
import type { FilterOptions } from './image/box-filter.ts';
import type { ImageJob } from './image/decode.ts';
import type { ImageLevels } from './image/image-levels.ts';
import type { Ktx2Levels } from './ktx2/ktx2-levels.ts';
import type { LevelImages } from './levels/level-images.ts';
import type { LevelOptions } from './levels/options.ts';
import type { PyramidLevels } from './pyramids/pyramid-levels.ts';
import { type SourceServices, servicesOf } from './services.ts';

/** One request for this much holds the header and the tail of a typical UASTC or ETC1S file. */
export const PROBE_BYTES = 6144;
const loadKtx2 = lazily('KTX2 reader', () => import('./ktx2/ktx2-levels.ts'));
const loadImages = lazily('image reader', () => import('./image/image-levels.ts'));
const loadLevelImages = lazily('reader of level images', () => import('./levels/open-levels.ts'));
const loadPyramids = lazily('pyramid reader', () => import('./pyramids/open-descriptor.ts'));
/** An app may have added one source twice. The texture that is left then opens it again. */
const CLOSED = new RecoverableError('its source is not open', 'reopen');
/** The sources that have not been closed. Several may read one file. */
const readers = new WeakMap<ByteFile, Set<symbol>>();
const IMAGE_EXTENSION = /\.(png|jpe?g|webp|avif)([?#]|$)/i;

export interface FileSourceOptions extends HttpOptions, LevelOptions {
  /** Default: the URL, or the file's name. */
  name?: string;
  /**
   * What the texels mean, which decides how levels are filtered. `color` is sRGB, unless a KTX2 file says otherwise;
   * `normal` is a tangent-space normal map; `data` is anything else. Default: `color`.
   */
  usage?: 'color' | 'normal' | 'data';
  /** How the material uses alpha, as in glTF. `mask` keeps a cut-out's coverage at every level. Default: `opaque`. */
  alphaMode?: 'opaque' | 'mask' | 'blend';
  /** With `mask`. Default: 0.5. */
  alphaCutoff?: number;
  /** Where the name does not tell, the type of an ordinary image saves the request that would look for a KTX2 header. */
  mimeType?: string;
  /** @internal What an engine would have done to an ordinary image as it uploaded it. */
  treatment?: Pick<ImageJob, 'asShown' | 'premultiplies'> & { avoidsBlocks?: boolean };
}

export function filterFor({ usage, alphaMode = 'opaque', alphaCutoff = 0.5 }: FileSourceOptions): FilterOptions {
  return {
    normal: usage === 'normal',
    weightByAlpha: alphaMode !== 'opaque',
    alphaCutoff: alphaMode === 'mask' ? alphaCutoff : undefined,
  };
}

/** A URL or a local file, as something to read in parts. It has the retries and checks of `fileSource`. */
export function openFile(file: string | URL | Blob, options: HttpOptions = {}): ByteFile {
  return file instanceof Blob ? blobFile(file) : new HttpFile(String(file), options);
}

/**
 * A KTX2, PNG, JPEG or WebP file, told apart by content. KTX2 is read by range, only as far as needed; the others
 * are fetched whole, and decoded and filtered in a worker. A Deep Zoom `.dzi` or a IIIF `info.json` is read by tile.
 */
export function fileSource(input: string | URL | Blob | ByteFile, options: FileSourceOptions = {}): TextureSource {
  const isLocation = typeof input === 'string' || input instanceof URL;
  const file = isLocation || input instanceof Blob ? openFile(input, options) : input;
  const name = options.name ?? (isLocation ? String(input) : ((input as Partial<File>).name ?? 'unnamed texture'));
  const { usage = 'color', mimeType = '' } = options;
  const expectsImage = /^image\/(?!ktx)/.test(mimeType) || IMAGE_EXTENSION.test(isLocation ? String(input) : name);
  const filter = filterFor(options);
  const imageOptions = { ...filter, ...options.treatment, srgb: usage === 'color' };
  const mayHaveLevels = Boolean(options.levels ?? options.resizedUrl);
  const reader = Symbol(name);
  const fellows = (readers.get(file) ?? new Set<symbol>()).add(reader);
  readers.set(file, fellows);
  let levels: ImageLevels | Ktx2Levels | LevelImages | PyramidLevels | undefined;
  let services: SourceServices | undefined;
  let openedOn: GPUDevice | undefined;
  let closing = new AbortController();
  const withHints = (shape: TextureShape): TextureShape => ({
    ...shape,
    hints: { ...shape.hints, isNormalMap: filter.normal, isData: usage === 'data', alphaCutoff: filter.alphaCutoff },
  });

  const close = (): void => {
    closing.abort(CLOSED);
    closing = new AbortController();
    if (levels) services?.release(levels);
    levels = undefined;
    fellows.delete(reader);
    if (fellows.size === 0) file.drop?.();
  };

  async function open(shared: SourceServices, signal: AbortSignal): Promise<TextureShape> {
    fellows.add(reader);
    // A second opening on the same device means that the first went wrong. On a new one, the file is as good as it was.
    if (openedOn === shared.device) file.forget?.();
    else if (levels && 'shape' in levels && levels.shape && shared === services) return withHints(levels.shape);
    openedOn = shared.device;
    const use = async (opened: NonNullable<typeof levels>): Promise<TextureShape> => {
      signal.throwIfAborted();
      if (levels) services?.release(levels);
      levels = opened;
      services = shared;
      shared.heldFiles.set(opened, closing.signal);
      return withHints(await opened.open(signal));
    };
    const request = { file, name, options, image: imageOptions, services: shared };
    return (
      (mayHaveLevels && (await (await loadLevelImages(signal)).openLevels(request, use, signal))) ||
      use(await levelsIn(shared, signal))
    );
  }

  async function levelsIn(shared: SourceServices, signal: AbortSignal): Promise<NonNullable<typeof levels>> {
    // The reader's code comes while the file does. A failure shows when it is awaited.
    if (expectsImage) loadImages().catch(() => {});
    if (/ktx/i.test(mimeType + (isLocation ? input : name))) loadKtx2().catch(() => {});
    if (file.decoded) return new (await loadImages(signal)).ImageLevels(file, imageOptions, shared);
    // An engine may be downloading the buffer that holds it.
    if (file.found) await waitFor(file.found, signal, unwatched);
    const local = expectsImage ? await file.whole(signal) : undefined;
    const head = await (local ? readBlob(local, 0, PROBE_BYTES) : file.read(0, PROBE_BYTES, signal));
    if (String.fromCharCode(...head.subarray(0, 8)) === '\xabKTX 20\xbb')
      return new (await loadKtx2(signal)).Ktx2Levels(local ? blobFile(local) : file, head, imageOptions, shared);
    if (isMarkup(head)) return (await loadPyramids(signal)).openDescriptor(file, head, imageOptions, shared, signal);
    const { ImageLevels, fileKind } = await loadImages(signal);
    // It throws for anything but an image, before the rest of that is downloaded.
    fileKind(head);
    const image = local ?? (head.length < PROBE_BYTES ? new Blob([head]) : await file.whole(signal));
    // A file that holds the image itself decides for how long.
    return new ImageLevels(file.held ? file : blobFile(image), imageOptions, shared);
  }

  const source: TextureSource = {
    name,
    opensWhole: expectsImage && !mayHaveLevels,
    open(context: SourceContext, signal: AbortSignal): Promise<TextureShape> {
      const shared = servicesOf(context);
      const failed = (error: unknown): never => {
        // Whoever cancels an opening goes on to close the source, or to open it again.
        if (!signal.aborted) {
          close();
          file.drop?.();
        }
        throw error;
      };
      return shared.during(open(shared, signal).catch(failed));
    },
    load(first: number, end: number, signal: AbortSignal): LevelData[] | Promise<LevelData[]> {
      if (!levels || !services) throw CLOSED;
      const loading = services.during(levels.load(first, end, signal));
      if (loading instanceof Promise) loading.catch(() => signal.aborted || file.doubt?.());
      return loading;
    },
    release(spent: readonly LevelData[]): void {
      // An app's own source, spread from this one, may keep what it passes on.
      if (this === source) (levels as Partial<ImageLevels>)?.release?.(spent);
    },
    close,
  };
  return source;
}
