// Loaded only for a source whose levels are separate images.
import { lazily } from '../../model/lazily.ts';
import { levelWithin, TAIL_SIZE } from '../../model/mips/chain.ts';
import { unwatched, waitFor } from '../../model/progress.ts';
import { messageOf, RecoverableError, type TextureShape } from '../../model/source.ts';
import { type ByteFile, isMarkup, readBlob } from '../files/byte-file.ts';
import { fileKind } from '../files/file-kind.ts';
import type { HttpOptions } from '../files/http-options.ts';
import { readImageHeader } from '../image/image-header.ts';
import { hasAlphaChannel, mayBeShownOtherwise } from '../image/strip-metadata.ts';
import { checkLevelSize } from '../limits.ts';
import type { PyramidLevels } from '../pyramids/pyramid-levels.ts';
import type { SourceServices } from '../services.ts';
import { largestSizeOf, listedSizesOf } from './host-sizes.ts';
import { type ImageOptions, type LevelHost, LevelImages } from './level-images.ts';
import { listedLevels } from './listed-levels.ts';
import type { ImageInfo, LevelOptions } from './options.ts';
import { readHead } from './read-head.ts';
import { type HostedImage, ResizedLevels, unfitForHosts } from './resized-levels.ts';

/** Most headers are within the first of these. A camera's metadata can take the others. */
const HEAD_LENGTHS = [2 ** 11, 2 ** 15, 2 ** 18];

const loadTiles = lazily('reader of baked tiles', () => import('../pyramids/baked-pyramid.ts'));
const said = new WeakMap<SourceServices, Set<string>>();

interface LevelsRequest {
  file: ByteFile;
  name: string;
  options: LevelOptions & HttpOptions;
  image: ImageOptions;
  services: SourceServices;
}

/**
 * Undefined for a file that is to be read as it would be with neither option.
 * @param use Makes them the source's levels, and opens them.
 */
export async function openLevels(
  request: LevelsRequest,
  use: (levels: LevelImages | PyramidLevels) => Promise<TextureShape>,
  signal: AbortSignal,
): Promise<TextureShape | undefined> {
  const { file, name, options, image, services } = request;
  const { levels } = options;
  const open = (host: LevelHost): Promise<TextureShape> => use(new LevelImages(file, host, image, services));
  if (!levels) {
    const hosted = await hostedImageOf(request, signal);
    return hosted && open(new ResizedLevels(hosted));
  }
  const ownName = levels.listedBy?.name || name;
  const label = ownName === name ? name : `${ownName} (${name})`;
  const hasTiles = levels.tiles !== undefined;
  const outcome = hasTiles ? 'without its tiles' : 'from level 0 alone';
  const report = (error: unknown): void =>
    services.options.warn(`${label} shows ${outcome}: ${messageOf(error)}`, 'error');
  try {
    if (hasTiles) return await use(await (await loadTiles(signal)).bakedPyramid(file, levels, image, services, signal));
    if (levels.damage) throw new Error(levels.damage);
    return await open(listedLevels(file, levels, options, report));
  } catch (error) {
    if (!levels.listedBy || signal.aborted || error instanceof RecoverableError) throw error;
    report(error);
    return undefined;
  }
}

async function hostedImageOf({ file, options, image, services }: LevelsRequest, signal: AbortSignal) {
  await waitFor(file.found, signal, unwatched);
  const { url } = file;
  const { resizedUrl } = options;
  // A host blends the colours of transparent texels in, thins a cut-out away, or drops alpha for JPEG.
  const needsAlpha = image.weightByAlpha || image.premultiplies;
  if (
    !resizedUrl ||
    !url ||
    /^(blob|data):|\.(ktx2|dzi|json)([?#]|$)/i.test(url) ||
    needsAlpha ||
    unfitForHosts.has(file)
  )
    return undefined;
  const original = file as HostedImage['original'];
  const info: (ImageInfo & { hasAlpha?: boolean }) | undefined = await (options.fullSize?.(url) ??
    infoFromHead(original, image.srgb, signal));
  if (!info) return undefined;
  if (![info.width, info.height].every((side) => Number.isInteger(side) && side > 0))
    throw new Error(`its fullSize is ${info.width}×${info.height}`);
  const { width, height } = largestSizeOf(info);
  checkLevelSize(width, height, 4 * width * height);
  if (levelWithin(width, height, TAIL_SIZE) === 0) return undefined;
  const warn: HostedImage['warn'] = (outcome, cause, detail) => {
    const causes = said.get(services) ?? new Set();
    if (!causes.has(cause))
      services.options.warn(`${url} ${outcome}, as may others like it, since ${cause} (${detail}).`);
    said.set(services, causes.add(cause));
  };
  if (width < info.width)
    warn(
      `is ${width}×${height}`,
      'the image host gives no larger size',
      `the image itself is ${info.width}×${info.height}`,
    );
  const usage = image.normal ? 'normal' : image.srgb ? 'color' : 'data';
  const sizes = listedSizesOf(info, options.hostWidths);
  return { original, resizedUrl, width, height, sizes, usage, hasAlphaChannel: info.hasAlpha === true, warn } as const;
}

/** Undefined for a KTX2 file or a pyramid, and for an image that a host would turn, convert or flatten as it resizes it. */
async function infoFromHead({ url, options = {} }: ByteFile & { url: string }, isColor: boolean, signal: AbortSignal) {
  for (const length of HEAD_LENGTHS) {
    const head = await readHead(url, length, options, signal);
    const start = await readBlob(head, 0, 64);
    if (isMarkup(start) || fileKind(start) !== 'image') return undefined;
    const header = await readImageHeader(head).catch(() => undefined);
    const hasAlpha = hasAlphaChannel(start);
    // In packed data, alpha is a value like the others, and a host would weigh those by it.
    if (header)
      return (await mayBeShownOtherwise(head, true)) || (!isColor && hasAlpha) ? undefined : { ...header, hasAlpha };
    if (head.size < length) break;
  }
  return undefined;
}
