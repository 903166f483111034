// Tiles under each engine's own materials. The oracle is the plain engine, which holds every level.
import { describe, expect, test } from 'vitest';
import { isFirefox } from '../support/browser.js';
import { psnr } from '../support/demo-page.js';
import { load } from '../support/engine-scenes.js';
import { useEngines } from '../support/engine-suite.js';
import { ENGINES } from '../support/hosts.js';
import { pyramidFiles } from '../support/pyramids.js';
import { squaresScene } from '../support/squares.js';
import { fractalImage } from '../support/tile-images.js';

const { gpu, open, compare } = useEngines();
const MIB = 2 ** 20;
const [CLAMP, MIRROR, REPEAT] = [33071, 33648, 10497];
const png = (image) => image.png({ compressionLevel: 0 }).toBuffer();
/** Not wholly transparent, since Firefox would lose the colour of such texels in the plain engine. */
const holes = Uint8Array.from({ length: 1024 ** 2 }, (_, at) => (((at >> 3) ^ (at >> 13)) & 1 ? 255 : 100));
const IMAGES = {
  /** It takes 21 MiB with all its levels, and each of the others over 5. */
  'large.png': await png(fractalImage(2048, 2048)),
  'a.png': await png(fractalImage(1024, 1024, 2)),
  'b.png': await png(fractalImage(1024, 1024, 3)),
  'odd.png': await png(fractalImage(1281, 1031, 4)),
  'holes.png': await png(
    fractalImage(1024, 1024, 5).joinChannel(holes, { raw: { width: 1024, height: 1024, channels: 1 } }),
  ),
};

function serve(squares) {
  const used = Object.entries(IMAGES).filter(([name]) => JSON.stringify(squares).includes(`"${name}"`));
  return `${gpu.serve(squaresScene(squares, Object.fromEntries(used)))}/scene.gltf`;
}

/** About a hundred texels around the image's last corner, and beyond it. */
const corner = (image, wrapS, wrapT) => ({
  image,
  sampler: { wrapS, wrapT },
  extensions: { KHR_texture_transform: { offset: [0.95, 0.96], scale: [0.09, 0.09] } },
});
const QUARTERS = [
  { at: [-64, 64], baseColor: corner('a.png', REPEAT, MIRROR) },
  { at: [64, 64], baseColor: corner('odd.png', CLAMP, REPEAT) },
  { at: [-64, -64], baseColor: corner('holes.png', MIRROR, CLAMP), material: { alphaMode: 'MASK' } },
  { at: [64, -64], occlusion: corner('b.png', REPEAT, REPEAT) },
];
const CLOSE_UP = [{ baseColor: 'large.png', pixels: 1800 }];
const inTiles = (mib, options) => ({ streaming: { tiles: true, budgetBytes: mib * MIB, ...options }, anisotropy: 1 });
const tiledCount = (page) => page.run(() => app.streaming.streamer.textures.filter(({ tiles }) => tiles).length);

async function expectSharp({ page, newMessages, psnr: decibels }, mib, textures = 1, least = 45) {
  expect([newMessages, await tiledCount(page)]).toEqual([[], textures]);
  expect(decibels).toBeGreaterThanOrEqual(least);
  expect((await page.memory()).peak).toBeLessThanOrEqual(mib * MIB);
}

/** Of one channel of one pixel. A seam is a thin line, which a mean would hide. */
const worstError = ({ picture, plain }) =>
  picture.data.reduce((most, value, at) => Math.max(most, Math.abs(value - plain.picture.data[at])), 0);

