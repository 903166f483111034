import type { BlockAssessment } from '../../model/compression.ts';
import type { TextureDetail } from '../../model/detail.ts';
import { measureDetail } from './measure-detail.ts';
import { type FilterOptions, filterLevels } from './mip-filter.ts';
import { fidelityOf, readBitmap, type Texels, throughVideoFrame } from './read-bitmap.ts';

export interface ImageJob extends FilterOptions {
  image: Blob;
  srgb: boolean;
  /** For an image that has been decoded before: only so many levels are needed, and no measure of them. */
  levelCount?: number;
  /** For `compress`. */
  assesses?: boolean;
}

export interface DecodedImage {
  width: number;
  height: number;
  /** The chain as RGBA8, finest first. */
  levels: Uint8Array[];
  detail?: TextureDetail;
  assessment?: BlockAssessment;
  /** Why the texels are not quite those of the file. */
  warning?: string;
}

let fidelity: ReturnType<typeof fidelityOf> | undefined;

/** Undefined where the usual route would not be exact. `decodeImageAnyhow` has others, which few browsers need. */
export async function decodeImage(job: ImageJob): Promise<DecodedImage | undefined> {
  fidelity ??= fidelityOf(throughVideoFrame);
  const texels = (await fidelity) === 'all' ? await readBitmap(job.image, throughVideoFrame) : undefined;
  return texels && withLevels(texels, job);
}

export function withLevels({ width, height, data }: Texels, job: ImageJob): DecodedImage {
  const layout = { type: 'u8', channels: 4, srgb: job.srgb } as const;
  const levels = [data, ...filterLevels(data, width, height, layout, job, job.levelCount)];
  return job.levelCount
    ? { width, height, levels }
    : { width, height, levels, detail: measureDetail(levels, width, height, job) };
}
