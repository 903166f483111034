import { ThreeStreamer } from 'mipstream/three';
import { PMREMGenerator, WebGLRenderer } from 'three';
import { EffectComposer } from 'three/addons/postprocessing/EffectComposer.js';
import { OutputPass } from 'three/addons/postprocessing/OutputPass.js';
import { RenderPass } from 'three/addons/postprocessing/RenderPass.js';
import { pass } from 'three/tsl';
import * as THREE from 'three/webgpu';
import { ThreeApp } from '../../../bench/three-app.ts';

const CLASSIC_MATERIALS = /^(Mesh(Basic|Lambert|Phong|Standard|Physical|Toon|Matcap|Depth|Normal)|Sprite)Material$/;

export async function start(canvas, options) {
  const isClassic = options.webgl === 'webgl';
  const given = isClassic
    ? new WebGLRenderer({ canvas })
    : new THREE.WebGPURenderer({ canvas, forceWebGL: Boolean(options.webgl), antialias: options.antialias });
  const app = new ThreeApp(canvas, { ...options, renderer: given });
  const { scene, camera, sun } = app;
  let { renderer } = app;
  renderer.setSize(canvas.width, canvas.height);
  await renderer.init?.();
  return Object.assign(app, {
    own: { THREE, sun, PMREMGenerator: isClassic ? PMREMGenerator : THREE.PMREMGenerator },
    resize: (side) => renderer.setPixelRatio(side / renderer.getSize(new THREE.Vector2()).x),
    async addPicture(url, own) {
      const map = await app.loadTexture(url, own);
      scene.add(
        new THREE.Mesh(new THREE.PlaneGeometry(1, 1).translate(0, 0, -1), new THREE.MeshBasicMaterial({ map })),
      );
    },
    startStreaming() {
      app.streaming = new ThreeStreamer(renderer, options.streaming);
    },
    /** Three cannot change its device, so an app makes a new renderer. */
    async loseDevice() {
      renderer.onDeviceLost = () => {};
      app.device.destroy();
      await app.device.lost;
      renderer = app.renderer = await new THREE.WebGPURenderer({ canvas }).init();
      app.streaming?.setRenderer(renderer);
    },
    /** Three's shared nodes hold the last material that they were drawn with, and so its maps. */
    async flushCaches() {
      const map = Object.assign(new THREE.DataTexture(new Uint8Array(4), 1, 1), { needsUpdate: true });
      const mesh = new THREE.Mesh(
        new THREE.PlaneGeometry().translate(0, 0, -1),
        new THREE.MeshStandardMaterial({ map }),
      );
      scene.add(mesh);
      await app.frame();
      mesh.removeFromParent();
    },
    /** Names a scene in one update, and drops it. */
    nameOtherScene: (onMade) => app.streaming.update(onMade(new THREE.Scene()), camera),
    moveMeshes(z) {
      for (const mesh of app.meshes()) mesh.position.z = z;
    },
    cloneMaterials() {
      for (const mesh of app.meshes()) {
        const { map } = mesh.material;
        mesh.material = Object.assign(mesh.material.clone(), { map: map.clone() });
        map.dispose();
      }
    },
    addShadows() {
      renderer.shadowMap.enabled = sun.castShadow = true;
      sun.shadow.mapSize.set(2048, 2048);
      Object.assign(sun.shadow.camera, { left: -1.5, right: 1.5, top: 1.5, bottom: -1.5 });
      for (const mesh of app.meshes()) mesh.castShadow = mesh.receiveShadow = true;
    },
    addInset({ position, target }) {
      const inset = new THREE.PerspectiveCamera(90, 1, 0.05, 200);
      inset.position.fromArray(position);
      inset.lookAt(...target);
      app.draw = () => {
        for (const [each, side] of [
          [camera, canvas.width],
          [inset, canvas.width / 2],
        ]) {
          renderer.setScissorTest(true);
          renderer.setViewport(0, 0, side, side);
          renderer.setScissor(0, 0, side, side);
          renderer.render(scene, each);
        }
      };
    },
    addPostProcessing() {
      const pipeline = isClassic
        ? new EffectComposer(renderer)
        : new THREE.RenderPipeline(renderer, pass(scene, camera).mul(0.9));
      if (isClassic) for (const each of [new RenderPass(scene, camera), new OutputPass()]) pipeline.addPass(each);
      app.draw = () => pipeline.render();
    },
    /** Squares of 30 pixels that each show an eighth of a map's width. */
    async addEveryMaterial(url) {
      const kinds = Object.entries({ ...THREE }).filter(([name]) => CLASSIC_MATERIALS.test(name));
      for (const [at, [name, Material]] of kinds.entries()) {
        const map = await app.loadTexture(url, { name });
        map.repeat.setScalar(1 / 8);
        const slots = {
          MeshNormalMaterial: ['normalMap'],
          MeshPhysicalMaterial: ['map', 'normalMap', 'clearcoatMap', 'sheenColorMap'],
        };
        const material = new Material(Object.fromEntries((slots[name] ?? ['map']).map((slot) => [slot, map])));
        // Otherwise it has no use for its map.
        if (material.isMeshDepthMaterial) material.alphaTest = 0.1;
        if (material.isMeshPhysicalMaterial)
          Object.assign(material, { clearcoat: 1, sheen: 1, iridescence: 1, anisotropy: 1 });
        const object = material.isSpriteMaterial
          ? new THREE.Sprite(material)
          : new THREE.Mesh(new THREE.PlaneGeometry(), material);
        object.scale.setScalar(30 / 128);
        scene.add(
          object
            .translateX(0.3 * (at % 4) - 0.45)
            .translateY(0.3 * (at >> 2) - 0.3)
            .translateZ(-1),
        );
      }
    },
    /** As WebXR does: an array camera, with a viewport for each eye. */
    useTwoEyes() {
      const eyes = [32, 64].map((side, at) =>
        Object.assign(camera.clone(), { viewport: new THREE.Vector4(128 * at, 0, side, side) }),
      );
      for (const eye of eyes) eye.updateMatrixWorld();
      const both = new THREE.ArrayCamera(eyes).copy(camera);
      app.update = (seconds) => app.streaming.update(scene, both, seconds);
      app.draw = () => renderer.render(scene, both);
    },
  });
}
