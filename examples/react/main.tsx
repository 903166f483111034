// React Three Fiber in strict mode, drawing on demand. All that streaming takes is in streaming.tsx.
// ?scene=URL opens any glTF, and ?loader=fiber loads it with a plain useLoader in place of drei's useGLTF.
import { Bounds, OrbitControls } from '@react-three/drei';
import { useFrame, useLoader } from '@react-three/fiber';
import { ThreeStreamer } from 'mipstream/three';
import { StrictMode, Suspense, useState } from 'react';
import { createRoot } from 'react-dom/client';
import { GLTFLoader } from 'three/addons/loaders/GLTFLoader.js';
import { sampleSceneUrl } from '../shared/sample-scene.ts';
import { preloadModel, StreamingCanvas, useModel } from './streaming.tsx';

const parameters = new URLSearchParams(location.search);
const url = parameters.get('scene') ?? (await sampleSceneUrl());
const usesDrei = parameters.get('loader') !== 'fiber';
if (usesDrei) preloadModel(url);

const DreiModel = () => <primitive object={useModel(url).scene} />;
const FiberModel = () => <primitive object={useLoader(GLTFLoader, url).scene} />;

function Readout() {
  useFrame(({ gl }) => {
    const { residentBytes = 0, fullBytes = 0 } = ThreeStreamer.of(gl)?.streamer?.statistics() ?? {};
    const memory = `${(residentBytes / 2 ** 20).toFixed(1)} of ${(fullBytes / 2 ** 20).toFixed(1)} MiB resident`;
    (document.querySelector('output') as HTMLElement).textContent = `${memory}, after ${gl.info.render.calls} passes. `;
  });
  return null;
}

function App() {
  const [mounts, setMounts] = useState(0);
  return (
    <>
      <StreamingCanvas key={mounts} frameloop="demand" camera={{ position: [0, 2, 7], fov: 50 }}>
        <hemisphereLight intensity={3} />
        <Suspense>
          <Bounds fit clip maxDuration={0} margin={0.9}>
            {usesDrei ? <DreiModel /> : <FiberModel />}
          </Bounds>
        </Suspense>
        <OrbitControls makeDefault enableDamping={false} />
        <Readout />
      </StreamingCanvas>
      <p style={{ position: 'fixed', top: 0, left: 12, padding: 8, background: '#000a' }}>
        <output />
        <button type="button" onClick={() => setMounts(mounts + 1)}>
          Remount the canvas
        </button>
      </p>
    </>
  );
}

createRoot(document.querySelector('#root') as HTMLElement).render(
  <StrictMode>
    <App />
  </StrictMode>,
);
