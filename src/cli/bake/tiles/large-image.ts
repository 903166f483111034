import { createHash } from 'node:crypto';
import { createReadStream, statSync } from 'node:fs';
import { type GltfAsset, readAll } from '../../../gltf/asset.ts';
import { MAX_TILED_SIZE } from '../../../model/mips/chain.ts';
import { localPath } from '../../../node/open-input.ts';
import { fileKind } from '../../../sources/files/file-kind.ts';
import { type ImageHeader, readImageHeader } from '../../../sources/image/image-header.ts';

/** An image with a side of at least this gets tiles. */
const LEAST_TILED_SIDE = 8192;

export interface LargeImage extends ImageHeader {
  /** Its path if it is a file of its own, which then is never read whole. */
  source: string | Uint8Array;
  byteLength: number;
  digest: Uint8Array;
}

/** Undefined for any other image, and for one that cannot be read, which the ordinary bake then reports. */
export async function largeHeaderOf(asset: GltfAsset, image: number): Promise<ImageHeader | undefined> {
  try {
    const file = asset.image(image);
    if (fileKind(await file.read(0, 64)) !== 'image') return undefined;
    const header = await readImageHeader(await file.whole(), () => {});
    return header.format !== 'BMP' && Math.max(header.width, header.height) >= LEAST_TILED_SIDE ? header : undefined;
  } catch {
    return undefined;
  }
}

/** @param header From `largeHeaderOf`, which shows that the scene may read the file. */
export async function openLargeImage(
  scenePath: string,
  asset: GltfAsset,
  image: number,
  header: ImageHeader,
): Promise<LargeImage> {
  if (Math.max(header.width, header.height) > MAX_TILED_SIZE)
    throw new Error(`the image is ${header.width}×${header.height}, past the limit of ${MAX_TILED_SIZE} on a side`);
  const source = localPath(scenePath, asset.imageUri(image)) ?? (await readAll(asset.image(image)));
  const isPath = typeof source === 'string';
  const hash = createHash('sha256');
  for await (const part of isPath ? createReadStream(source) : [source]) hash.update(part);
  return { ...header, source, byteLength: isPath ? statSync(source).size : source.length, digest: hash.digest() };
}
