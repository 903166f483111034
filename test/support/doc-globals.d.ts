// What the snippets in the docs take for granted.
declare const adapter: GPUAdapter;
declare const device: GPUDevice;
declare const encoder: GPUCommandEncoder;
declare const color: GPURenderPassColorAttachment;
declare const depth: GPURenderPassDepthStencilAttachment;
declare const mesh: {
  positions: Float32Array;
  uvs: Float32Array;
  indices: Uint32Array;
  min: number[];
  max: number[];
  matrix: Float32Array;
};
declare const seconds: number;
declare const view: import('mipstream').View;
declare const streamer: import('mipstream').TextureStreamer;
declare const texture: import('mipstream').StreamedTexture;
declare const material: import('mipstream').StreamedMaterial;
declare const instances: import('mipstream').MeshInstances;
declare const handle: number;
declare const renderer: import('three/webgpu').WebGPURenderer;
declare const scene: import('three/webgpu').Scene;
declare const camera: import('three/webgpu').Camera;
declare const loader: import('three/addons/loaders/GLTFLoader.js').GLTFLoader;
declare function drawScene(pass: GPURenderPassEncoder, from?: number, to?: number): void;
declare function drawBlended(pass: GPURenderPassEncoder, opaqueDepth: GPUTextureView): void;
declare function holdCameraAndDraws(): void;
declare function showProgress(fraction: number): void;
