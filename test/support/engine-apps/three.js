import { ThreeStreamer } from 'mipstream/three';
import { pass } from 'three/tsl';
import * as THREE from 'three/webgpu';
import { ThreeApp } from '../../../bench/three-app.ts';

export async function start(canvas, options) {
  const app = new ThreeApp(canvas, options);
  const { scene, camera, sun } = app;
  let { renderer } = app;
  await renderer.init();
  return Object.assign(app, {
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
      const pipeline = new THREE.RenderPipeline(renderer, pass(scene, camera).mul(0.9));
      app.draw = () => pipeline.render();
    },
  });
}
