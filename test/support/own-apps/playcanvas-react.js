import { Application, Entity } from '@playcanvas/react';
import { Camera, Light, Render } from '@playcanvas/react/components';
import { useApp, useMaterial, useModel, useTexture } from '@playcanvas/react/hooks';
import { createElement as h, useEffect, useLayoutEffect } from 'react';
import { createRoot } from 'react-dom/client';

export const APPS = {
  async '@playcanvas/react'({ canvas, base, addStreamer }) {
    const root = Object.assign(document.createElement('div'), { style: 'height: 100vh' });
    canvas.replaceWith(root);
    function Streaming() {
      const app = useApp();
      useLayoutEffect(() => {
        const streaming = addStreamer(app);
        return () => streaming?.dispose();
      }, [app]);
    }
    function Scene({ onLoad }) {
      const [{ asset: model }, { asset: image }] = [useModel(`${base}/square.glb`), useTexture(`${base}/b.jpg`)];
      const material = useMaterial({ diffuseMap: image?.resource });
      useEffect(() => void (model && image && onLoad()));
      return h(
        Entity,
        null,
        h(Entity, { position: [0, 0, 2.2] }, h(Camera, { fov: 90 })),
        h(Entity, { rotation: [90, 0, 0] }, h(Light, { type: 'directional' })),
        model && h(Entity, { position: [-1.05, 0, 0] }, h(Render, { type: 'asset', asset: model })),
        image &&
          h(
            Entity,
            { position: [1.05, 0, 0], rotation: [90, 0, 0], scale: [2, 2, 2] },
            h(Render, { type: 'plane', material }),
          ),
      );
    }
    await new Promise((onLoad) => {
      const props = { deviceTypes: ['webgpu'], graphicsDeviceOptions: { antialias: false } };
      createRoot(root).render(h(Application, props, h(Streaming), h(Scene, { onLoad })));
    });
    return {};
  },
};
