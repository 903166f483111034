// Loaded only for a file that starts as XML or JSON does.
import { messageOf } from '../../model/source.ts';
import type { ByteFile } from '../files/byte-file.ts';
import { fileKind } from '../files/file-kind.ts';
import type { ImageOptions } from '../levels/level-images.ts';
import type { SourceServices } from '../services.ts';
import { type DeepZoomImage, deepZoomImageIn, deepZoomPyramid } from './deep-zoom.ts';
import { iiifPyramid } from './iiif.ts';
import { iiifServiceIn, type Json } from './iiif-service.ts';
import type { Pyramid } from './pyramid.ts';
import { PyramidLevels } from './pyramid-levels.ts';

/** No descriptor is longer, so no more of another file is downloaded to find that out. */
const MAX_DESCRIPTOR_BYTES = 2 ** 20;

/** @param head Its first bytes, which hold all that matters of a .dzi, and nearly always all of an info.json. */
export async function openDescriptor(
  file: ByteFile,
  head: Uint8Array,
  options: ImageOptions,
  services: SourceServices,
  signal: AbortSignal,
): Promise<PyramidLevels> {
  const pyramid = await pyramidIn(file, head, options, services, signal);
  return new PyramidLevels(pyramid, options, services, file.options);
}

async function pyramidIn(
  ...[file, head, options, services, signal]: Parameters<typeof openDescriptor>
): Promise<Pyramid> {
  const textOf = (bytes: Uint8Array): string => new TextDecoder().decode(bytes).trim();
  const text = textOf(head);
  if (text.startsWith('<')) {
    const image = deepZoomImageIn(text);
    if (image) return deepZoomPyramid(image, file);
    // It has the words for an error page.
    fileKind(head);
  }
  const json: Json = await parse(text).catch(async () =>
    parse(textOf(await file.read(0, MAX_DESCRIPTOR_BYTES, signal))),
  );
  if (json.Image) return deepZoomPyramid(json.Image as DeepZoomImage, file);
  // JPEG has no alpha, and bends normals.
  const prefersPng = Boolean(options.weightByAlpha || options.premultiplies || options.normal);
  const service = iiifServiceIn(json, file, prefersPng, (message) => services.options.warn(message));
  if (!service) throw new Error('it is JSON, but neither a Deep Zoom descriptor nor the info.json of a IIIF image');
  return iiifPyramid(service);
}

async function parse(text: string): Promise<Json> {
  try {
    return JSON.parse(text);
  } catch (error) {
    throw new Error(`it is not a texture, and not valid JSON: ${messageOf(error)}`);
  }
}
