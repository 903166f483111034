// An ordinary app with three's `WebGLRenderer`. The lines marked with a + are all that streaming takes.
import { ThreeStreamer } from 'mipstream/three'; // +
import * as THREE from 'three';
import { OrbitControls } from 'three/addons/controls/OrbitControls.js';
import { GLTFLoader } from 'three/addons/loaders/GLTFLoader.js';
import {
  BACKGROUND,
  canvas,
  FOV_DEGREES,
  isStill,
  runExample,
  sceneUrl,
  streams,
  viewpointFor,
} from '../shared/page.ts';

runExample(async () => {
  const renderer = new THREE.WebGLRenderer({ canvas, antialias: true });
  const streaming = streams ? new ThreeStreamer(renderer, { adopt: true, budgetBytes: 128 * 2 ** 20 }) : undefined; // +
  const model = (await new GLTFLoader().loadAsync(await sceneUrl())).scene;
  const sun = new THREE.DirectionalLight(0xffffff, 2).translateY(1).translateZ(3);
  const scene = new THREE.Scene().add(model, sun, new THREE.HemisphereLight(0xffffff, 0x887766, 1.6));
  renderer.setClearColor(new THREE.Color().setRGB(...BACKGROUND, THREE.SRGBColorSpace));

  const box = new THREE.Box3().setFromObject(model);
  const { center: target, radius } = box.getBoundingSphere(new THREE.Sphere());
  const place = new THREE.Vector3(...viewpointFor(box.getSize(new THREE.Vector3()).toArray()));
  const camera = new THREE.PerspectiveCamera(FOV_DEGREES, 1, radius / 200, radius * 50);
  camera.position.copy(target).addScaledVector(place, radius);
  const controls = Object.assign(new OrbitControls(camera, canvas), {
    target,
    autoRotate: !isStill,
    autoRotateSpeed: 0.6,
  });

  renderer.setAnimationLoop(() => {
    if (canvas.width !== innerWidth || canvas.height !== innerHeight) renderer.setSize(innerWidth, innerHeight, false);
    Object.assign(camera, { aspect: innerWidth / innerHeight }).updateProjectionMatrix();
    controls.update();
    renderer.render(scene, camera);
  });
  return () => streaming?.streamer;
});
