import type { ImageInfo, ImageSize } from './options.ts';

/** The largest size that the host gives. Version 2 of IIIF has its limits in the profile. */
export function largestSizeOf(info: ImageInfo): ImageSize {
  const { width, height } = info;
  const described = [info.profile].flat().filter((part) => typeof part === 'object');
  const limits: Partial<ImageInfo> = Object.assign({}, ...described, info);
  const { maxWidth = width, maxHeight = limits.maxWidth ?? height, maxArea = width * height } = limits;
  const scale = Math.min(1, maxWidth / width, maxHeight / height, Math.sqrt(maxArea / (width * height)));
  // A side that is at its limit must not lose a texel to rounding.
  const scaled = (side: number): number => Math.max(Math.floor(side * scale + 1e-6), 1);
  return { width: scaled(width), height: scaled(height) };
}

/** Narrowest first. Undefined if the host makes any size. */
export function listedSizesOf(info: ImageInfo, widths: readonly number[] | undefined): ImageSize[] | undefined {
  const isStatic = /level0/.test(String([info.profile].flat()[0]));
  const sizes =
    widths?.map((width) => ({ width, height: Math.max(Math.round((width * info.height) / info.width), 1) })) ??
    (isStatic ? (info.sizes ?? []) : undefined);
  return sizes?.map(({ width, height }) => ({ width, height })).sort((a, b) => a.width - b.width);
}
