import { openAsBlob } from 'node:fs';
import { stat } from 'node:fs/promises';
import { dirname, resolve } from 'node:path';
import { GltfAsset, looksLikeGltf, missingFile, type Resolver } from '../gltf/asset.ts';
import { type FileReference, fileReferences } from '../gltf/named-files.ts';
import { isAbsoluteUri, uriToPath } from '../gltf/uris.ts';
import { printable } from '../inspect/text.ts';
import { messageOf } from '../model/source.ts';
import { type ByteFile, readBlob } from '../sources/files/byte-file.ts';
import { judgeFile, type OutsideFile } from './outside-files.ts';

/** A file named on the command line: a glTF, or else one texture. */
export interface Input {
  file: ByteFile;
  asset: GltfAsset | undefined;
  /** The file itself, and every local file that it names, refused ones included. */
  paths: string[];
  /** Opens any URI that the scene names, in an extension too. Reading a refused file fails, with the reason. */
  resolve: Resolver;
  /** How one of `paths` stands now. Undefined unless it is hidden or outside the scene's folder. */
  outside(path: string): OutsideFile | undefined;
}

/** Opens the file, and lists on stderr what it takes from outside its folder, and what it is refused. */
export async function openInput(path: string): Promise<Input> {
  const input = await openInputQuietly(path);
  for (const named of input.paths) {
    const { realPath, place, refusal } = input.outside(named) ?? {};
    if (!realPath) continue;
    const note = `note: the scene takes ${realPath}, which is ${place}`;
    console.error(printable(refusal ? `warning: the scene is refused ${realPath}: ${refusal}` : note));
  }
  return input;
}

export async function openInputQuietly(path: string): Promise<Input> {
  const references = new Map<string, FileReference[]>();
  const outside = (named: string): OutsideFile | undefined => {
    const verdicts = references.get(named)?.map((reference) => judgeFile(dirname(path), named, reference)) ?? [];
    return verdicts.find((verdict) => !verdict?.refusal) ?? verdicts[0];
  };
  const resolveUri: Resolver = (uri) => {
    const named = localPath(path, uri);
    if (!named) return missingFile('it is a URL; download it, and name it by a relative path');
    const refusal = references.has(named) ? outside(named)?.refusal : 'the scene does not name it';
    return refusal ? missingFile(refusal) : diskFile(named);
  };
  try {
    const file = diskFile(path);
    const isGltf = /\.(gltf|glb)$/i.test(path) || looksLikeGltf(await file.read(0, 16));
    const asset = isGltf ? await GltfAsset.open(file, resolveUri) : undefined;
    for (const reference of asset ? fileReferences(asset.json) : []) {
      const named = localPath(path, reference.uri);
      if (!named) continue;
      // One of each kind is enough: thousands of buffers or images may name one file.
      const others = references.get(named)?.filter(({ kind }) => kind !== reference.kind) ?? [];
      references.set(named, [...others, reference]);
    }
    return { file, asset, paths: [path, ...references.keys()], resolve: resolveUri, outside };
  } catch (error) {
    throw new Error(`${path}: ${messageOf(error)}`);
  }
}

/** Where on this machine a URI points, without its query or fragment. It may be refused: read it by `Input.resolve`. */
export function localPath(gltfPath: string, uri: string | undefined): string | undefined {
  if (uri === undefined) return undefined;
  const isFileUrl = uri.startsWith('file:///');
  const path = uriToPath(isFileUrl ? uri.slice('file://'.length) : uri);
  // On Windows a path that starts with two slashes, of either kind, is on another machine.
  if ((isAbsoluteUri(uri) && !isFileUrl) || path.startsWith('//') || path.includes('\0')) return undefined;
  return resolve(dirname(gltfPath), path.replace(/^\/(?=[a-z]:\/)/i, ''));
}

function diskFile(path: string): ByteFile {
  const whole = async (): Promise<Blob> => {
    const info = await stat(path).catch(() => undefined);
    if (!info?.isFile()) throw new Error(info ? 'it is a folder, not a file' : 'there is no such file');
    return openAsBlob(path);
  };
  return { size: undefined, whole, read: async (start, end) => readBlob(await whole(), start, end) };
}
