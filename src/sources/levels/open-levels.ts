// Loaded only for a source whose levels are separate images.
import { levelWithin, TAIL_SIZE } from '../../model/mips/chain.ts';
import { unwatched, waitFor } from '../../model/progress.ts';
import { type ByteFile, readBlob } from '../files/byte-file.ts';
import { fileKind } from '../files/file-kind.ts';
import type { HttpOptions } from '../files/http-options.ts';
import { readImageHeader } from '../image/image-header.ts';
import { hasAlphaChannel, mayBeShownOtherwise } from '../image/strip-metadata.ts';
import { checkLevelSize } from '../limits.ts';
import type { SourceServices } from '../services.ts';
import { type ImageOptions, LevelImages } from './level-images.ts';
import { listedLevels } from './listed-levels.ts';
import type { LevelOptions } from './options.ts';
import { readHead } from './read-head.ts';
import { ResizedLevels } from './resized-levels.ts';

/** Most headers are within the first of these. A camera's metadata can take the others. */
const HEAD_LENGTHS = [2 ** 11, 2 ** 15, 2 ** 18];

const said = new WeakMap<SourceServices, Set<string>>();

/** Undefined for a file that is to be read as it would be with neither option. */
export async function openLevels(
  file: ByteFile,
  options: LevelOptions & HttpOptions,
  image: ImageOptions,
  services: SourceServices,
  signal: AbortSignal,
): Promise<LevelImages | undefined> {
  if (options.levels) return new LevelImages(file, listedLevels(file, options.levels, options), image, services);
  await waitFor(file.found, signal, unwatched);
  const { url } = file;
  // A host blends the colours of transparent texels in, thins a cut-out away, or drops alpha for JPEG.
  if (
    !options.resizedUrl ||
    !url ||
    /^(blob|data):|\.ktx2([?#]|$)/i.test(url) ||
    image.weightByAlpha ||
    image.premultiplies
  )
    return undefined;
  const size = await (options.fullSize?.(url) ?? sizeFromHead(file as ByteFile & { url: string }, image.srgb, signal));
  if (!size) return undefined;
  const { width, height } = size;
  if (![width, height].every((side) => Number.isInteger(side) && side > 0))
    throw new Error(`its fullSize is ${width}×${height}`);
  checkLevelSize(width, height, 4 * width * height);
  if (levelWithin(width, height, TAIL_SIZE) === 0) return undefined;
  const warn = (cause: string, detail: string): void => {
    const causes = said.get(services) ?? new Set();
    if (!causes.has(cause))
      services.options.warn(`${url} is downloaded whole, as will be any like it, since ${cause} (${detail}).`);
    said.set(services, causes.add(cause));
  };
  const host = new ResizedLevels(
    file as ByteFile & { url: string },
    options.resizedUrl,
    width,
    height,
    image.normal === true,
    warn,
  );
  return new LevelImages(file, host, image, services);
}

/** Undefined for a KTX2 file, and for an image that a host would turn, convert or flatten as it resizes it. */
async function sizeFromHead({ url, options = {} }: ByteFile & { url: string }, isColor: boolean, signal: AbortSignal) {
  for (const length of HEAD_LENGTHS) {
    const head = await readHead(url, length, options, signal);
    const start = await readBlob(head, 0, 64);
    if (fileKind(start) !== 'image') return undefined;
    const header = await readImageHeader(head).catch(() => undefined);
    // In packed data, alpha is a value like the others, and a host would weigh those by it.
    if (header)
      return (await mayBeShownOtherwise(head, true)) || (!isColor && hasAlphaChannel(start)) ? undefined : header;
    if (head.size < length) break;
  }
  return undefined;
}
