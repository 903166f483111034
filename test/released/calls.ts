// Each released function, with its arguments and result as they were released. It is compiled, not run.
import type * as BABYLON from '@babylonjs/core';
import * as mipstream from 'mipstream';
import { BabylonStreamer } from 'mipstream/babylon';
import { StreamerConsole } from 'mipstream/console';
import { PlayCanvasStreamer } from 'mipstream/playcanvas';
import { ThreeStreamer } from 'mipstream/three';
import { WebGPUStreamer } from 'mipstream/webgpu';
import { WorkerMeshInstances } from 'mipstream/worker';
import type * as pc from 'playcanvas';
import type * as THREE from 'three/webgpu';

export function sources(blob: Blob, levels: mipstream.LevelData[]): mipstream.TextureSource[] {
  const file: mipstream.ByteFile = mipstream.openFile(new URL('scene.glb', location.href), { fetch });
  const ownFile: mipstream.ByteFile = { size: 1, read: async () => new Uint8Array(1), whole: async () => blob };
  const draw: mipstream.LevelRenderer = (encoder, { texture }) => encoder.pushDebugGroup(texture.label);
  return [
    mipstream.fileSource('wall.ktx2'),
    mipstream.fileSource(blob, { usage: 'color', alphaMode: 'mask', alphaCutoff: 0.5 }),
    mipstream.fileSource(mipstream.fileSlice(file, 20, 100), { mimeType: 'image/png' }),
    mipstream.fileSource(ownFile),
    mipstream.proceduralSource({ name: 'gradient', width: 8, height: 8, wgsl: '', parameters: [1] }),
    { name: 'own', open: () => ({ width: 1, height: 1, format: 'r8unorm' }), load: () => [draw, ...levels] },
  ];
}

export async function host(adapter: GPUAdapter, source: mipstream.TextureSource, target: GPUTexture) {
  const device = await adapter.requestDevice({ requiredFeatures: mipstream.recommendedFeatures(adapter) });
  const streamer = new mipstream.TextureStreamer(device, { onReallocate: ({ view }) => view.label });
  const texture = streamer.addTexture(source, { placeholder: [0, 0, 0, 1] });
  const material = streamer.addMaterial({ slots: [{ texture }, undefined] });
  streamer.updateMaterial(material, { slots: [{ texture, maxAnisotropy: 8 }] });
  streamer.configure({ forceLevel: 'off' });
  streamer.configureGroup('foliage', { priority: 2 });
  for (const named of [texture, material, 'wall'] satisfies mipstream.TextureTarget[]) {
    streamer.configureTexture(named, { group: 'foliage' });
    streamer.force(named, 10);
    streamer.markDrawn(named);
    streamer.release(named);
  }

  const ownProvider = {
    estimate: (viewpoint: mipstream.Viewpoint, factors: mipstream.MaterialFactors) => {
      factors[0][material.id] = viewpoint.pixelSize;
    },
  };
  streamer.addProvider(ownProvider);
  streamer.removeProvider(ownProvider);
  const uvDensities = [mipstream.uvDensity(new Float32Array(9), new Float32Array(6), [0, 1, 2])];
  for (const instances of [new mipstream.MeshInstances({ dynamic: true }), new WorkerMeshInstances()]) {
    streamer.addProvider(instances);
    const handle: number = instances.add({ min: [0, 0, 0], max: [1, 1, 1], uvDensities }, material, Array(16));
    instances.setTransform(handle, new Float32Array(16));
    instances.moveBy(handle, 1, 2, 3);
    instances.setDistanceMultiplier(handle, 0.5);
    instances.boost(handle, 2);
    instances.remove(handle);
  }

  streamer.prestreamView({ position: [0, 0, 0] }, 3);
  streamer.update(1 / 60, { position: [0, 0, 0], direction: [0, 0, -1], fovY: 1, width: 64, height: 64 });
  streamer.feedbackAttachment() satisfies GPURenderPassColorAttachment;
  streamer.feedbackViewport() satisfies mipstream.FeedbackViewport | undefined;
  streamer.readFeedback(target);
  streamer.refreshFeedback();
  streamer.retryFailed();
  streamer.setDevice(device);
  (await streamer.whenLoaded({ timeoutSeconds: 8, onProgress: Math.round })).complete satisfies boolean;
  streamer.statistics().residentBytes satisfies number;
  streamer.diagnostics().blurred[0].name satisfies string;
  texture.bytesFrom(0) satisfies number;
  mipstream.samplingWgsl(1) satisfies string;
  mipstream.FEEDBACK_FORMAT satisfies GPUTextureFormat;
  new StreamerConsole(streamer).run('help') satisfies string;
  new StreamerConsole(streamer).complete('he') satisfies string[];
  streamer.removeMaterial(material);
  streamer.removeTexture(texture);
  streamer.destroy();
}

export function three(renderer: THREE.WebGPURenderer, scene: THREE.Scene, camera: THREE.Camera, map: THREE.Texture) {
  const streaming = new ThreeStreamer(renderer);
  streaming.update(scene, camera, 1 / 60);
  streaming.textureOf(map) satisfies mipstream.StreamedTexture | undefined;
  streaming.streamer satisfies mipstream.TextureStreamer | undefined;
  streaming.dispose();
}

