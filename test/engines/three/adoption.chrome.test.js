// Adoption rests on three's private members, so these run on each of its releases.
import { expect, inject, test } from 'vitest';
import { expectStreamed, useOwnApps } from '../../support/own-app-suite.js';
import { pageOnRelease, testPages } from '../../support/test-pages.js';

const OTHER_ENGINES = [/^(@babylonjs|@react-three|@playcanvas|playcanvas|react)/];
const { compare } = useOwnApps(() => {
  const release = inject('threeRelease');
  return release ? pageOnRelease('own-apps.html', 'three', `three-r${release}`, OTHER_ENGINES) : testPages();
});

test.each(['three', 'three on WebGL'])(
  'in %s, a streamer that comes late takes up the textures, follows a new image, and gives them back [long]',
  async (host) => {
    const steps = [
      () => void app.addStreamer(app.renderer),
      async () => {
        const image = await new app.THREE.ImageLoader().loadAsync(`${base}/nz.png`);
        Object.assign(app.meshes[0].material.map, { image, needsUpdate: true });
      },
      () => streaming?.dispose(),
    ];
    const { looks } = await compare(host, 'TextureLoader, with no streamer yet', { steps });
    for (const look of looks.slice(1, 3)) expectStreamed(look);
    expect(looks.map(({ levels }) => levels)).toEqual([[], [2, 2, 2], [2, 2, 2], []]);
    expect(looks[3].imageBytes).toBe(looks[3].plain.imageBytes);
  },
);

test.each(['three', 'three on WebGL'])(
  'in %s, it also takes up a background, which no mesh has [long]',
  async (host) => {
    const steps = [() => void app.addStreamer(app.renderer)];
    expectStreamed((await compare(host, 'CubeTextureLoader, with no streamer yet', { steps })).looks[1]);
  },
);

test('a cube streams [long]', async () => {
  expectStreamed((await compare('three', 'CubeTextureLoader')).looks[0]);
});