describe.each(isFirefox ? ['three'] : ENGINES)('%s', (engine) => {
  const long = engine === 'three' || isFirefox ? '' : ' [long]';

  test(`every wrap mode, an odd size, a cut-out and a data map show with no seam, under MSAA${long}`, async () => {
    const result = await compare(engine, { ...inTiles(4), antialias: true }, load, serve(QUARTERS));
    await expectSharp(result, 4, 4);
    expect(worstError(result)).toBeLessThanOrEqual(8);
  });

  test.skipIf(isFirefox)('a slanted close-up is as sharp as with anisotropy, also on a new device [long]', async () => {
    const lookAlong = async (url) => {
      await app.loadGltf(url);
      app.look({ position: [0, -2, -0.2], target: [0, 0, -1], fovY: 12 });
    };
    const result = await compare(engine, { ...inTiles(8), anisotropy: 8 }, lookAlong, serve(CLOSE_UP));
    await expectSharp(result, 8);
    await result.page.run(() => app.loseDevice().then(() => app.settle()));
    expect(psnr(result.plain.picture, await result.page.picture())).toBeGreaterThanOrEqual(45);
  });

  test.skipIf(isFirefox)("a Deep Zoom image's tiles lie as the engine's loader turns an image [long]", async () => {
    const files = await pyramidFiles(IMAGES['large.png'], { layout: 'dz', size: 254, overlap: 1 });
    const folder = gpu.serve({ ...files, 'image.png': IMAGES['large.png'] });
    const lookClosely = async (base) => {
      await app.addPicture(`${base}/image.${app.streaming ? 'dzi' : 'png'}`);
      app.look({ position: [0.2, 0.1, 0], target: [0.2, 0.1, -1], fovY: 6 });
    };
    await expectSharp(await compare(engine, inTiles(4), lookClosely, folder), 4);
    expect(gpu.server.log.filter(({ path }) => path.startsWith(`${folder}/image_files/11/`)).length).toBeLessThan(17);
  });
});

describe.skipIf(isFirefox)('[long]', () => {
  test.each(['three', 'babylon'])("%s's render bundles read tiles", async (engine) => {
    const url = `${gpu.serve(IMAGES)}/large.png`;
    const showBox = async (image) => {
      await app.addCrowd([image], [{ position: [0, 0, -1.5], material: 0 }]);
      app.look({ position: [0, 0, 0], target: [0, 0, -1], fovY: 6 });
    };
    await expectSharp(await compare(engine, { ...inTiles(4), usesBundles: true }, showBox, url), 4);
  });

  test('with compress, tiles take a quarter of the memory, and look as compressed whole levels do', async () => {
    const url = serve(CLOSE_UP);
    const pictures = [];
    for (const options of [{ streaming: { compress: true }, anisotropy: 1 }, inTiles(1.5, { compress: true })]) {
      const page = await open('three', options);
      await page.run((file) => app.loadGltf(file).then(() => app.settle()), url);
      pictures.push(await page.picture());
      const tileBytes = await page.run(() => app.streaming.streamer.textures[0].tiles?.tileBytes);
      expect(tileBytes <= 144 * 144).toBe(pictures.length === 2);
    }
    expect(psnr(...pictures)).toBeGreaterThanOrEqual(45);
  });

  test('on WebGL the same app shows whole levels, and one notice says so', async () => {
    const { page, newMessages } = await compare('three-webgl', inTiles(4), load, serve(CLOSE_UP));
    expect(newMessages).toEqual([expect.stringContaining('Tiles need WebGPU')]);
    expect(await page.run(() => app.levels('residentLevel'))).toEqual({ 'large.png': 2 });
  });

  test('while every level fits, the option loads no code and changes no pixel', async () => {
    const url = serve(CLOSE_UP);
    const runs = [];
    for (const tiles of [false, true]) {
      gpu.server.log.length = 0;
      const page = await open('three', { streaming: { tiles } });
      await page.run((file) => app.loadGltf(file).then(() => app.settle()), url);
      const scripts = new Set(gpu.server.log.map(({ path }) => path).filter((path) => path.endsWith('.js')));
      runs.push({ scripts, tiled: await tiledCount(page), picture: (await page.picture()).data.toString('base64') });
    }
    expect(runs[1]).toEqual(runs[0]);
    expect([...runs[1].scripts].join()).not.toMatch(/tile-streaming|tiled-draws/);
  });
});
