// The examples of 0.2.0, frozen, on today's built package.
import { mkdtempSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { build } from 'vite';
import { beforeAll, expect, test } from 'vitest';
import { useBrowser } from '../support/gpu-test.js';
import { makeReleasedApp } from '../support/released.js';
import { startServer } from '../support/server.js';
import { squaresScene } from '../support/squares.js';
import { imageOf } from '../support/texture-files.js';

const MIB = 2 ** 20;
const ENGINES = ['three', 'babylon', 'playcanvas'];
const pageOf = (name) => `examples/3c1ce83/${name}/index.html`;

const gpu = useBrowser();
let server;
beforeAll(async () => {
  const root = await makeReleasedApp(mkdtempSync(join(tmpdir(), 'released-')));
  const input = [...ENGINES, 'webgpu'].map((name) => join(root, pageOf(name)));
  const output = { codeSplitting: { groups: [{ name: 'babylon', test: /@babylonjs.(core|loaders)/ }] } };
  const options = { minify: false, assetsInlineLimit: 0, rolldownOptions: { input, output } };
  await build({ root, configFile: false, logLevel: 'error', build: options });
  server = await startServer({ '/': join(root, 'dist') });
  return () => server.close();
});

test.each(ENGINES)('%s shows a texture, with the levels that its size on screen needs', async (engine) => {
  const image = await imageOf(1024, 1024, () => [0, 200, 0, 255])
    .png()
    .toBuffer();
  const scene = `${gpu.server.url}${gpu.serve(squaresScene([{ baseColor: 'a.png' }], { 'a.png': image }))}/scene.gltf`;
  const { run, picture, memory } = await gpu.page(`${server.url}/${pageOf(engine)}?still=1&scene=${scene}`);
  await run(() => ready);
  const [red, green] = (await picture()).at(128, 128);
  expect(green - red).toBeGreaterThan(50);
  // A square of side 2 is seen from 4.25 away, through 50°: 129 pixels, and 135 at its nearer edge. So level 2 is the
  // finest that is sampled, and the levels from there on have 87,381 texels.
  expect((await memory()).bytes).toBe(4 * 87_381);
});

test('the plain WebGPU program holds more than the tails of its textures, far less than all, and draws them', async () => {
  const { page, picture, memory, logs } = await gpu.page(`${server.url}/${pageOf('webgpu')}`, {
    width: 320,
    height: 200,
  });
  // The tails of its 16 textures take a third of a MiB, and all their levels 341 MiB.
  const hasGrown = () => Number.parseFloat(document.querySelector('pre').textContent) > 1;
  await page.waitForFunction(hasGrown, { polling: 100, timeout: 120_000 });
  expect((await memory()).peak).toBeLessThan(16 * MIB);
  expect(new Set((await picture()).data).size).toBeGreaterThan(50);
  expect(logs).toEqual([]);
});
