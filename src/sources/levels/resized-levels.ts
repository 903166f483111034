import { levelSize, levelWithin, TAIL_SIZE } from '../../model/mips/chain.ts';
import { messageOf, RecoverableError } from '../../model/source.ts';
import type { ByteFile } from '../files/byte-file.ts';
import { doubtedUrls, fetchOnce, withRetry } from '../files/fetch-with-retry.ts';
import type { LevelHost, LevelImage } from './level-images.ts';
import { headerOf } from './listed-levels.ts';
import type { ImageSize, ResizeOptions } from './options.ts';
import { disagreement, isFeatureless, isTranslucent, normalsLean } from './tail-checks.ts';

/** A host may round a side by this many texels, and the picture is still taken to be all of the original. */
const ROUNDING = 1.5;
/** A host picks the format by it. It needs no preflight. */
const AS_AN_IMG = { headers: { Accept: 'image/avif,image/webp,image/apng,image/*,*/*;q=0.8' } };
/** Fewer than for other requests, since the original is there to fall back on. */
const HOST_ATTEMPTS = 2;
const DISAGREE = "the image host's sizes do not agree with each other";

/** The images of which a host has given levels that cannot be used together. */
export const unfitForHosts = new WeakSet<ByteFile>();

export interface HostedImage extends ImageSize {
  readonly original: ByteFile & { url: string };
  readonly resizedUrl: Required<ResizeOptions>['resizedUrl'];
  /** Narrowest first. Undefined if the host makes any size. */
  readonly sizes: readonly ImageSize[] | undefined;
  readonly usage: 'color' | 'normal' | 'data';
  readonly hasAlphaChannel: boolean;
  /** Says each cause once, for whichever image has it first. */
  warn(outcome: string, cause: string, detail: string): void;
}

/** Levels that a host resizes on request. Whatever it gets wrong, the original is there to fall back on. */
export class ResizedLevels implements LevelHost {
  readonly width: number;
  readonly height: number;
  private trustsHost = true;
  /** The first tail that came, with which every later file must agree. */
  private tail: { texels: Uint8Array; isInUse: boolean } | undefined;
  /** The finest level for which an accepted file has had the texels. */
  private bestLevel = Number.POSITIVE_INFINITY;

  constructor(private readonly image: HostedImage) {
    ({ width: this.width, height: this.height } = image);
  }

  async fetch(wanted: number, signal: AbortSignal): Promise<LevelImage> {
    const { usage, warn } = this.image;
    const attempt = <Result>(fetching: Promise<Result>): Promise<Result | Error> =>
      fetching.catch((error: unknown) => {
        signal.throwIfAborted();
        return error instanceof Error ? error : new Error(messageOf(error));
      });
    const files: LevelImage[] = [];
    let refusal: Error | undefined;
    // A host may pick a lossy format, so the finest level of anything but a colour is the original's.
    const finest = usage === 'color' ? 0 : 1;
    // A host averages normals without keeping their length, and may halve their chroma. Filtering one level down undoes both.
    for (let level = wanted - Number(usage === 'normal'); level >= finest && this.trustsHost && !refusal; level--) {
      const file = await attempt(this.fetchResized(level, signal));
      if (file instanceof Error) refusal = file;
      else if (file && file.level <= wanted) return file;
      else if (file) files.push(file);
    }
    const original = await attempt(this.fetchOriginal(signal));
    if (!(original instanceof Error)) {
      if (original.level > wanted) files.push(original);
      else {
        if (refusal)
          warn('is downloaded whole', 'the image host does not give a size that was asked for', refusal.message);
        return original;
      }
    }

    const tailLevel = levelWithin(this.width, this.height, TAIL_SIZE);
    const best = (): number => Math.min(this.bestLevel, tailLevel + 1, ...files.map(({ level }) => level));
    for (let level = wanted + 1; level < best() && this.trustsHost; level++) {
      const file = await attempt(this.fetchResized(level, signal));
      if (file && !(file instanceof Error)) files.push(file);
    }
    const largest = files.find(({ level }) => level === best());
    // With nothing gained the load fails, and so can be tried again.
    if (!largest) throw original instanceof Error ? original : (refusal ?? new Error('no size of it is large enough'));
    const detail = original instanceof Error ? `the original: ${original.message}` : 'the original is no larger';
    warn(
      `shows at most ${this.sizeOf(largest.level).width} texels across`,
      'the image host gives no larger size',
      detail,
    );
    return { ...largest, level: wanted, needsResizing: true };
  }

