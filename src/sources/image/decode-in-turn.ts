import { decodersOf } from '../decoders.ts';
import type { HeldFile, SourceServices } from '../services.ts';
import type { DecodedImage, ImageJob } from './decode.ts';

/** The browser's bitmap, and half as much again: some decoders hold more, and Chrome copies an image with alpha. */
const STRIP_DECODE_BYTES_PER_TEXEL = 6;
/** The bitmap, a copy on the way out, the chain, and without WebAssembly a level in floats. */
const WHOLE_DECODE_BYTES_PER_TEXEL = 14;

const warned = new WeakSet<SourceServices>();

/**
 * Decodes an image in a worker, once there is room for that: in strips if it can, and otherwise whole.
 * @param take Gives the texels, for a job with no file. It is called only once they have room.
 */
export async function decodeInTurn(
  services: SourceServices,
  owner: HeldFile,
  image: ImageJob,
  texels: number,
  signal: AbortSignal,
  take?: () => Promise<ImageBitmap>,
): Promise<DecodedImage> {
  const { options } = services;
  const job: ImageJob = { ...image, assesses: options.compresses && image.measures };
  const windowBytes = job.windows?.reduce((sum, { width, height }) => sum + 4 * width * height, 0);
  const otherBytes = 2 * job.image.size + (windowBytes ?? (16 / 3) * (texels / 4 ** job.first));
  const stripBytes = STRIP_DECODE_BYTES_PER_TEXEL * texels + otherBytes;
  const wholeBytes = WHOLE_DECODE_BYTES_PER_TEXEL * texels + 2 * job.image.size + (windowBytes ?? 0);
  const decodeWhole = async (run: (whole: ImageJob) => Promise<object>): Promise<DecodedImage> => {
    const bitmap = await take?.();
    return run({ ...job, bitmap }).finally(() => bitmap?.close()) as Promise<DecodedImage>;
  };
  const decoders = decodersOf(services);
  const { imageWorkers, transcoderWorkers } = decoders;
  const decoded =
    (take ? undefined : await decoders.decode(imageWorkers, owner, stripBytes, signal, true, (run) => run(job))) ??
    ((await decoders.decode(transcoderWorkers, owner, wholeBytes, signal, true, decodeWhole)) as DecodedImage);
  if (decoded.warning && !warned.has(services)) {
    warned.add(services);
    options.warn(decoded.warning);
  }
  return decoded;
}
