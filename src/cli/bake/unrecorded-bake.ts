import { dirname, join, parse } from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import type { GLTF } from '@gltf-transform/core';
import { type GltfAsset, readAll } from '../../gltf/asset.ts';
import { findImageUses, imageOf } from '../../gltf/texture-uses.ts';
import { uriToPath } from '../../gltf/uris.ts';
import { readExisting, routeBetween } from '../output.ts';
import { hashOf, stampOf } from './stamp.ts';

/**
 * Version 0.1.0 kept no record of what it wrote, so its output is known by its form, and its input by its likeness.
 * @returns The files that go with the scene file, if that version baked it from this input.
 */
export async function filesOfUnrecordedBake(
  scenePath: string,
  text: Buffer,
  inputPath: string,
  asset: GltfAsset,
): Promise<string[] | undefined> {
  try {
    const { dir, name: stem } = parse(scenePath);
    const json = JSON.parse(text.toString()) as GLTF.IGLTF;
    const { images = [], buffers = [] } = json;
    const ownName = (uri = ''): string[] => {
      const name = uriToPath(uri);
      return name.startsWith(`${stem}.`) && !name.includes('/') ? [name] : [];
    };
    const textures = images
      .filter(({ name, mimeType }) => name && mimeType === 'image/ktx2')
      .flatMap(({ uri }) => ownName(uri));
    const stamps = textures.map((name) => stampOf(readExisting(join(dir, name))));
    const hashes = new Set(stamps.flatMap((stamp) => (stamp?.version === 1 ? stamp.hash : [])));
    const binary = `${stem}.bin`;
    if (buffers.length > 0 && ownName(buffers[0].uri)[0] !== binary) return undefined;

    if (hashes.size === 0) {
      // With nothing stamped, a scene beside the input is as likely to be the user's own export of it.
      const hasForm = textures.length === images.length && text.toString() === JSON.stringify(json, null, 1);
      const isApart = routeBetween(dir, dirname(inputPath)) !== '';
      return hasForm && isApart && isAlike(json, asset) ? [] : undefined;
    }
    if (!isAlike(json, asset) && !(await isMadeFrom(hashes, asset))) return undefined;
    const hasBinary = buffers.length > 0 && readExisting(join(dir, binary))?.length === buffers[0].byteLength;
    return [...textures.filter((_, index) => stamps[index]?.version === 1), ...(hasBinary ? [binary] : [])];
  } catch {
    return undefined;
  }
}

/** The same objects with images of the same names: only the pictures can have been edited. */
function isAlike(baked: GLTF.IGLTF, asset: GltfAsset): boolean {
  const { json } = asset;
  const names = new Set(
    json.textures?.flatMap((texture) => imageOf(texture) ?? []).map((image) => asset.imageName(image)),
  );
  // That version renumbered the buffer views.
  const objectsOf = ({ nodes = [], meshes = [], accessors = [] }: GLTF.IGLTF): unknown =>
    JSON.parse(JSON.stringify([nodes, meshes, accessors], (key, value) => (key === 'bufferView' ? undefined : value)));
  return (
    isDeepStrictEqual(objectsOf(baked), objectsOf(json)) &&
    isDeepStrictEqual(new Set(baked.images?.map(({ name }) => name)), names)
  );
}

/** Whether most of the stamped textures were made from this scene's images, with any of that version's settings. */
async function isMadeFrom(hashes: ReadonlySet<string>, asset: GltfAsset): Promise<boolean> {
  const found = new Set<string>();
  for (const { image, usage, alphaMode, alphaCutoff } of findImageUses(asset.json)) {
    const bytes = await readAll(asset.image(image)).catch(() => new Uint8Array());
    for (const codec of ['auto', 'etc1s', 'uastc']) {
      for (const quality of ['fast', 'normal', 'best']) {
        const hash = hashOf(JSON.stringify([1, { usage, alphaMode, alphaCutoff }, codec, quality]), bytes);
        if (hashes.has(hash)) found.add(hash);
      }
    }
    if (2 * found.size >= hashes.size) return true;
  }
  return false;
}
