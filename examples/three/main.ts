// An ordinary three.js app. The lines marked with a + are all that streaming takes.
import { ThreeStreamer } from 'mipstream/three'; // +
import { OrbitControls } from 'three/addons/controls/OrbitControls.js';
import { RoomEnvironment } from 'three/addons/environments/RoomEnvironment.js';
import { MeshoptDecoder } from 'three/addons/libs/meshopt_decoder.module.js';
import { DRACOLoader } from 'three/addons/loaders/DRACOLoader.js';
import { GLTFLoader } from 'three/addons/loaders/GLTFLoader.js';
import { KTX2Loader } from 'three/addons/loaders/KTX2Loader.js';
import * as THREE from 'three/webgpu';
import {
  BACKGROUND,
  canvas,
  FOV_DEGREES,
  isStill,
  runExample,
  sceneUrl,
  streams,
  usesWebGl,
  viewpointFor,
} from '../shared/page.ts';

runExample(async () => {
  const renderer = new THREE.WebGPURenderer({ canvas, antialias: true, forceWebGL: usesWebGl });
  const streaming = streams ? new ThreeStreamer(renderer, { adopt: true, budgetBytes: 128 * 2 ** 20 }) : undefined; // +
  await renderer.init();
  const loader = new GLTFLoader().setMeshoptDecoder(MeshoptDecoder).setDRACOLoader(new DRACOLoader());
  if (streaming)
    loader.register(streaming.gltfPlugin); // +
  else loader.setKTX2Loader(new KTX2Loader().detectSupport(renderer));

  const gltf = await loader.loadAsync(await sceneUrl());
  const scene = new THREE.Scene().add(gltf.scene);
  scene.background = new THREE.Color().setRGB(...BACKGROUND, THREE.SRGBColorSpace);
  scene.environment = new THREE.PMREMGenerator(renderer).fromScene(new RoomEnvironment(), 0, 0.1, 100, {
    size: 64,
  }).texture;
  renderer.toneMapping = THREE.NeutralToneMapping;

  const box = new THREE.Box3().setFromObject(gltf.scene);
  const { center, radius } = box.getBoundingSphere(new THREE.Sphere());
  const camera = new THREE.PerspectiveCamera(FOV_DEGREES, 1, radius / 200, radius * 50);
  camera.position
    .fromArray(viewpointFor(box.getSize(new THREE.Vector3()).toArray()))
    .multiplyScalar(radius)
    .add(center);
  const controls = Object.assign(new OrbitControls(camera, canvas), {
    target: center,
    autoRotate: !isStill,
    autoRotateSpeed: 0.6,
  });

  const resize = (): void => {
    renderer.setSize(innerWidth, innerHeight, false);
    camera.aspect = innerWidth / innerHeight;
    camera.updateProjectionMatrix();
  };
  addEventListener('resize', resize);
  resize();

  await renderer.setAnimationLoop(() => {
    controls.update();
    streaming?.update(scene, camera); // +
    renderer.render(scene, camera);
  });
  return () => streaming?.streamer;
});
