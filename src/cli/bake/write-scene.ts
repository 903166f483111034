import { dirname, isAbsolute, parse, relative, sep } from 'node:path';
import type { GLTF } from '@gltf-transform/core';
import { readAll } from '../../gltf/asset.ts';
import { levelEntriesOf } from '../../gltf/image-levels.ts';
import { type FileReference, fileReferences } from '../../gltf/named-files.ts';
import { uriToPath } from '../../gltf/uris.ts';
import { messageOf } from '../../model/source.ts';
import { type Input, localPath } from '../../node/open-input.ts';
import { readImageHeader } from '../../sources/image/image-header.ts';
import { routeBetween } from '../output.ts';
import type { OutputFolder } from './output-folder.ts';
import { type Buffers, cutOutImages, embedImages } from './scene-buffers.ts';
import { glbBytes, gltfBytes, type SceneFile } from './scene-file.ts';
import { isKtx2 } from './source-image.ts';
import { hashOf } from './stamp.ts';
import type { Suspects } from './unknown-extensions.ts';

export interface SceneParts {
  input: Input;
  scene: SceneFile;
  buffers: Buffers;
  suspects: Suspects;
  /** The images that are new, each with the name of its file, or the file itself if it is to be embedded. */
  baked: Map<GLTF.IImage, string | Uint8Array>;
  /** The same for the entries of their levels. */
  levels: Map<GLTF.IImage, string | Uint8Array>;
  /** The entries of the levels that the input had. */
  oldLevels: readonly GLTF.IImage[];
  /** Whether the first buffer, and the images with it, go into the scene file. */
  embeds: boolean;
}

/** A file that the output names and does not have. */
export interface Omission {
  reference: FileReference;
  cause: string;
  isRefused: boolean;
}

/** Writes every file that the scene names, besides the baked textures, and returns the scene file itself. */
export async function writeSceneParts(
  parts: SceneParts,
  folder: OutputFolder,
): Promise<{ bytes: Uint8Array; omissions: Omission[] }> {
  const { scene, buffers, baked, embeds } = parts;
  const { json } = scene;
  const listed = new Set<GLTF.IImage>(json.images?.flatMap((image) => levelEntriesOf(json, image)));
  const replaced = new Set([...baked.keys(), ...parts.oldLevels.filter((entry) => !listed.has(entry))]);
  const { freeViews, changed } = cutOutImages(json, buffers, replaced, parts.suspects);
  const { omissions, toEmbed } = await carryFiles(parts, folder);
  for (const [image, file] of [...baked, ...parts.levels]) {
    if (typeof file === 'string' || !freeViews.has(image.bufferView ?? -1)) delete image.bufferView;
    if (typeof file === 'string') image.uri = uriOf(file);
    else toEmbed.set(image, file);
  }
  embedImages(json, buffers, toEmbed);

  for (const [index, buffer] of (json.buffers ?? []).entries()) {
    const bytes = buffers[index];
    const isInline = buffer.uri?.startsWith('data:');
    if (embeds && index === 0) delete buffer.uri;
    else if (bytes && (!isInline || changed.has(index))) {
      const name = folder.nameFor('', hashOf(bytes), '.bin');
      folder.put(name, bytes);
      buffer.uri = uriOf(name);
    }
  }
  const isGlb = folder.scenePath.endsWith('.glb');
  return { bytes: isGlb ? glbBytes(scene, embeds ? buffers[0] : undefined) : gltfBytes(scene), omissions };
}

/** Copies the images that stay as they are, and the files that extensions name, and points the scene at the copies. */
async function carryFiles(
  { input, scene, buffers, oldLevels, embeds }: SceneParts,
  folder: OutputFolder,
): Promise<{ omissions: Omission[]; toEmbed: Map<GLTF.IImage, Uint8Array> }> {
  const [inputPath] = input.paths;
  const omissions: Omission[] = [];
  const toEmbed = new Map<GLTF.IImage, Uint8Array>();
  const unread = new Set<unknown>(scene.json.buffers?.filter((_, index) => !buffers[index]));
  const levels = new Set<unknown>(oldLevels);
  /** Many levels share the file of the tails, which is embedded once. */
  const levelFiles = new Map<string, Uint8Array>();
  for (const reference of fileReferences(scene.json)) {
    const { uri, kind, holder, key } = reference;
    const path = localPath(inputPath, uri);
    if (!path || (kind === 'buffer' && !unread.has(holder))) continue;
    const outside = input.outside(path);
    let bytes: Uint8Array<ArrayBuffer>;
    try {
      bytes = await readAll(input.resolve(uri));
    } catch (error) {
      omissions.push({ reference, cause: messageOf(error), isRefused: Boolean(outside?.refusal) });
      // A refused file is never pointed at: from the output it might count as the scene's own.
      if (!outside && kind !== 'extension') holder[key] = uriOf(routeBetween(folder.path, path));
      continue;
    }
    if (embeds && levels.has(holder)) {
      levelFiles.set(path, levelFiles.get(path) ?? bytes);
      toEmbed.set(holder, levelFiles.get(path) as Uint8Array);
      continue;
    }
    // An extension's file keeps its path where it can, and the extension then stays as it is.
    const route = relative(dirname(inputPath), path).split(sep).join('/');
    const isOwn =
      !outside && !route.startsWith('../') && !isAbsolute(route) && !/^(\/|file:|\.\.\/)/.test(uriToPath(uri));
    if (kind === 'extension' && isOwn && folder.putAt(route, bytes)) continue;

    if (kind === 'image') holder.name ??= uri;
    const image: GLTF.IImage = holder;
    const mimeType = embeds && kind === 'image' && (image.mimeType ?? (await mimeTypeOf(bytes)));
    if (mimeType && bytes.length > 0) toEmbed.set(Object.assign(image, { mimeType }), bytes);
    else {
      const name = folder.nameFor(parse(path).name, hashOf(bytes), parse(path).ext);
      folder.put(name, bytes);
      holder[key] = uriOf(name);
    }
  }
  return { omissions, toEmbed };
}

async function mimeTypeOf(bytes: Uint8Array<ArrayBuffer>): Promise<string | undefined> {
  if (isKtx2(bytes)) return 'image/ktx2';
  const header = await readImageHeader(new Blob([bytes])).catch(() => undefined);
  return header && `image/${header.format.toLowerCase()}`;
}

function uriOf(route: string): string {
  return route.split('/').map(encodeURIComponent).join('/');
}
