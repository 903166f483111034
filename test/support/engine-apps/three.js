import { pass } from 'three/tsl';
import * as THREE from 'three/webgpu';
import { ThreeApp } from '../../../bench/three-app.ts';

export async function start(canvas, options) {
  const app = new ThreeApp(canvas, options);
  const { renderer, scene, camera, sun } = app;
  await renderer.init();
  return Object.assign(app, {
    async addPicture(url, own) {
      const map = await app.loadTexture(url, own);
      scene.add(
        new THREE.Mesh(new THREE.PlaneGeometry(1, 1).translate(0, 0, -1), new THREE.MeshBasicMaterial({ map })),
      );
    },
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
