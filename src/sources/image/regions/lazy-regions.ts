import { lazily } from '../../../model/lazily.ts';
import type { Region } from '../../../model/source.ts';
import type { RegionReader, WindowedImage } from './region-reader.ts';

const loadReader = lazily('reader of regions', () => import('./region-reader.ts'));

/** The `readRegion` of an image that can only be decoded whole. Its code comes with the first call. */
export function regionsOf(image: WindowedImage): (region: Region, signal: AbortSignal) => Promise<Uint8Array> {
  let reader: RegionReader | undefined;
  const read = async (region: Region, signal: AbortSignal): Promise<Uint8Array> => {
    const loaded = await loadReader(signal);
    reader ??= new loaded.RegionReader(image);
    return reader.read(region, signal);
  };
  return (region, signal) => image.services.during(read(region, signal));
}
