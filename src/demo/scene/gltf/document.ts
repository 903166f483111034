import { type Document, type GLTF, Logger, WebIO } from '@gltf-transform/core';
import { EXTMeshGPUInstancing, KHRDracoMeshCompression, KHRMeshQuantization } from '@gltf-transform/extensions';
import dracoWasmUrl from 'three/examples/jsm/libs/draco/gltf/draco_decoder.wasm?url';
import { meshoptOf } from '../../../gltf/buffers.ts';

const READERS = [EXTMeshGPUInstancing, KHRDracoMeshCompression, KHRMeshQuantization];
export const GEOMETRY_EXTENSIONS: string[] = READERS.map((reader) => reader.EXTENSION_NAME);

/**
 * The nodes, meshes, skins and animations of a glTF. Its materials are empty stand-ins, in the file's order:
 * glTF-Transform would want every image in memory, and these are to be streamed.
 */
export async function readDocument(json: GLTF.IGLTF, buffers: Uint8Array<ArrayBuffer>[]): Promise<Document> {
  await decodeMeshopt(json, buffers);
  const extensionsUsed = json.extensionsUsed?.filter((name) => GEOMETRY_EXTENSIONS.includes(name)) ?? [];
  const io = new WebIO().setLogger(new Logger(Logger.Verbosity.SILENT)).registerExtensions(READERS);
  if (extensionsUsed.includes(KHRDracoMeshCompression.EXTENSION_NAME)) {
    io.registerDependencies({ 'draco3d.decoder': await loadDraco() });
  }
  return io.readJSON({
    json: {
      ...json,
      asset: { version: '2.0' },
      extensionsUsed,
      extensionsRequired: [],
      images: [],
      textures: [],
      materials: json.materials?.map(() => ({})),
      buffers: buffers.map((bytes, index) => ({ uri: `${index}.bin`, byteLength: bytes.length })),
    },
    resources: Object.fromEntries(buffers.map((bytes, index) => [`${index}.bin`, bytes])),
  });
}

/** Decodes each compressed view into the place that the uncompressed one is declared to have. */
async function decodeMeshopt({ bufferViews = [] }: GLTF.IGLTF, buffers: Uint8Array[]): Promise<void> {
  if (!bufferViews.some(meshoptOf)) return;
  const { MeshoptDecoder } = await import('meshoptimizer/decoder');
  await MeshoptDecoder.ready;
  const bytesOf = ({ buffer, byteOffset = 0, byteLength }: GLTF.IBufferView): Uint8Array =>
    buffers[buffer].subarray(byteOffset, byteOffset + byteLength);
  for (const view of bufferViews) {
    const packed = meshoptOf(view);
    if (!packed) continue;
    MeshoptDecoder.decodeGltfBuffer(
      bytesOf(view),
      packed.count,
      packed.byteStride,
      bytesOf(packed),
      packed.mode,
      packed.filter,
    );
  }
}

async function loadDraco(): Promise<unknown> {
  const { default: script } = await import('three/examples/jsm/libs/draco/gltf/draco_wasm_wrapper.js?raw');
  const create = new Function(`${script}\nreturn DracoDecoderModule;`)() as (settings: object) => Promise<unknown>;
  return create({ wasmBinary: await (await fetch(dracoWasmUrl)).arrayBuffer() });
}
