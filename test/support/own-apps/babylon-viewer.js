import { CreateViewerForCanvas } from '@babylonjs/viewer';

export const APPS = {
  async Viewer({ canvas, base, addStreamer }) {
    let scene;
    const viewer = await CreateViewerForCanvas(canvas, {
      engine: 'WebGPU',
      antialias: false,
      onInitialized(details) {
        ({ scene } = details);
        addStreamer(scene.getEngine());
      },
    });
    await viewer.loadModel(`${base}/square.glb`);
    return { viewer, scene, isReady: () => scene.isReady() };
  },
};
