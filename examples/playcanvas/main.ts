// An ordinary PlayCanvas app. The lines marked with a + are all that streaming takes.
import { PlayCanvasStreamer } from 'mipstream/playcanvas'; // +
import * as pc from 'playcanvas';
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
  const graphicsDevice = await pc.createGraphicsDevice(canvas, { deviceTypes: [usesWebGl ? 'webgl2' : 'webgpu'] });
  const app = new pc.Application(canvas, { graphicsDevice });
  const streaming = streams ? new PlayCanvasStreamer(app, { adopt: true, budgetBytes: 128 * 2 ** 20 }) : undefined; // +
  app.setCanvasResolution(pc.RESOLUTION_AUTO);

  const url = await sceneUrl();
  const model = await new Promise<pc.Entity>((resolve, reject) =>
    app.assets.loadFromUrl(url, 'container', (error, asset) =>
      error || !asset ? reject(error) : resolve((asset.resource as pc.ContainerResource).instantiateRenderEntity()),
    ),
  );
  const panorama = new pc.Texture(graphicsDevice, {
    projection: pc.TEXTUREPROJECTION_EQUIRECT,
    width: 256,
    height: 128,
  });
  panorama.setSource(studio());
  app.scene.envAtlas = pc.EnvLighting.generateAtlas(panorama, {
    size: 256,
    numReflectionSamples: 64,
    numAmbientSamples: 128,
  });
  const [camera, sun] = [new pc.Entity(), new pc.Entity()];
  sun.addComponent('light', { type: 'directional', intensity: 0.6 });
  sun.setEulerAngles(45, 30, 0);
  for (const entity of [model, camera, sun]) app.root.addChild(entity);

  const parts = (model.findComponents('render') as pc.RenderComponent[]).flatMap(({ meshInstances }) => meshInstances);
  const box = parts[0].aabb.clone();
  for (const { aabb } of parts) box.add(aabb);
  const radius = box.halfExtents.length();
  camera.addComponent('camera', {
    fov: FOV_DEGREES,
    nearClip: radius / 200,
    farClip: radius * 50,
    clearColor: new pc.Color(...BACKGROUND),
    toneMapping: pc.TONEMAP_NEUTRAL,
    layers: [pc.LAYERID_WORLD, pc.LAYERID_DEPTH],
  });
  camera.camera?.requestSceneColorMap(true);

  const [, up, back] = viewpointFor(box.halfExtents.toArray());
  const orbit = { yaw: 0, pitch: -Math.atan2(up, back) * pc.math.RAD_TO_DEG, distance: radius * Math.hypot(up, back) };
  canvas.addEventListener('pointermove', ({ buttons, movementX, movementY }) => {
    if (buttons)
      Object.assign(orbit, {
        yaw: orbit.yaw - movementX / 4,
        pitch: pc.math.clamp(orbit.pitch - movementY / 4, -89, 89),
      });
  });
  canvas.addEventListener(
    'wheel',
    ({ deltaY }) => Object.assign(orbit, { distance: orbit.distance * 1.001 ** deltaY }),
    { passive: true },
  );
  app.on('update', (seconds: number) => {
    if (!isStill) orbit.yaw -= 3.6 * seconds;
    camera.setEulerAngles(orbit.pitch, orbit.yaw, 0);
    camera.setPosition(box.center);
    camera.translateLocal(0, 0, orbit.distance);
  });
  app.start();
  return () => streaming?.streamer;
});
