// The core cases of every engine on both APIs: levels, blocks, the fade, the budget and a loss.
import { expect, test } from 'vitest';
import { isFirefox } from '../support/browser.js';
import { psnr } from '../support/demo-page.js';
import { describeHosts, expectAlike, IMAGES, load, serveSquares, TRANSFORM } from '../support/engine-scenes.js';
import { useEngines } from '../support/engine-suite.js';
import { squaresScene } from '../support/squares.js';
import { imageOf } from '../support/texture-files.js';

const { gpu, open, compare } = useEngines();
const serve = (...parts) => serveSquares(gpu, ...parts);

const SCENES = [
  [
    'a square, and one behind it',
    [{ baseColor: 'a.png' }, { baseColor: 'b.png', depth: 2, pixels: 100 }],
    { 'a.png': 2, 'b.png': 3 },
  ],
  ['a texture transform [long]', [{ baseColor: { image: 'a.png', extensions: TRANSFORM } }], { 'a.png': 1 }],
  [
    'a second UV set [long]',
    [
      {
        baseColor: 'a.png',
        emissive: { image: 'b.png', texCoord: 1 },
        uv1Scale: 0.25,
        material: { emissiveFactor: [0.3, 0.3, 0.3] },
      },
    ],
    { 'a.png': 2, 'b.png': 0 },
  ],
  [
    'normals and packed data [long]',
    [{ normal: 'normals.png', metallicRoughness: 'b.png', occlusion: 'c.png' }],
    { 'normals.png': 2, 'b.png': 2, 'c.png': 2 },
  ],
  [
    'one image under two samplers [long]',
    [
      { baseColor: { image: 'a.png', sampler: { wrapS: 33648, wrapT: 33071 } }, at: [-64, 0], uvScale: 2 },
      { baseColor: { image: 'a.png', sampler: { magFilter: 9728 } }, at: [64, 0], uvScale: 0.1 },
    ],
    { 'a.png': 0 },
  ],
  [
    'a sampler with no mipmaps [long]',
    [{ baseColor: { image: 'a.png', sampler: { minFilter: 9729 } } }],
    { 'a.png': 0 },
  ],
  [
    'a cut-out, and what its holes show [long]',
    [
      { baseColor: 'wires.png', material: { alphaMode: 'MASK' }, uvScale: 0.25 },
      { baseColor: 'b.png', depth: 2 },
    ],
    { 'wires.png': 0, 'b.png': 2 },
  ],
  [
    'glass, and what it shows [long]',
    [
      {
        baseColor: 'a.png',
        material: { alphaMode: 'BLEND', doubleSided: true, pbrMetallicRoughness: { baseColorFactor: [1, 1, 1, 0.5] } },
      },
      { baseColor: 'b.png', depth: 2 },
    ],
    { 'a.png': 2, 'b.png': 2 },
  ],
];

