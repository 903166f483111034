// An ordinary three.js app. The four lines marked with a + are all that streaming takes. ?scene=URL opens any glTF.
import { ThreeStreamer } from 'mipstream/three'; // +
import { OrbitControls } from 'three/addons/controls/OrbitControls.js';
import { RoomEnvironment } from 'three/addons/environments/RoomEnvironment.js';
import { GLTFLoader } from 'three/addons/loaders/GLTFLoader.js';
import * as THREE from 'three/webgpu';
import { sampleSceneUrl } from './sample-scene.ts';

const renderer = new THREE.WebGPURenderer({ canvas: document.querySelector('canvas') ?? undefined, antialias: true });
await renderer.init();
const streaming = new ThreeStreamer(renderer, { budgetBytes: 64 * 2 ** 20 }); // +
const loader = new GLTFLoader();
loader.register(streaming.gltfPlugin); // +

const gltf = await loader.loadAsync(new URLSearchParams(location.search).get('scene') ?? (await sampleSceneUrl()));
const scene = new THREE.Scene().add(gltf.scene);
scene.background = new THREE.Color(0x20242c);
scene.environment = new THREE.PMREMGenerator(renderer).fromScene(new RoomEnvironment(), 0, 0.1, 100, {
  size: 64,
}).texture;
renderer.toneMapping = THREE.NeutralToneMapping;

const { center, radius } = new THREE.Box3().setFromObject(gltf.scene).getBoundingSphere(new THREE.Sphere());
const camera = new THREE.PerspectiveCamera(50, 1, radius / 200, radius * 50);
camera.position.set(0, 0.3, 1.15).multiplyScalar(radius).add(center);
const controls = Object.assign(new OrbitControls(camera, renderer.domElement), {
  target: center,
  autoRotate: true,
  autoRotateSpeed: 0.6,
});

function resize(): void {
  renderer.setSize(innerWidth, innerHeight, false);
  camera.aspect = innerWidth / innerHeight;
  camera.updateProjectionMatrix();
}
addEventListener('resize', resize);
resize();

await renderer.setAnimationLoop(() => {
  controls.update();
  streaming.update(scene, camera); // +
  renderer.render(scene, camera);
});

setInterval(() => {
  const { residentBytes = 0, fullBytes = 0 } = streaming.streamer?.statistics() ?? {};
  const text = `${(residentBytes / 2 ** 20).toFixed(1)} of ${(fullBytes / 2 ** 20).toFixed(0)} MiB resident. Drag to orbit, scroll to zoom.`;
  (document.querySelector('pre') as HTMLElement).textContent = streaming.streamer ? text : 'WebGL: nothing streams.';
}, 250);
