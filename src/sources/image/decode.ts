import { type FilterOptions, filterLevels } from './mip-filter.ts';
import { fidelityOf, readBitmap, type Texels, throughVideoFrame } from './read-bitmap.ts';

export interface ImageJob extends FilterOptions {
  image: Blob;
  srgb: boolean;
}

export interface DecodedImage {
  width: number;
  height: number;
  /** The whole chain as RGBA8, finest first. */
  levels: Uint8Array[];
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
  const coarser = filterLevels(data, width, height, { type: 'u8', channels: 4, srgb: job.srgb }, job);
  return { width, height, levels: [data, ...coarser] };
}
