import { PlayCanvasStreamer } from 'mipstream/playcanvas';
import * as pc from 'playcanvas';
import { useLocalDecoders } from '../../../examples/playcanvas/decoders.ts';

export async function start(canvas, { streaming: options, webgl, isLate, anisotropy, antialias = false }) {
  useLocalDecoders();
  const graphicsDevice = await pc.createGraphicsDevice(canvas, {
    deviceTypes: [webgl ? 'webgl2' : 'webgpu'],
    antialias,
  });
  const app = new pc.Application(canvas, { graphicsDevice });
  const draw = () => {
    app.update(0);
    app.render();
  };
  const add = (components) => {
    const entity = new pc.Entity();
    for (const [name, data] of Object.entries(components)) entity.addComponent(name, data);
    app.root.addChild(entity);
    return entity;
  };
  const look = (eye, { position, target, fovY = 90 }, nearClip = eye.camera.nearClip, farClip = eye.camera.farClip) => {
    eye.setPosition(...position);
    eye.lookAt(...target);
    Object.assign(eye.camera, { fov: fovY, nearClip, farClip });
  };
  const camera = add({ camera: {} });
  camera.camera.requestSceneColorMap(true);
  const sun = add({ light: { type: 'directional', intensity: 1 } });
  sun.setEulerAngles(40, 25, 0);
  app.scene.ambientLight.set(0.6, 0.6, 0.6);
  if (isLate) draw();
  let streaming = options ? new PlayCanvasStreamer(app, options) : undefined;
  const parts = () => app.root.findComponents('render').flatMap(({ meshInstances }) => meshInstances);
  const load = (type, url, data) =>
    new Promise((resolve, reject) => {
      const asset = new pc.Asset(url, type, { url }, data);
      asset.once('load', resolve);
      asset.once('error', (error) => reject(new Error(error)));
      app.assets.add(asset);
      app.assets.load(asset);
    });
  const loadTexture = async (url, own) =>
    streaming?.loadTexture(url, { srgb: true, ...own }) ?? (await load('texture', url, { srgb: true })).resource;
  const materialOf = (properties) => {
    const material = Object.assign(new pc.StandardMaterial(), properties);
    material.update();
    return material;
  };
  return {
    streaming,
    own: { pc, app, add, sun, loadTexture },
    resize: (side) => graphicsDevice.setResolution(side, side),
    update: (seconds) => streaming?.update(camera.camera, seconds),
    draw,
    look: (...given) => look(camera, ...given),
    bounds() {
      const [first, ...others] = parts().map(({ aabb }) => aabb.clone());
      for (const other of others) first.add(other);
      return { center: first.center.toArray(), radius: first.halfExtents.length() };
    },
    async loadGltf(url) {
      const asset = await load('container', url);
      const model = asset.resource.instantiateRenderEntity();
      app.root.addChild(model);
      for (const { resource } of asset.resource.textures) if (anisotropy) resource.anisotropy = anisotropy;
      return () => {
        model.destroy();
        asset.unload();
      };
    },
    async addPicture(url, own) {
      const material = materialOf({
        emissiveMap: await loadTexture(url, own),
        emissive: pc.Color.WHITE,
        diffuse: pc.Color.BLACK,
      });
      const picture = add({ render: { type: 'plane', material } });
      picture.setPosition(0, 0, -1);
      picture.setEulerAngles(90, 0, 0);
    },
    /** Those that no glTF has. */
    async addEveryMaterial(url) {
      const map = await loadTexture(url);
      for (const slots of [
        'diffuse normal height',
        'diffuse diffuseDetail normal normalDetail',
        'light gloss opacity',
      ]) {
        const material = materialOf(Object.fromEntries(slots.split(' ').map((name) => [`${name}Map`, map])));
        add({ render: { type: 'box', material } }).setPosition(0, 0, -3);
      }
      add({ particlesystem: { colorMap: map, preWarm: true } }).setPosition(0, 0, -3);
      add({ element: { type: 'image', texture: map } }).setPosition(0, 0, -90);
    },
    moveMeshes(z) {
      for (const { node } of parts()) node.setLocalPosition(0, 0, z);
    },
    cloneMaterials() {
      for (const part of parts()) part.material = part.material.clone();
    },
    addShadows: () =>
      void Object.assign(sun.light, {
        castShadows: true,
        shadowResolution: 2048,
        shadowDistance: 4,
        normalOffsetBias: 0.02,
      }),
    addInset: (view) => look(add({ camera: { rect: new pc.Vec4(0, 0, 0.5, 0.5), priority: 1 } }), view, 0.05, 200),
    addPostProcessing() {
      const frame = new pc.CameraFrame(app, camera.camera);
      frame.rendering.sceneDepthMap = true;
      frame.update();
    },
    async loseDevice() {
      gpuSpy.devices.at(-1).destroy();
      // PlayCanvas takes a device that was destroyed to be meant so.
      await graphicsDevice.handleDeviceLost({ reason: 'unknown' });
    },
    startStreaming() {
      streaming = this.streaming = new PlayCanvasStreamer(app, options);
    },
    stopStreaming() {
      streaming.dispose();
      streaming = this.streaming = undefined;
    },
    async addCrowd(urls, places) {
      const materials = (await Promise.all(urls.map((url) => loadTexture(url)))).map((diffuseMap) =>
        materialOf({ diffuseMap }),
      );
      const boxes = places.map(({ position, material }) => {
        const box = add({ render: { type: 'box', material: materials[material] } });
        box.setPosition(...position);
        box.render.meshInstances[0].cull = false;
        return box;
      });
      return (index, radians) => void boxes[index].setLocalEulerAngles(0, radians * pc.math.RAD_TO_DEG, 0);
    },
  };
}
