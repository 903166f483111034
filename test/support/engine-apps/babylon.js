import * as BABYLON from '@babylonjs/core';
import '@babylonjs/loaders/glTF/2.0/index.js';
import { BabylonStreamer } from 'mipstream/babylon';
import { useLocalDecoders } from '../../../examples/babylon/decoders.ts';

const vectorOf = (parts) => BABYLON.Vector3.FromArray(parts);
useLocalDecoders();

export async function start(
  canvas,
  { streaming: options, webgl, isWebGl1, isLate, isLeftHanded, usesBundles, anisotropy, antialias = false },
) {
  const engine = webgl
    ? new BABYLON.Engine(canvas, false, { disableWebGL2Support: isWebGl1 })
    : new BABYLON.WebGPUEngine(canvas, { antialias });
  if (isLate) await engine.initAsync?.();
  let streaming = options ? new BabylonStreamer(engine, options) : undefined;
  if (!isLate) await engine.initAsync?.();
  if (usesBundles) engine.compatibilityMode = false;
  const scene = new BABYLON.Scene(engine);
  scene.useRightHandedSystem = !isLeftHanded;
  // In a left-handed scene, the loader mirrors a model along x.
  const placeOf = ([x, y, z]) => vectorOf([isLeftHanded ? -x : x, y, z]);
  const sun = Object.assign(new BABYLON.DirectionalLight('sun', placeOf([-3, -9, -6]), scene), { intensity: 2 });
  Object.assign(new BABYLON.HemisphericLight('sky', vectorOf([0, 1, 0]), scene), { intensity: 0.6 }).groundColor.set(
    1,
    1,
    1,
  );
  const camera = new BABYLON.FreeCamera('camera', vectorOf([0, 0, 0]), scene);
  const look = (eye, { position, target, fovY = 90 }, minZ = eye.minZ, maxZ = eye.maxZ) => {
    Object.assign(eye, { position: placeOf(position), fov: (fovY * Math.PI) / 180, minZ, maxZ });
    eye.setTarget(placeOf(target));
  };
  const meshes = () => scene.meshes.filter((mesh) => mesh.material);
  const loadTexture = (url, own) => streaming?.loadTexture(url, scene, own) ?? new BABYLON.Texture(url, scene, own);
  return {
    streaming,
    own: { BABYLON, engine, scene, camera, sun },
    resize: (side) => engine.setSize(side, side),
    update: (seconds) => streaming?.update(scene, camera, seconds),
    draw() {
      engine.beginFrame();
      scene.render(true, true);
      engine.endFrame();
    },
    whenCompiled: () => scene.whenReadyAsync(true),
    look: (...parts) => look(camera, ...parts),
    bounds() {
      const { min, max } = scene.getWorldExtends((mesh) => mesh.material !== null);
      return { center: min.add(max).scale(0.5).asArray(), radius: max.subtract(min).length() / 2 };
    },
    async loadGltf(url) {
      const container = await BABYLON.LoadAssetContainerAsync(url, scene, {
        pluginOptions: { gltf: { animationStartMode: 0 } },
      });
      container.addAllToScene();
      for (const texture of container.textures) if (anisotropy) texture.anisotropicFilteringLevel = anisotropy;
      return () => container.dispose();
    },
    async addPicture(url, own) {
      const material = Object.assign(new BABYLON.StandardMaterial('picture', scene), {
        disableLighting: true,
        backFaceCulling: false,
      });
      material.emissiveTexture = await loadTexture(url, own);
      Object.assign(BABYLON.CreatePlane('picture', {}, scene), { material }).bakeTransformIntoVertices(
        BABYLON.Matrix.Translation(0, 0, -1),
      );
    },
    /** Those that no glTF has. */
    async addEveryMaterial(url) {
      const map = await loadTexture(url);
      const slots = (names) => Object.fromEntries(names.split(' ').map((name) => [`${name}Texture`, map]));
      const materials = [
        Object.assign(new BABYLON.StandardMaterial('all'), slots('diffuse ambient opacity emissive specular lightmap')),
        Object.assign(new BABYLON.StandardMaterial('deep'), slots('diffuse bump'), {
          useParallax: true,
          useParallaxOcclusion: true,
        }),
        Object.assign(new BABYLON.PBRSpecularGlossinessMaterial('glossy'), slots('diffuse specularGlossiness')),
        Object.assign(new BABYLON.BackgroundMaterial('ground'), slots('diffuse')),
        Object.assign(new BABYLON.OpenPBRMaterial('open'), slots('baseColor')),
        BABYLON.NodeMaterial.CreateDefault('nodes', scene),
      ];
      for (const material of materials)
        Object.assign(BABYLON.CreateBox('box', { size: 0.1 }), { material }).position.z = -1;
      new BABYLON.Sprite('sprite', new BABYLON.SpriteManager('sprites', url, 1, 64, scene)).position.z = -1;
      Object.assign(new BABYLON.ParticleSystem('sparks', 10), { particleTexture: map, manualEmitCount: 5 }).start();
      new BABYLON.GlowLayer('glow', scene);
      new BABYLON.Layer('backdrop', url, scene);
    },
    moveMeshes(z) {
      for (const mesh of meshes()) mesh.position.z = z;
    },
    cloneMaterials() {
      for (const mesh of meshes()) {
        const old = mesh.material;
        mesh.material = old.clone('copy', false);
        old.dispose(false, true);
      }
    },
    addShadows() {
      const generator = new BABYLON.ShadowGenerator(2048, Object.assign(sun, { position: placeOf([3, 9, 6]) }));
      for (const mesh of meshes()) generator.addShadowCaster(Object.assign(mesh, { receiveShadows: true }));
    },
    addInset(view) {
      const inset = new BABYLON.FreeCamera('inset', vectorOf([0, 0, 0]), scene);
      look(inset, view, 0.05, 200);
      inset.viewport = new BABYLON.Viewport(0, 0, 0.5, 0.5);
      scene.activeCameras = [camera, inset];
    },
    addPostProcessing: () => void new BABYLON.FxaaPostProcess('smooth', 1, camera),
    async loseDevice() {
      const restored = new Promise((resolve) => engine.onContextRestoredObservable.addOnce(resolve));
      gpuSpy.devices.at(-1).destroy();
      await restored;
    },
    startStreaming() {
      streaming = this.streaming = new BabylonStreamer(engine, options);
    },
    stopStreaming() {
      streaming.dispose();
      streaming = this.streaming = undefined;
    },
    async addCrowd(urls, places) {
      const textures = await Promise.all(urls.map((url) => loadTexture(url, { useSRGBBuffer: true })));
      const materials = textures.map((albedoTexture) =>
        Object.assign(new BABYLON.PBRMaterial('box', scene), { albedoTexture, metallic: 0, roughness: 1 }),
      );
      const box = BABYLON.CreateBox('box', {}, scene);
      const boxes = places.map(({ position, material }) =>
        Object.assign(box.clone(), {
          position: vectorOf(position),
          material: materials[material],
          alwaysSelectAsActiveMesh: true,
        }),
      );
      box.dispose();
      return (index, radians) => void boxes[index].rotation.set(0, radians, 0);
    },
  };
}
