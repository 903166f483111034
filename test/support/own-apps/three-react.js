import { useGLTF, useTexture } from '@react-three/drei';
import { Canvas, invalidate, useLoader } from '@react-three/fiber';
import { gltfPlugin, StreamedTextureLoader } from 'mipstream/three';
import { createElement as h, StrictMode, Suspense, useEffect } from 'react';
import { createRoot } from 'react-dom/client';
import { TextureLoader, WebGPURenderer } from 'three/webgpu';

const square = (map, position) =>
  h('mesh', { position }, h('planeGeometry', { args: [2, 2] }), h('meshBasicMaterial', { map }));

/** @param usesLoaders Also has mipstream's loaders, where it streams at all. */
const appOf = (usesLoaders, contentOf) =>
  async function start({ canvas, base, addStreamer, streams, isWebGl }) {
    const root = Object.assign(document.createElement('div'), { style: 'height: 100vh' });
    canvas.replaceWith(root);
    const extend = streams && usesLoaders ? (loader) => loader.register(gltfPlugin) : undefined;
    const Content = contentOf(base, extend, extend ? StreamedTextureLoader : TextureLoader);
    const gl = async (props) => {
      const renderer = await new WebGPURenderer(props).init();
      addStreamer(renderer, { onNeedsRender: () => invalidate() });
      return renderer;
    };
    const onCreated = (state) => void addStreamer(state.gl, { onNeedsRender: () => invalidate() });
    await new Promise((resolve) => {
      const Loaded = () => useEffect(() => void resolve(), []);
      const scene = [h('ambientLight', { intensity: 3 }), h(Suspense, null, h(Content), h(Loaded))];
      const props = {
        ...(isWebGl ? { onCreated } : { gl }),
        frameloop: 'demand',
        camera: { position: [0, 0, 2.2], fov: 90 },
      };
      createRoot(root).render(h(StrictMode, null, h(Canvas, props, ...scene)));
    });
    return {};
  };

function threeSquares(base, extend, Loader) {
  useGLTF.preload(`${base}/square.glb`, false, false, extend);
  return () =>
    h(
      'group',
      null,
      h('primitive', { object: useGLTF(`${base}/square.glb`, false, false, extend).scene, position: [-1.05, 1.05, 0] }),
      square(useTexture(`${base}/b.jpg`), [1.05, 1.05, 0]),
      square(useLoader(Loader, `${base}/c.webp`), [-1.05, -1.05, 0]),
    );
}

export const APPS = {
  'useGLTF.preload, useTexture and useLoader': appOf(false, threeSquares),
  'the same with the loaders': appOf(true, threeSquares),
  helmet: appOf(true, (base, extend) => {
    const url = `${base}/FlightHelmet.gltf`;
    useGLTF.preload(url, false, false, extend);
    return () => h('primitive', { object: useGLTF(url, false, false, extend).scene, scale: 5, position: [0, -1.8, 0] });
  }),
};
