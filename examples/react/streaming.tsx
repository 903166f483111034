import { useGLTF } from '@react-three/drei';
import { Canvas, type CanvasProps, invalidate } from '@react-three/fiber';
import { gltfPlugin, ThreeStreamer } from 'mipstream/three';
import { WebGPURenderer } from 'three/webgpu';

async function createRenderer(props: object) {
  const renderer = await new WebGPURenderer(props).init();
  new ThreeStreamer(renderer, { adopt: true, budgetBytes: 64 * 2 ** 20, onNeedsRender: () => invalidate() });
  return renderer;
}

export const StreamingCanvas = (props: CanvasProps) => <Canvas {...props} gl={createRenderer} />;

export const preloadModel = (url: string) => useGLTF.preload(url, true, true, (loader) => loader.register(gltfPlugin));
export const useModel = (url: string) => useGLTF(url, true, true, (loader) => loader.register(gltfPlugin));