  accepts({ level, isOriginal }: LevelImage, texels: Uint8Array): boolean {
    const { tail } = this;
    const { usage, original, warn } = this.image;
    const { width } = this.sizeOf(levelWithin(this.width, this.height, TAIL_SIZE));
    const difference = tail && disagreement(tail.texels, texels, width);
    if (difference) warn('is downloaded whole', DISAGREE, difference);
    if (difference && tail.isInUse) {
      // The levels that are on the GPU must go too.
      unfitForHosts.add(original);
      throw new RecoverableError(DISAGREE, 'reopen');
    }
    if (!isOriginal && !tail) {
      const leans = usage === 'normal' && normalsLean(texels);
      const hidesColors = isTranslucent(texels);
      if (leans)
        warn(
          'is downloaded whole',
          'the image host seems to resize normals as if they were colours',
          'they lean to one side',
        );
      else if (hidesColors)
        warn('is downloaded whole', 'an image host loses the colour of transparent texels', 'its material shows them');
      this.trustsHost = !leans && !hidesColors && !(usage === 'color' && isFeatureless(texels));
      if (!leans && !hidesColors) this.tail = { texels, isInUse: this.trustsHost };
      if (!this.trustsHost) return false;
    }
    this.bestLevel = Math.min(this.bestLevel, level);
    return true;
  }

  replaces({ isOriginal }: LevelImage, error: unknown): boolean {
    if (isOriginal) return false;
    this.trustsHost = false;
    this.image.warn('is downloaded whole', 'a reply of the image host cannot be decoded', messageOf(error));
    return true;
  }

  /** Undefined if the app or the host's list has no URL for that size. The reply may be of any level. */
  private async fetchResized(asked: number, signal: AbortSignal): Promise<LevelImage | undefined> {
    const { original, sizes, resizedUrl, hasAlphaChannel, warn } = this.image;
    const needed = this.sizeOf(asked);
    const size = sizes ? sizes.find(({ width }) => width >= needed.width - 1) : needed;
    const given = size && resizedUrl(original.url, size);
    if (!size || given === undefined) return undefined;
    const url = String(given);
    try {
      const request = () => fetchOnce(url, AS_AN_IMG, original.options ?? {}, signal);
      const { body } = await withRetry(request, signal, HOST_ATTEMPTS);
      const header = await headerOf(body);
      if (hasAlphaChannel && header.format === 'JPEG') throw new Error('it has been flattened to a JPEG');
      const file = this.fileOf(body, header);
      if (file.level === 0 && size.width <= this.width / 4)
        warn(
          'is downloaded whole',
          'the image host ignores the size that is asked for',
          `${url} is ${header.width}×${header.height}`,
        );
      return file;
    } catch (error) {
      if (!signal.aborted) doubtedUrls.add(url);
      throw new Error(`${url}: ${messageOf(error)}`);
    }
  }

  private async fetchOriginal(signal: AbortSignal): Promise<LevelImage> {
    const { original } = this.image;
    try {
      const image = await original.whole(signal);
      return { ...this.fileOf(image, await headerOf(image)), isOriginal: true };
    } catch (error) {
      if (!signal.aborted) original.doubt?.();
      throw error;
    } finally {
      original.drop?.();
    }
  }

  /** As the finest level that it has the texels for. */
  private fileOf(image: Blob, given: ImageSize): LevelImage {
    const { width, height } = given;
    const [long, short] = this.width >= this.height ? (['width', 'height'] as const) : (['height', 'width'] as const);
    const allowed = ROUNDING * Math.max(given[long] / this[long], 1);
    if (Math.abs(given[short] - (given[long] * this[short]) / this[long]) > allowed)
      throw new Error(`it is ${width}×${height}, which is not the shape of ${this.width}×${this.height}`);
    let level = 0;
    while (levelSize(this[long], level) > given[long] + ROUNDING) level++;
    const size = this.sizeOf(level);
    return { image, level, needsResizing: width !== size.width || height !== size.height };
  }

  private sizeOf(level: number): ImageSize {
    return { width: levelSize(this.width, level), height: levelSize(this.height, level) };
  }
}
