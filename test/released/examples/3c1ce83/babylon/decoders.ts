// Babylon.js would fetch its decoders from a CDN. The example takes them from its own origin.
import dracoWasm from '@babylonjs/core/assets/Draco/draco_decoder_gltf.wasm?url';
import dracoScript from '@babylonjs/core/assets/Draco/draco_wasm_wrapper_gltf.js?url';
import meshoptScript from '@babylonjs/core/assets/meshopt/meshopt_decoder.js?url';
import { DracoDecoder } from '@babylonjs/core/Meshes/Compression/dracoDecoder.js';
import { MeshoptCompression } from '@babylonjs/core/Meshes/Compression/meshoptCompression.js';
import { Tools } from '@babylonjs/core/Misc/tools.js';

export function useLocalDecoders(): void {
  Tools.CDNBaseUrl = new URL('.', location.href).href;
  DracoDecoder.DefaultConfiguration = { wasmUrl: dracoScript, wasmBinaryUrl: dracoWasm };
  MeshoptCompression.Configuration.decoder.url = meshoptScript;
}
