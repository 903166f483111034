import { useGLTF } from '@react-three/drei';
import { Canvas, type CanvasProps, invalidate, useLoader, useThree } from '@react-three/fiber';
import { ThreeStreamer } from 'mipstream/three';
import { GLTFLoader } from 'three/addons/loaders/GLTFLoader.js';
import { WebGPURenderer } from 'three/webgpu';

async function createRenderer(props: object) {
  const renderer = await new WebGPURenderer(props).init();
  new ThreeStreamer(renderer, { budgetBytes: 64 * 2 ** 20, onNeedsRender: () => invalidate() });
  return renderer;
}

export const StreamingCanvas = (props: CanvasProps) => <Canvas {...props} gl={createRenderer} />;

export const useStreaming = () => ThreeStreamer.of(useThree(({ gl }) => gl)) as ThreeStreamer;

export function DreiModel({ url }: { url: string }) {
  const { gltfPlugin } = useStreaming();
  return <primitive object={useGLTF(url, true, true, (loader) => loader.register(gltfPlugin)).scene} />;
}

export function Model({ url }: { url: string }) {
  const { gltfPlugin } = useStreaming();
  return <primitive object={useLoader(GLTFLoader, url, (loader) => loader.register(gltfPlugin)).scene} />;
}
