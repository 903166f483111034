// `compress` and `tolerance` against plain three.js, for maps whose use magnifies what they lose.
import { describe, expect, test } from 'vitest';
import { isFirefox } from '../../support/browser.js';
import { imageOf } from '../../support/texture-files.js';
import { useThreePage } from '../../support/three-suite.js';

const png = (texelAt) => imageOf(256, 256, texelAt).png().toBuffer();
const slats = (x) => (x % 4 < 2 ? 2 : 4);
const { inApp, twins } = useThreePage(async () => ({
  // It leans by a step or two, and its blue never leaves 255.
  'gentle.png': await png((x, y) =>
    [128 + 9 * Math.sin(x / 23), 128 + 9 * Math.sin(y / 17 + x / 40), 255, 255].map(Math.round),
  ),
  'heights.png': await png((x, y) =>
    [(97 * x + 211 * y) >> 8, (97 * x + 211 * y) & 255, 0, 255].map((byte) => byte & 255),
  ),
  'smooth.png': await png((x, y) => [x, y, (x + y) >> 1, 255]),
  'slats.png': await png((x) => [slats(x), slats(x), slats(x), 255]),
  'dim.png': await png((x, y) => [(x * y) % 7, (x + 3 * y) % 5, (x ^ y) % 6, 255]),
  'tinted.png': await png((x, y) => [100 + (x >> 3), 102 + (x >> 3), 100 + (x >> 3) + 3 * (y >> 7), 255]),
}));

const COMPRESS = { streaming: { compress: true }, startsSharp: true };

describe('compress', () => {
  twins(
    'keeps the highlights of a gentle normal map smooth',
    { ...COMPRESS, levels: { 'gentle.png': 0 }, psnr: 37 },
    async (app) => {
      const normalMap = await app.load('gentle.png', { usage: 'normal' });
      app.square(new THREE.MeshStandardMaterial({ normalMap, metalness: 1, roughness: 0.2 }), { side: 6 });
      for (const x of [-0.3, 0, 0.3])
        app.scene
          .add(Object.assign(new THREE.DirectionalLight(), { intensity: 0.2 }))
          .children.at(-1)
          .position.set(x, x, 1);
    },
  );

  const EXACT = { ...COMPRESS, psnr: 99, messages: [expect.stringContaining('stays uncompressed')] };
  twins('leaves alone what is sampled with NEAREST', { ...EXACT, levels: { 'heights.png': 0 } }, async (app) => {
    app.square(await app.load('heights.png', { magFilter: THREE.NearestFilter, minFilter: THREE.NearestFilter }), {
      side: 6,
    });
  });

  twins('leaves alone data that only a node reads', { ...EXACT, levels: { 'smooth.png': 0 } }, async (app) => {
    const height = TSL.texture(await app.load('smooth.png', { usage: 'data' }));
    app.square(new THREE.MeshBasicNodeMaterial({ colorNode: height.r.mul(256).add(height.g).mul(0.3).fract() }), {
      side: 6,
    });
  });

  twins('leaves alone dark baked light', { ...EXACT, levels: { 'dim.png': 0 } }, async (app) => {
    app.square(
      new THREE.MeshBasicMaterial({ lightMap: await app.load('dim.png', {}), lightMapIntensity: 16 * Math.PI }),
      { side: 6 },
    );
  });

  twins('keeps a faint tint', { ...COMPRESS, levels: { 'tinted.png': 0 }, psnr: 50 }, async (app) => {
    app.square(await app.load('tinted.png', {}), { side: 6 });
  });

  test('gives a map up as soon as its use calls for that, says why, and downloads nothing again', async () => {
    const result = await inApp(async (app) => {
      const notices = [];
      let downloads = 0;
      const counted = (url, init) => ++downloads && fetch(url, init);
      app.restartStreaming({ compress: true, fetch: counted, onNotice: ({ message }) => notices.push(message) });
      const maps = await Promise.all([{}, {}, {}, { lossless: true }].map((own) => app.load('smooth.png', own)));
      const [kept, nearest, steep] = maps;
      const material = new THREE.MeshStandardMaterial({
        roughnessMap: kept,
        metalnessMap: nearest,
        bumpMap: steep,
        aoMap: maps[3],
      });
      app.square(material);
      const areCompressed = async () => {
        await app.settle();
        return maps.map((map) => app.levelOf(map, 'gpuTexture').format !== 'rgba8unorm');
      };
      const before = await areCompressed();
      Object.assign(nearest, { magFilter: THREE.NearestFilter, needsUpdate: true });
      material.bumpScale = 20;
      return { before, after: await areCompressed(), downloads, notices: notices.join() };
    });
    expect(result).toMatchObject({
      before: [true, true, true, false],
      after: [true, false, false, false],
      downloads: 4,
    });
    for (const cause of [/set to be lossless/, /NEAREST/, /would magnify/]) expect(result.notices).toMatch(cause);
  });

  // Firefox has none of those features.
  test.skipIf(isFirefox)(
    "a renderer that starts after the streamer is made has the adapter's features that help",
    async () => {
      const result = await inApp(async () => {
        const { requestAdapter } = navigator.gpu;
        const renderer = new THREE.WebGPURenderer();
        const streaming = new ThreeStreamer(renderer);
        const { features } = (await renderer.init()).backend.device;
        const offered = (await navigator.gpu.requestAdapter()).features;
        streaming.dispose();
        await renderer.dispose();
        const [has, isOffered] = [features, offered].map((each) => each.has('texture-component-swizzle'));
        return { has, isOffered, isRestored: navigator.gpu.requestAdapter === requestAdapter };
      });
      expect(result).toEqual({ has: true, isOffered: true, isRestored: true });
    },
  );
});

