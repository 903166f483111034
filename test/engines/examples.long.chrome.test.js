// Each example as it is shipped, and some of the third-party models. `npm run bench:engines` has all of those.
import { describe, expect, test } from 'vitest';
import { psnr } from '../support/demo-page.js';
import { compareModel, messagesBeyond } from '../support/engine-models.js';
import { useEngines } from '../support/engine-suite.js';
import { ENGINES } from '../support/hosts.js';
import { hasSharedData } from '../support/shared-data.js';
import { named, squaresScene } from '../support/squares.js';
import { imageOf } from '../support/texture-files.js';
import { detailAt } from '../support/three-suite.js';

const { gpu, open } = useEngines();
const detail = await imageOf(512, 512, detailAt(1)).png().toBuffer();
const MODELS = ['TextureTransformTest/TextureTransformTest.gltf', 'webp-cat-statue/cat.glb'];

describe.each([
  ...ENGINES.map((engine) => [engine, engine, 'webgpu']),
  ['three-webgl', 'three-webgl', 'webgl'],
  ['three-fallback', 'three', 'webgl'],
  ['babylon-webgl', 'babylon', 'webgl'],
  ['playcanvas-webgl', 'playcanvas', 'webgl'],
])('%s', (engine, example, backend) => {
  test('the example shows the picture of the plain engine, and asks no other host', async () => {
    const scene = `${gpu.serve(squaresScene([{ baseColor: 'a.png', pixels: 120 }], named(['a.png'], detail)))}/scene.gltf`;
    const runs = [];
    for (const stream of [0, 1]) {
      const page = await gpu.page(
        `/examples/${example}/index.html?backend=${backend}&still=1&stream=${stream}&scene=${scene}`,
      );
      await page.run(() => ready);
      const urls = await page.run(() => performance.getEntriesByType('resource').map(({ name }) => name));
      expect(urls.filter((url) => !url.startsWith(gpu.server.url))).toEqual([]);
      runs.push({ logs: page.logs, picture: await page.picture(), bytes: (await page.memory()).bytes });
    }
    const [plain, streamed] = runs;
    expect(new Set(plain.picture.data).size).toBeGreaterThan(8);
    expect(streamed.bytes).toBeGreaterThan(0);
    expect(messagesBeyond(plain.logs, streamed.logs)).toEqual([]);
    expect(psnr(plain.picture, streamed.picture)).toBeGreaterThanOrEqual(35);
  });

  test.skipIf(!hasSharedData)('real models look as they do in the plain engine', async () => {
    const pages = [await open(engine, { streaming: false }), await open(engine)];
    for (const model of MODELS) {
      const result = await compareModel(...pages, `/data/models/${model}`);
      expect(result.newMessages, model).toEqual([]);
      expect(result.psnr, model).toBeGreaterThanOrEqual(35);
    }
  });
});

test('the ordinary WebGPU program holds a small part of its textures, and draws them', async () => {
  const page = await gpu.page('/examples/webgpu/index.html', { width: 320, height: 200 });
  // The tails of its 16 textures take a third of a MiB.
  await page.page.waitForFunction(() => Number.parseFloat(document.querySelector('pre').textContent) > 1, {
    polling: 100,
    timeout: 120_000,
  });
  expect((await page.memory()).peak).toBeLessThan(16 * 2 ** 20);
  expect(new Set((await page.picture()).data).size).toBeGreaterThan(50);
  expect(page.logs).toEqual([]);
});
