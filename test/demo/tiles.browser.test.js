// Tiles through `mipstreamSample`, with a host's own feedback pass. The oracle is `mode=full`, which has none of the library's code.
import { expect, test } from 'vitest';
import { MIB } from '../../src/model/bytes.ts';
import { isFirefox } from '../support/browser.js';
import { psnr } from '../support/demo-page.js';
import { useBrowser } from '../support/gpu-test.js';
import { fractalImage } from '../support/tile-images.js';

const gpu = useBrowser();
const image = await fractalImage(1024, 1024).png({ compressionLevel: 0 }).toBuffer();
/** The middle 256 texels, which touch 2×2 tiles in each of the two finest levels. */
const SQUARE = { baseColor: 'a.png', pixels: 1024 };

async function settled(squares, parameters) {
  const demo = await gpu.squares(squares, { 'a.png': image }, parameters);
  await demo.settle();
  return demo;
}

test('a close-up is as with every level, and the console shows its tiles', async () => {
  const full = await (await settled([SQUARE], { mode: 'full' })).picture();
  const demo = await settled([SQUARE], { tiles: 1, budget: 2 });
  expect(psnr(full, await demo.picture())).toBeGreaterThanOrEqual(45);
  expect((await demo.textures())[0].tiles).toEqual({
    wholeLevel: 2,
    finestLevel: 0,
    wanted: 8,
    granted: 8,
    resident: 8,
  });
  expect((await demo.memory()).peak).toBeLessThanOrEqual(2 * MIB);
  expect(await demo.command('stat streaming')).toMatch(/Tiles +wanted 8, granted 8, resident 8/);
});

test('what a wall hides gets no tiles [long]', async () => {
  const wall = { pixels: [128, 256], at: [64, 0], depth: 0.5 };
  const demo = await settled([SQUARE, wall], { tiles: 1, budget: 2 });
  expect((await demo.textures())[0].tiles).toMatchObject({ wanted: 4, resident: 4 });
});

test.skipIf(isFirefox)("the gallery's painting is drawn tile by tile, down to its finest level [long]", async () => {
  const camera = '-4.95,2.46,0.17,-4.96,2.46,0.17,40';
  const demo = await gpu.demo({ tiles: 1, budget: 32, camera, view: 'albedo' });
  await demo.settle();
  const { tiles } = (await demo.textures()).find(({ width }) => width === 65536);
  expect(tiles).toMatchObject({ finestLevel: 0, resident: tiles.wanted });
  expect(new Set((await demo.picture()).data).size).toBeGreaterThan(100);
  expect((await demo.memory()).peak).toBeLessThanOrEqual(32 * MIB);
});