export function sweeps(device: GPUDevice, view: mipstream.View, targets: GPUTexture[], onNeedsRender: () => void) {
  const streamer = new mipstream.TextureStreamer(device, { compress: true, tolerance: 1, onNeedsRender });
  streamer.update(1 / 60, [view, { ...view, id: 'mirror', feedback: true, preparing: false, announcesChanges: true }]);
  streamer.drawFeedback({
    viewId: 'main',
    depthClearValue: 0,
    opaque: (pass: GPURenderPassEncoder, slice: mipstream.FeedbackSlice) => pass.draw(slice.to - slice.from),
    blended: (pass: GPURenderPassEncoder, depth: GPUTextureView) => pass.pushDebugGroup(depth.label),
  } satisfies mipstream.FeedbackPass);
  streamer.feedbackSlice('mirror') satisfies mipstream.FeedbackSlice | undefined;
  streamer.feedbackAttachment('mirror');
  streamer.feedbackViewport('mirror');
  streamer.readFeedback(targets, 'mirror');
  streamer.sceneChanged();
  streamer.removeView('mirror');
  streamer.settings.cpuCacheBytes satisfies number;
  streamer.settings.decodeBytes satisfies number;
  ({ mean: [1], worst: [2], average: [0, 0, 0], shares: [1, 0, 0] }) satisfies mipstream.TextureDetail;
}

export async function threeMaps(renderer: THREE.WebGPURenderer, scene: THREE.Scene, manager: THREE.LoadingManager) {
  const streaming = ThreeStreamer.of(renderer) ?? new ThreeStreamer(renderer, { waitForImages: false, fetch });
  (await streaming.loadTexture('wall.png')) satisfies THREE.Texture;
  await streaming.loadTexture(new URL('wall.png', location.href), { manager, whole: true, flipY: false });
  (await streaming.withImages(scene, () => 1)) satisfies number;
  (await streaming.withImages([scene], async () => '')) satisfies string;
  streaming.streamer?.statistics().unstreamedBytes satisfies number | undefined;
}

export function levelFiles(streamer: mipstream.TextureStreamer, blob: Blob, file: mipstream.ByteFile) {
  const size = { width: 1024, height: 512 };
  const resizedUrl = (url: string, { width, height }: typeof size) => `${url}?size=${width},${height}`;
  const files = ['wall-1.avif', new URL('wall-2.avif', location.href), blob, file];
  streamer.addTexture(mipstream.fileSource('wall.avif', { levels: { ...size, files }, ranges: false }));
  streamer.addTexture(mipstream.fileSource('wall.jpg', { resizedUrl, fullSize: () => size }), { whole: true });
  streamer.addTexture(mipstream.fileSource('wall.jpg', { resizedUrl, fullSize: async () => size }), { lossless: true });
  streamer.feedbackSlice('main', true)?.hasMore satisfies boolean | undefined;
  streamer.statistics().memory.totalBytes satisfies number;
}

export async function babylon(engine: BABYLON.WebGPUEngine | BABYLON.Engine, scene: BABYLON.Scene) {
  const streaming = new BabylonStreamer(engine);
  const texture: BABYLON.Texture = await streaming.loadTexture('wall.png', scene);
  await streaming.loadTexture(new URL('wall.png', location.href), scene, { invertY: false, samplingMode: 3 });
  for (const map of [texture, scene.environmentTexture, null])
    streaming.textureOf(map) satisfies mipstream.StreamedTexture | undefined;
  streaming.update(scene);
  streaming.update(scene, scene.activeCamera, 1 / 60);
  streaming.streamer satisfies mipstream.TextureStreamer | undefined;
  streaming.streamer?.statistics().unstreamedBytes satisfies number | undefined;
  streaming.dispose();
}

export async function playcanvas(app: pc.AppBase, camera: pc.CameraComponent) {
  const streaming = new PlayCanvasStreamer(app);
  const texture: pc.Texture = await streaming.loadTexture('wall.png');
  await streaming.loadTexture(new URL('wall.png', location.href), { srgb: true, mipmaps: false, anisotropy: 8 });
  for (const map of [texture, null]) streaming.textureOf(map) satisfies mipstream.StreamedTexture | undefined;
  streaming.update(camera);
  streaming.update(camera, 1 / 60);
  streaming.streamer satisfies mipstream.TextureStreamer | undefined;
  streaming.streamer?.statistics().unstreamedBytes satisfies number | undefined;
  streaming.dispose();
}

export async function webgpu(device: GPUDevice, canvas: HTMLCanvasElement | OffscreenCanvas, blob: Blob) {
  new WebGPUStreamer(device, { canvas }).dispose();
  const streaming = new WebGPUStreamer(device);
  for (const file of ['wall.png', new URL('wall.png', location.href), blob]) {
    const texture: GPUTexture = streaming.createTexture(file);
    streaming.createTexture(file, { flipY: true, premultiplyAlpha: true });
    (await streaming.loadTexture(file)) satisfies GPUTexture;
    await streaming.loadTexture(file, { usage: 'data' });
    streaming.textureOf(texture) satisfies mipstream.StreamedTexture | undefined;
  }
  streaming.update();
  streaming.update({ view: new Float32Array(16), projection: Array<number>(16) }, 1 / 60);
  streaming.streamer satisfies mipstream.TextureStreamer;
  streaming.streamer.statistics().unstreamedBytes satisfies number;
}
