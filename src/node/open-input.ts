import { openAsBlob } from 'node:fs';
import { stat } from 'node:fs/promises';
import { dirname, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { GltfAsset, looksLikeGltf, missingFile } from '../gltf/asset.ts';
import { isAbsoluteUri, uriToPath } from '../gltf/uris.ts';
import { messageOf } from '../model/source.ts';
import { type ByteFile, readBlob } from '../sources/files/byte-file.ts';

/** A file named on the command line: a glTF, or else one texture. */
export interface Input {
  file: ByteFile;
  asset: GltfAsset | undefined;
  /** The file itself, and every local file that it names. */
  paths: string[];
}

export async function openInput(path: string): Promise<Input> {
  try {
    const file = diskFile(path);
    const isGltf = /\.(gltf|glb)$/i.test(path) || looksLikeGltf(await file.read(0, 16));
    if (!isGltf) return { file, asset: undefined, paths: [path] };
    const asset = await GltfAsset.open(file, (uri) => {
      const local = localPath(path, uri);
      return local ? diskFile(local) : missingFile('it is a URL; download it, and name it by a relative path');
    });
    const uris = [...(asset.json.buffers ?? []), ...(asset.json.images ?? [])].map(({ uri }) => uri);
    return { file, asset, paths: [path, ...uris.flatMap((uri) => localPath(path, uri) ?? [])] };
  } catch (error) {
    throw new Error(`${path}: ${messageOf(error)}`);
  }
}

export function localPath(gltfPath: string, uri: string | undefined): string | undefined {
  if (uri?.startsWith('file:///')) return fileURLToPath(uri);
  return uri === undefined || isAbsoluteUri(uri) ? undefined : resolve(dirname(gltfPath), uriToPath(uri));
}

function diskFile(path: string): ByteFile {
  const whole = async (): Promise<Blob> => {
    const info = await stat(path).catch(() => undefined);
    if (!info?.isFile()) throw new Error(info ? 'it is a folder, not a file' : 'there is no such file');
    return openAsBlob(path);
  };
  return { size: undefined, whole, read: async (start, end) => readBlob(await whole(), start, end) };
}