describe('tolerance', () => {
  const TOLERANT = { streaming: { tolerance: 1 } };
  twins('keeps the slats of a bright light map', { ...TOLERANT, levels: { 'slats.png': 0 }, psnr: 50 }, async (app) => {
    const lightMap = await app.load('slats.png', {});
    app.square(new THREE.MeshBasicMaterial({ lightMap, lightMapIntensity: 16 * Math.PI }), { side: 6 });
  });

  test('leaves out nothing of a map that is sampled with NEAREST, or is set to be lossless', async () => {
    const levels = await inApp(
      async (app) => {
        const own = [{}, { magFilter: THREE.NearestFilter }, { lossless: true }];
        const maps = await Promise.all(own.map((each) => app.load('smooth.png', { usage: 'color', ...each })));
        for (const [at, map] of maps.entries())
          app.square(map, { side: 6, y: 3.5 - at, z: at / 1000 }).position.y = -2 - at * 0.7;
        await app.settle();
        return maps.map((map) => app.levelOf(map));
      },
      { tolerance: 1 },
    );
    expect(levels).toEqual([2, 0, 0]);
  });

  test.each([
    ['aoMap', 'aoMapIntensity', 0.01, 200],
    ['lightMap', 'lightMapIntensity', 0.01, 500],
    ['bumpMap', 'bumpScale', 0.01, 50],
    ['emissiveMap', 'emissiveIntensity', 0.01, 500],
    ['thicknessMap', 'thickness', 0.5, 100],
  ])('a still view follows the factor of its %s, up and down', async (slot, factor, weak, strong) => {
    const levels = await inApp(
      `(app) => (${async (app, slot, factor, values) => {
        const map = await app.load('slats.png', {
          colorSpace: /light|emissive/.test(slot) ? THREE.SRGBColorSpace : '',
        });
        const transmission = slot === 'thicknessMap' ? 0.5 : 0;
        const material = new THREE.MeshPhysicalMaterial({ [slot]: map, emissive: 0xffffff, transmission });
        app.square(material, { side: 6 });
        app.scene.add(new THREE.AmbientLight(), new THREE.DirectionalLight());
        const seen = [];
        for (const value of values) {
          material[factor] = value;
          await app.settle();
          seen.push(app.levelOf(map));
        }
        return seen;
      }})(app, ...${JSON.stringify([slot, factor, [weak, strong, weak]])})`,
      { tolerance: 1 },
    );
    expect(levels).toEqual([2, 0, 2]);
  });
});
