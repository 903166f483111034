// What an engine has loaded by itself, as something to stream from. The levels are filtered plainly, as the engine's would be.
import { type ByteFile, fileSource, openFile, type TextureShape } from 'mipstream';
import { fullLevelCount, levelBytes } from '../../../model/mips/chain.ts';
import { blockOf } from '../../../model/mips/formats.ts';
import { memoized } from '../../../model/weak.ts';
import { concatBytes } from '../../../sources/files/byte-file.ts';
import { type MapFile, type MapReader, readerOf } from './map-file.ts';

/** A texture that gets new contents again within this time is one that the app keeps updating. */
const RESTLESS_MS = 1000;

export type StillImage = HTMLImageElement | ImageBitmap;

export function adoptedFile(reader: MapReader, given: string | undefined, isNormalMap = false): MapFile {
  const name = !given || /^data:.*,/.test(given.slice(0, 100)) ? 'image' : given;
  return {
    ...reader,
    source: { name, treatment: { asShown: 'turned' } },
    texture: { name, placeholder: isNormalMap ? [0.5, 0.5, 1, 1] : undefined },
    isOriented: false,
  };
}

export function blobReader(blob: Blob): MapReader {
  return readerOf(openFile(blob));
}

/** Whether it is a loaded image that cannot be painted on. One with a size of its own would be scaled as it is uploaded. */
export function isStillImage(image: unknown): image is StillImage {
  if (image instanceof ImageBitmap) return image.width > 0;
  const { complete, naturalWidth, naturalHeight, width, height } = (image ?? {}) as Partial<HTMLImageElement>;
  return complete === true && Boolean(naturalWidth) && width === naturalWidth && height === naturalHeight;
}

const fileOfImage = memoized((image: StillImage): ByteFile & { hold(): void } => {
  const { width, height } = image;
  let isClosed = false;
  return {
    ...openFile(new Blob()),
    decoded: { width, height, take: () => createImageBitmap(image, { premultiplyAlpha: 'none' }) },
    // Apps close a bitmap once it has been uploaded, so that is put off for as long as levels are made from it.
    hold() {
      if (!(image instanceof ImageBitmap)) return;
      image.close = () => {
        isClosed = true;
      };
    },
    drop() {
      Reflect.deleteProperty(image, 'close');
      if (isClosed) (image as ImageBitmap).close();
    },
  };
});

/** It asks the network for nothing, so the texels are surely those that the engine would have uploaded. */
export function imageReader(image: StillImage): MapReader {
  const file = fileOfImage(image);
  return {
    read(options) {
      file.hold();
      return fileSource(file, { ...options, name: 'image' });
    },
  };
}

/**
 * For levels that an engine keeps in arrays. Undefined unless they are all that such a shape has.
 * @param levels For each level, its layers, or one array with all of them.
 */
export function levelsReader(given: TextureShape, levels: readonly (readonly unknown[])[]): MapReader | undefined {
  const { width, height, format, layers = 1 } = given;
  const chain = { width, height, layers, levelCount: levels.length, block: blockOf(format) };
  const arrays = levels.map((parts) => parts.flatMap((part) => (ArrayBuffer.isView(part) ? bytesOf(part) : [])));
  const isWhole = (parts: Uint8Array[], level: number): boolean =>
    parts.reduce((sum, { length }) => sum + length, 0) === levelBytes(chain, level);
  if (!(levels.length > 0 && levels.length <= fullLevelCount(width, height) && arrays.every(isWhole))) return undefined;
  const shape: TextureShape = { ...given, levelCount: levels.length, detail: layers === 1 ? 'learn' : undefined };
  return {
    read: ({ name = 'image', usage }) => ({
      name,
      open: () => ({ ...shape, hints: { ...shape.hints, isData: usage === 'data' } }),
      load: (first, end) =>
        arrays.slice(first, end).map((parts) => (parts.length === 1 ? parts[0] : concatBytes(parts))),
    }),
  };
}

function bytesOf({ buffer, byteOffset, byteLength }: ArrayBufferView): Uint8Array {
  return new Uint8Array(buffer, byteOffset, byteLength);
}

/** Tells a texture that is given another image now and then from one that the app keeps updating. */
export class ContentChanges {
  private lastAt = Number.NEGATIVE_INFINITY;

  /** Notes one. Returns whether it has come too soon after the last. */
  isRestless(): boolean {
    const before = this.lastAt;
    this.lastAt = performance.now();
    return this.lastAt - before < RESTLESS_MS;
  }
}
