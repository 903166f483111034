import type { GLTF } from '@gltf-transform/core';
import type { ImageLevelFiles } from 'mipstream';
import { type ByteFile, blobFile, fileSlice } from '../sources/files/byte-file.ts';
import { type BytesReference, levelFilesOf } from './image-levels.ts';
import { withNumericIndices } from './indices.ts';
import { parseJsonBytes } from './json-text.ts';
import { dataUriToBlob, uriToPath } from './uris.ts';

/** The GLB header and the header of its JSON chunk. */
const GLB_JSON_OFFSET = 20;
const GLB_CHUNK_HEADER_BYTES = 8;

/** Opens the file that a URI in the glTF names. It need not exist until it is read. */
export type Resolver = (uri: string) => ByteFile;

/** For a file whose name does not tell. An HTML page counts, so that it is refused as a scene that cannot open. */
export function looksLikeGltf(head: Uint8Array): boolean {
  return isGlb(head) || /^[\s\0\ufffd]*[{<]/.test(new TextDecoder().decode(head));
}

function isGlb(head: Uint8Array): boolean {
  return new TextDecoder().decode(head.subarray(0, 4)) === 'glTF';
}

/** A glTF or GLB file's JSON, and its buffers and images as files to be read when, and as far as, they are needed. */
export class GltfAsset {
  private readonly buffers = new Map<number, ByteFile>();
  private readonly levelFiles = new Map<string | number | undefined, ByteFile>();

  private constructor(
    readonly json: GLTF.IGLTF,
    private readonly resolve: Resolver,
    private readonly binaryChunk: ByteFile | undefined,
  ) {}

  static async open(file: ByteFile, resolve: Resolver): Promise<GltfAsset> {
    const head = await file.read(0, GLB_JSON_OFFSET);
    if (!isGlb(head)) return new GltfAsset(checkJson(await readAll(file)), resolve, undefined);
    if (head.length < GLB_JSON_OFFSET) throw new Error('the file is truncated inside its GLB header');
    const [, version, totalBytes, jsonBytes] = new Uint32Array(head.slice().buffer);
    if (version !== 2) throw new Error(`it is GLB version ${version}; only version 2 is supported`);
    const text = await file.read(GLB_JSON_OFFSET, GLB_JSON_OFFSET + jsonBytes);
    if (text.length < jsonBytes) throw new Error('the file is truncated inside its JSON chunk');
    const binaryOffset = GLB_JSON_OFFSET + jsonBytes + GLB_CHUNK_HEADER_BYTES;
    return new GltfAsset(
      checkJson(text),
      resolve,
      fileSlice(file, binaryOffset, Math.max(0, totalBytes - binaryOffset)),
    );
  }

  /** Undefined for a buffer with no bytes of its own, such as meshopt's fallback. */
  buffer(index: number): ByteFile | undefined {
    const uri = this.json.buffers?.[index]?.uri;
    if (uri === undefined) return index === 0 ? this.binaryChunk : undefined;
    const file = this.buffers.get(index) ?? this.fileAt(uri);
    this.buffers.set(index, file);
    return file;
  }

  /** Never throws: an image that is wrongly declared fails when it is read, and takes nothing else with it. */
  image(index: number): ByteFile {
    return this.bytesOf(this.json.images?.[index] ?? {});
  }

  /** Undefined unless the image lists its levels, or has tiles. */
  levelsOf(index: number): ImageLevelFiles | undefined {
    const levels = levelFilesOf(this.json, this.json.images?.[index], (reference) => {
      const key = reference.uri ?? reference.bufferView;
      this.levelFiles.set(key, this.levelFiles.get(key) ?? this.bytesOf(reference));
      return this.levelFiles.get(key) as ByteFile;
    });
    const uri = this.imageUri(index);
    return levels && uri
      ? { ...levels, openBeside: (path) => this.bytesOf({ uri: uri.replace(/[^/]*$/, path) }) }
      : levels;
  }

  private bytesOf({ uri, bufferView = -1 }: BytesReference): ByteFile {
    try {
      if (uri !== undefined) return this.fileAt(uri);
      const view = this.json.bufferViews?.[bufferView];
      const buffer = view && this.buffer(view.buffer);
      if (!buffer) throw new Error('the glTF gives it neither a URI nor a buffer view');
      return fileSlice(buffer, view.byteOffset ?? 0, view.byteLength);
    } catch (error) {
      return missingFile((error as Error).message);
    }
  }

  /** The URI of an image that is a file of its own. */
  imageUri(index: number): string | undefined {
    const uri = this.json.images?.[index]?.uri;
    return uri?.startsWith('data:') ? undefined : uri;
  }

  imageName(index: number): string {
    return this.json.images?.[index]?.name || (this.imageUri(index) ?? `image ${index}`);
  }

  /** The same, for a person to read: a file's name as it is on the disk. */
  imageLabel(index: number): string {
    const name = this.imageName(index);
    return name === this.imageUri(index) ? uriToPath(name) : name;
  }

  private fileAt(uri: string): ByteFile {
    return uri.startsWith('data:') ? blobFile(dataUriToBlob(uri)) : this.resolve(uri);
  }
}

export function missingFile(cause: string): ByteFile {
  const fail = (): Promise<never> => Promise.reject(new Error(cause));
  return { size: undefined, read: fail, whole: fail };
}

export async function readAll(file: ByteFile): Promise<Uint8Array<ArrayBuffer>> {
  return new Uint8Array(await (await file.whole()).arrayBuffer());
}

function checkJson(bytes: Uint8Array): GLTF.IGLTF {
  const json = parseJsonBytes(bytes) as GLTF.IGLTF | null;
  const version = json?.asset?.version;
  if (!json || version === undefined) throw new Error('it is JSON, but not glTF: it has no asset.version');
  if (!String(version).startsWith('2')) throw new Error(`it is glTF ${version}; only glTF 2 is supported`);
  return withNumericIndices(json);
}
