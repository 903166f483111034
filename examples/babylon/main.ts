// An ordinary Babylon.js app. The lines marked with a + are all that streaming takes.
import {
  AppendSceneAsync,
  ArcRotateCamera,
  Color4,
  DirectionalLight,
  Engine,
  EquiRectangularCubeTexture,
  Scene,
  SceneLoaderFlags,
  Vector3,
  WebGPUEngine,
} from '@babylonjs/core';
import '@babylonjs/loaders/glTF/2.0/index.js';
import { BabylonStreamer } from 'mipstream/babylon'; // +
import {
  BACKGROUND,
  canvas,
  FOV_DEGREES,
  isStill,
  runExample,
  sceneUrl,
  streams,
  studio,
  usesWebGl,
  viewpointFor,
} from '../shared/page.ts';
import { useLocalDecoders } from './decoders.ts';

runExample(async () => {
  useLocalDecoders();
  SceneLoaderFlags.ShowLoadingScreen = false;
  const engine =
    !usesWebGl && (await WebGPUEngine.IsSupportedAsync)
      ? new WebGPUEngine(canvas, { antialias: true, enableAllFeatures: true })
      : new Engine(canvas, true);
  const streaming = streams ? new BabylonStreamer(engine, { adopt: true, budgetBytes: 128 * 2 ** 20 }) : undefined; // +
  if (engine instanceof WebGPUEngine) await engine.initAsync();

  const scene = Object.assign(new Scene(engine), { useRightHandedSystem: true, animationsEnabled: !isStill });
  scene.clearColor = new Color4(...BACKGROUND, 1);
  scene.environmentTexture = new EquiRectangularCubeTexture(studio().toDataURL(), scene, 64);
  new DirectionalLight('sun', new Vector3(-3, -6, -5), scene).intensity = 1.5;
  const camera = new ArcRotateCamera('camera', 0, 0, 1, Vector3.Zero(), scene);
  const url = await sceneUrl();
  await AppendSceneAsync(url, scene, url.startsWith('blob:') ? { pluginExtension: '.glb' } : {});

  const { min, max } = scene.getWorldExtends((mesh) => mesh.getTotalVertices() > 0);
  const [center, size] = [Vector3.Center(min, max), max.subtract(min)];
  const radius = size.length() / 2;
  Object.assign(camera, {
    fov: (FOV_DEGREES * Math.PI) / 180,
    minZ: radius / 200,
    maxZ: radius * 50,
    wheelDeltaPercentage: 0.01,
  });
  camera.setTarget(center);
  camera.setPosition(Vector3.FromArray(viewpointFor(size.asArray())).scale(radius).add(center));
  camera.attachControl();
  camera.useAutoRotationBehavior = !isStill;

  addEventListener('resize', () => engine.resize());
  engine.runRenderLoop(() => scene.render());
  await scene.whenReadyAsync(true);
  return () => streaming?.streamer;
});
