import { coversLevels, type TextureDetail } from '../../model/detail.ts';
import type { Ktx2Header } from './header.ts';

/** The KTX2 key that records what a file was baked from. */
export const STAMP_KEY = 'mipstreamBake';
/** The one that holds a `TextureDetail` as JSON, with a `version`, and the `width` and `height` that it is of. */
export const DETAIL_KEY = 'mipstreamDetail';
export const DETAIL_VERSION = 1;

/** Undefined for a key that is missing, damaged or of a later version, or that a tool has carried over to other levels. */
export function storedDetail({ metadata, chain }: Ktx2Header, levelCount: number): TextureDetail | undefined {
  try {
    const { version, width, height, ...detail } = JSON.parse(metadata.get(DETAIL_KEY) ?? '');
    const isOwn = version === DETAIL_VERSION && width === chain.width && height === chain.height;
    return isOwn && coversLevels(detail, levelCount) ? detail : undefined;
  } catch {
    return undefined;
  }
}
