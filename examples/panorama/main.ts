// A panorama of any size in 32 MiB. `?image=URL` opens an equirectangular image, a .dzi or a IIIF info.json.
import { ThreeStreamer } from 'mipstream/three'; // +
import { OrbitControls } from 'three/addons/controls/OrbitControls.js';
import * as THREE from 'three/webgpu';
import { canvas, isStill, runExample, streams, usesWebGl } from '../shared/page.ts';
import { samplePanoramaUrl } from './sample-panorama.ts';

runExample(async () => {
  const renderer = new THREE.WebGPURenderer({ canvas, forceWebGL: usesWebGl });
  const streaming = streams ? new ThreeStreamer(renderer, { tiles: true, budgetBytes: 32 * 2 ** 20 }) : undefined; // +
  await renderer.init();
  const url = new URLSearchParams(location.search).get('image') ?? (await samplePanoramaUrl());
  const map = await (streaming?.loadTexture(url) ?? new THREE.TextureLoader().loadAsync(url)); // +
  map.colorSpace = THREE.SRGBColorSpace;
  map.wrapS = THREE.RepeatWrapping;
  // On a sphere, since three.js would copy all of a `scene.background` into a cube.
  const sphere = new THREE.Mesh(
    new THREE.SphereGeometry(10, 96, 48).scale(-1, 1, 1),
    new THREE.MeshBasicMaterial({ map }),
  );
  const scene = new THREE.Scene().add(sphere);

  const camera = new THREE.PerspectiveCamera(50);
  camera.position.set(0, -0.001, 0.01);
  const controls = Object.assign(new OrbitControls(camera, canvas), {
    enableZoom: false,
    enablePan: false,
    rotateSpeed: -0.25,
    autoRotate: !isStill,
    autoRotateSpeed: 0.1,
  });
  canvas.addEventListener('wheel', ({ deltaY }) => {
    camera.fov = THREE.MathUtils.clamp(camera.fov * 1.001 ** deltaY, 1, 100);
    controls.rotateSpeed = -camera.fov / 200;
  });

  await renderer.setAnimationLoop(() => {
    if (canvas.width !== innerWidth || canvas.height !== innerHeight) renderer.setSize(innerWidth, innerHeight, false);
    camera.aspect = innerWidth / innerHeight;
    camera.updateProjectionMatrix();
    controls.update();
    renderer.render(scene, camera);
  });
  return () => streaming?.streamer;
});