describeHosts((engine, isWebGl) => {
  // Babylon's own anisotropy of 4 changes nothing on a square that faces the camera.
  test.each(SCENES.filter(([name]) => !isFirefox || /behind|holes|glass/.test(name)))(
    '%s',
    async (_name, squares, levels) => {
      expectAlike(await compare(engine, {}, load, serve(squares)), levels);
    },
  );

  test.each([['KTX2', 'ramp.ktx2', {}], ...(isWebGl ? [] : [['compress', 'ramp.png', { compress: true }]])])(
    'with %s a map is in blocks, and looks like its PNG [long]',
    async (_name, image, streaming) => {
      const pictures = [];
      for (const [baseColor, options] of [
        ['ramp.png', false],
        [image, streaming],
      ]) {
        const page = await open(engine, { streaming: options });
        await page.run(load, serve([{ baseColor }]));
        const formats = await page.run(() =>
          app.settle().then(() => [...gpuSpy.live.keys()].map(({ format }) => format)),
        );
        if (options) expect(new Set(formats)).toEqual(new Set([isWebGl ? 'bc7' : 'bc7-rgba-unorm-srgb']));
        pictures.push(await page.picture());
      }
      expect(psnr(...pictures)).toBeGreaterThanOrEqual(35);
    },
  );

  test('a level fades in at the set rate [long]', async () => {
    const page = await open(engine, { streaming: { fadeRate: 2 }, anisotropy: 1 });
    const material = { emissiveFactor: [1, 1, 1], pbrMetallicRoughness: { baseColorFactor: [0, 0, 0, 1] } };
    await page.run(load, serve([{ emissive: 'grey.ktx2', material, uvScale: 0.1 }]));
    await page.run(async () => {
      await app.whenCompiled?.();
      do await app.frame(0);
      while (app.levels('residentLevel')['grey.ktx2'] !== 0);
    });
    const greys = [];
    for (let step = 0; step < 3; step++) {
      await page.run(() => app.frame(0.25));
      greys.push((await page.picture()).at(128, 128)[0]);
    }
    // The tail is level 3, and the grey of level n is 30 + 20 n. The plain engine shows what its lights make of those.
    const flat = {};
    for (const grey of [80, 70, 60])
      flat[`${grey}.png`] = await imageOf(4, 4, () => [grey, grey, grey, 255])
        .png()
        .toBuffer();
    const squares = Object.keys(flat).map((emissive, at) => ({ emissive, material, pixels: 6, at: [8 * at - 8, 0] }));
    const plain = await open(engine, { streaming: false });
    await plain.run(
      (url) => app.loadGltf(url).then(() => app.settle()),
      `${gpu.serve(squaresScene(squares, flat))}/scene.gltf`,
    );
    const picture = await plain.picture();
    expect(greys).toEqual([120, 128, 136].map((x) => expect.closeTo(picture.at(x, 128)[0], -0.7)));
    expect(greys[0] - greys[2]).toBeGreaterThan(12);
  });

  test('the budget holds, and disposing of a model frees all of it', async () => {
    const budgetBytes = 2 ** 20;
    const page = await open(engine, { streaming: { budgetBytes } });
    await page.run(
      load,
      serve(
        ['a.png', 'b.png', 'c.png'].map((baseColor, at) => ({
          baseColor,
          uvScale: 0.1,
          pixels: 60,
          at: [70 * at - 70, 0],
        })),
      ),
    );
    await page.run(() => app.settle());
    const { bytes, peak } = await page.memory();
    expect(bytes).toBeGreaterThan(budgetBytes / 3);
    expect(peak).toBeLessThanOrEqual(budgetBytes);
    expect(
      await page.run(() => dispose() ?? app.settle().then(() => ({ bytes: gpuSpy.bytes, levels: app.levels() }))),
    ).toEqual({ bytes: 0, levels: {} });
  });

  // Plain three.js does not come back from a lost context in its fallback.
  test.skipIf(engine === 'three-fallback')(
    'after a device loss the maps stream in again, with all that the app has set',
    async () => {
      const setUp = async (url) => {
        await app.loadGltf(url);
        await app.settle();
        window.before = app.streaming?.streamer;
        before?.configure({ budgetBytes: 2 ** 23 });
        before?.configureTexture('a.png', { boost: 2 });
        before?.force('b.png');
        before?.addProvider({ estimate: () => Object.assign(window, { isAsked: true }) });
        await app.loseDevice();
        window.isAsked = false;
      };
      const url = serve([{ baseColor: 'a.png' }, { baseColor: 'b.png', depth: 2, pixels: 50 }]);
      const result = await compare(engine, {}, setUp, url);
      expectAlike(result, { 'a.png': 1, 'b.png': 0 });
      const kept = await result.page.run(() => {
        const { streamer } = app.streaming;
        const { boost } = streamer.textures.find(({ name }) => name === 'a.png').settings;
        return { isSame: streamer === before, budgetBytes: streamer.settings.budgetBytes, boost, isAsked };
      });
      expect(kept).toEqual({ isSame: true, budgetBytes: 2 ** 23, boost: 2, isAsked: true });
    },
  );
});

test.skipIf(isFirefox)(
  'a thousand turning boxes of a few pixels never ask for more than their tail [long]',
  async () => {
    const page = await open('playcanvas', { size: [160, 90] });
    const finest = await page.run(
      async (url) => {
        const placeOf = (index) => [3 * (index % 40) - 60, 0.5, -12 - 3 * Math.floor(index / 40)];
        const turn = await app.addCrowd(
          [url],
          Array.from({ length: 1000 }, (_, index) => ({ position: placeOf(index), material: 0 })),
        );
        const levels = [];
        for (let frame = 0; frame < 30; frame++) {
          app.look({ position: [1.5, 1, -0.03 * frame], target: [1.5, 1, -20], fovY: 60 });
          for (let index = 0; index < 1000; index += 7) turn(index, 0.37 * frame + index);
          await app.frame(0.1);
          levels.push(app.streaming.streamer.textures[0].finestSampledLod);
        }
        return Math.min(...levels);
      },
      `${gpu.serve(IMAGES)}/a.png`,
    );
    // The nearest is about 7 pixels wide, so its 512 texels are at an LOD of about 6.
    expect(finest).toBeCloseTo(6, -0.3);
  },
);
