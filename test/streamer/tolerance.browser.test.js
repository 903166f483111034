import { expect, test } from 'vitest';
import { measureDetail } from '../../src/sources/image/measure-detail.ts';
import { psnr } from '../support/demo-page.js';
import { useBrowser } from '../support/gpu-test.js';
import { chainOf, imageOf, ktx2File, VK } from '../support/texture-files.js';

const gpu = useBrowser();

const WALL = [200, 190, 170, 255];
/** Lines of one texel in a label of 48×24, near the corner of a wall. */
const labelled = (x, y) =>
  Math.abs(x - 32) < 24 && Math.abs(y - 32) < 12 && (x + (y >> 2)) % 3 === 0 ? [20, 20, 20, 255] : WALL;

/** Two squares that each show the first 120×120 texels of an image, one to a pixel. */
async function seen(images, size, parameters) {
  const squares = Object.keys(images).map((baseColor, at) => ({
    baseColor,
    pixels: 120,
    at: [128 * at - 64, 0],
    uvScale: 120 / size,
  }));
  const demo = await gpu.squares(squares, images, parameters);
  await demo.settle();
  return { demo, levels: await demo.levels(), picture: await demo.picture() };
}

test('a blank 4096² image stays at its tail, and the same with one small label does not [long]', async () => {
  const blank = imageOf(1, 1, () => WALL).resize(4096, 4096);
  const label = await imageOf(64, 64, labelled).png().toBuffer();
  const images = {
    'blank.png': await blank.png({ compressionLevel: 1 }).toBuffer(),
    'label.png': await blank
      .composite([{ input: label, left: 0, top: 0 }])
      .png({ compressionLevel: 1 })
      .toBuffer(),
  };
  const { demo, levels, picture } = await seen(images, 4096, { tolerance: 1 });
  expect(levels).toEqual({ 'blank.png': 6, 'label.png': 0 });
  expect([picture.at(64, 128), picture.data.includes(20)]).toEqual([WALL.slice(0, 3), true]);
  expect(await demo.command('InvestigateTexture blank')).toMatch(/Tolerance +1 leaves out levels 0 to 5/);
});

test('a KTX2 file that says nothing of its detail is measured as it loads, and loses only what is blank [long]', async () => {
  const fileOf = (texelAt) => {
    const levels = chainOf(512, 512, (level, x, y) => (level === 0 ? texelAt(x, y) : WALL));
    return ktx2File({ width: 512, vkFormat: VK.RGBA8_SRGB, levels });
  };
  const images = { 'blank.ktx2': fileOf(() => WALL), 'label.ktx2': fileOf(labelled) };
  const [tolerant, exact] = [await seen(images, 512, { tolerance: 1 }), await seen(images, 512, {})];
  expect([tolerant.levels, exact.levels].map(Object.values)).toEqual([
    [3, 0],
    [0, 0],
  ]);
  expect(psnr(tolerant.picture, exact.picture)).toBe(Number.POSITIVE_INFINITY);
});

test('a file that carries its detail never has its blank levels fetched', async () => {
  const levels = chainOf(1024, 1024, () => WALL);
  const detail = JSON.stringify({ version: 1, width: 1024, height: 1024, ...measureDetail(levels, 1024, 1024, {}) });
  const file = ktx2File({ width: 1024, vkFormat: VK.RGBA8_SRGB, levels, keyValue: { mipstreamDetail: detail } });
  expect((await seen({ 'told.ktx2': file }, 1024, { tolerance: 1 })).levels).toEqual({ 'told.ktx2': 4 });
  const fetched = gpu.server.log.filter(({ path }) => path.endsWith('told.ktx2'));
  expect(fetched.reduce((sum, { bytes }) => sum + bytes, 0)).toBeLessThan(32_000);
});
