import { coversLevels } from '../../model/detail.ts';
import { levelSize, levelWithin, TAIL_SIZE } from '../../model/mips/chain.ts';
import { messageOf, RecoverableError } from '../../model/source.ts';
import { type ByteFile, blobFile, readBlob } from '../files/byte-file.ts';
import { fileKind } from '../files/file-kind.ts';
import { HttpFile } from '../files/http-file.ts';
import type { HttpOptions } from '../files/http-options.ts';
import { type ImageHeader, readImageHeader } from '../image/image-header.ts';
import { checkLevelSize } from '../limits.ts';
import type { LevelHost } from './level-images.ts';
import type { ImageLevelFiles } from './options.ts';

/** Throws, naming the cause, for anything but an ordinary image. */
export async function headerOf(image: Blob): Promise<ImageHeader> {
  if (fileKind(await readBlob(image, 0, 64)) !== 'image') throw new Error('it is a KTX2 file, not an ordinary image');
  return readImageHeader(image);
}

/**
 * Levels whose files are listed, as `bake --codec avif` lists them. Each must have just its level's size.
 * @param report Hears of a damaged level for which level 0 stands in.
 */
export function listedLevels(
  original: ByteFile,
  { width, height, files, detail, listedBy }: ImageLevelFiles,
  http: HttpOptions,
  report: (error: unknown) => void,
): LevelHost {
  if (![width, height].every((size) => Number.isInteger(size) && size > 0) || !Array.isArray(files))
    throw new Error('its levels need a width, a height and a list of files');
  checkLevelSize(width, height, 4 * width * height);
  const tail = levelWithin(width, height, TAIL_SIZE);
  let usable = files.length;
  const fileAt = (level: number): ByteFile => {
    const given = level === 0 ? original : files[level - 1];
    const isUrl = typeof given === 'string' || given instanceof URL;
    return isUrl ? new HttpFile(String(given), http) : given instanceof Blob ? blobFile(given) : given;
  };
  const givesUp = (level: number, error: unknown): boolean => {
    fileAt(level).doubt?.();
    // A tail that fails may mean that the size itself is wrong, so the whole list is given up, by whoever opens it.
    if (!listedBy || level === 0 || level >= Math.min(tail, files.length) || error instanceof RecoverableError)
      return false;
    usable = 0;
    report(`level ${level}: ${messageOf(error)}`);
    return true;
  };
  const fetch: LevelHost['fetch'] = async (wanted, signal) => {
    const level = Math.min(wanted, usable);
    const file = fileAt(level);
    try {
      const image = await file.whole(signal);
      const header = await headerOf(image);
      const [size, expected] = [
        `${header.width}×${header.height}`,
        `${levelSize(width, level)}×${levelSize(height, level)}`,
      ];
      if (size !== expected)
        throw new Error(`the image is ${size}, not the ${expected} that width and height call for`);
      return { image, level };
    } catch (error) {
      if (signal.aborted) throw error;
      if (error instanceof Error && file.url) error.message = `${file.url}: ${error.message}`;
      if (givesUp(level, error)) return fetch(wanted, signal);
      throw error;
    } finally {
      // The texture keeps only the finest.
      if (file.url) file.drop?.();
    }
  };
  return {
    width,
    height,
    detail: coversLevels(detail, tail) ? detail : undefined,
    fetch,
    replaces: ({ level }, error) => givesUp(level, error),
  };
}
