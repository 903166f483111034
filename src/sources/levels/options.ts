import type { TextureDetail } from '../../model/detail.ts';
import type { ByteFile } from '../files/byte-file.ts';

export interface ImageSize {
  width: number;
  height: number;
}

/** An image's full size, and what its host allows. The `info.json` of IIIF Image API 2 or 3 is one. */
export interface ImageInfo extends ImageSize {
  maxWidth?: number;
  maxHeight?: number;
  maxArea?: number;
  /** The only sizes that there are, if `profile` says level 0. */
  sizes?: readonly ImageSize[];
  profile?: string | readonly (string | object)[];
}

/** For an image CDN, or a IIIF server. */
export interface ResizeOptions {
  /** The URL of an image at a given size. With it, only the sizes that are needed are downloaded. Undefined asks for the original. */
  resizedUrl?: (url: string, size: { width: number; height: number }) => string | URL | undefined;
  /** The size of the original. Default: from the first bytes of its file. */
  fullSize?: (url: string) => ImageInfo | Promise<ImageInfo>;
  /** The only widths that the host allows. Each level is asked for at the least that covers it. Default: any. */
  hostWidths?: readonly number[];
}

/** The other levels of an image, where each is an image of its own. */
export interface ImageLevelFiles {
  /** Of level 0. */
  width: number;
  height: number;
  /** From level 1 on. The last must have at most 64 texels on a side. */
  files: readonly (string | URL | Blob | ByteFile)[];
  /** With it, `tolerance` saves downloads. */
  detail?: TextureDetail;
  /** @internal The image of a glTF that lists them. Level 0 then stands in for any that is damaged. */
  listedBy?: { name?: string };
  /** @internal What is wrong with their list, which is then empty. */
  damage?: string;
  /** @internal The extension of an image that has tiles in place of a list. It has not been checked. */
  tiles?: unknown;
  /** @internal Opens a tile of an image that has no URL, by its path from the image's folder. */
  openBeside?: (path: string) => ByteFile;
}

export interface LevelOptions extends ResizeOptions {
  /** Makes the file level 0 of these. Only the finest level that is needed is then downloaded. */
  levels?: ImageLevelFiles;
}
