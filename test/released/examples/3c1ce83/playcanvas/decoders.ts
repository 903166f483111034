// PlayCanvas ships no decoder of its own for Draco.
import { dracoInitialize } from 'playcanvas';
import wasmUrl from 'three/examples/jsm/libs/draco/gltf/draco_decoder.wasm?url';
import jsUrl from 'three/examples/jsm/libs/draco/gltf/draco_wasm_wrapper.js?url';

export function useLocalDecoders(): void {
  dracoInitialize({ jsUrl, wasmUrl, lazyInit: true });
}
