// The levels on paper. The target is 64 pixels wide, so a square of half-side h at a distance d spans 64 h / d pixels.
// Its texture has 1024 texels, of which it shows the share `uvScale`, and the LOD is log2(texels shown / pixels).
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { openPage } from '../../support/demo-page.js';
import { useBrowser } from '../../support/gpu-test.js';
import { greyLevels, levelOfGrey } from '../../support/texture-files.js';

const gpu = useBrowser();
let page;
let folder;
beforeAll(async () => {
  folder = gpu.serve({
    '2d.ktx2': greyLevels(1024),
    'cube.ktx2': greyLevels(1024, 1024, { faceCount: 6 }),
    '2d-array.ktx2': greyLevels(1024, 1024, { layerCount: 3 }),
  });
  page = await openPage(gpu.browser, `${gpu.server.url}/test/support/webgpu.html`);
});
afterAll(() => page?.close());

/** Adds the squares to a new app, and runs `use(app)` in the page. */
async function inApp(options, squares, use = (app) => app.settle()) {
  const url = `${folder}/${options.dimension ?? '2d'}.ktx2`;
  const result = await page.run(`createWebGPUApp('${url}', ${JSON.stringify(options)}).then(async (app) => {
    try {
      for (const entry of Object.entries(${JSON.stringify(squares)})) await app.add(...entry);
      return await (${use})(app);
    } finally {
      app.streaming.dispose();
    }
  })`);
  expect([await page.run(() => gpuSpy.errors.splice(0)), page.logs.splice(0)]).toEqual([[], []]);
  return result;
}

const near = (lod, margin) =>
  expect.toSatisfy((found) => Math.abs(found - lod) <= margin, `within ${margin} of ${lod}`);
const seenAt = (lod) => ({ lod: near(lod, 1 / 8), wantedLevel: Math.floor(lod), residentLevel: Math.floor(lod) });
/** The tail starts at 64 texels. */
const UNSEEN = { lod: 'unseen', wantedLevel: 4, residentLevel: 4 };

/** 369 texels on 64 pixels: LOD 2.53. It fills the picture. */
const WALL = { uvScale: 0.36 };
/** 46 texels on 32 pixels: LOD 0.53. */
const FAR = { distance: 2, uvScale: 0.045 };

test.each([
  [0.09, 0.53],
  [0.18, 1.53],
  [0.36, 2.53],
  [0.72, 3.53],
])('%f of the texture across the picture has LOD %f, and the picture shows it', async (uvScale, lod) => {
  const [levels, grey] = await inApp({}, { wall: { uvScale } }, async (app) => [
    await app.settle(),
    await app.greyInMiddle(),
  ]);
  expect(levels).toEqual({ wall: seenAt(lod) });
  expect(levelOfGrey(grey)).toEqual(near(lod, 0.25));
});

// Across, the LOD is 3.53, and downward it is 1.53. Four taps along the longer axis make up the difference.
test.each([
  [1, 3.53],
  [4, 1.53],
])('a squeezed texture with anisotropy %i has LOD %f', async (maxAnisotropy, lod) => {
  expect(await inApp({}, { wall: { uvScale: 0.72, vScale: 0.18, maxAnisotropy } })).toEqual({ wall: seenAt(lod) });
});

describe.each([true, false])('with a camera passed to update: %s', (passesCamera) => {
  test.each([
    ['a square behind a wall, drawn first, keeps its tail', { far: FAR, wall: WALL }, UNSEEN],
    ['a square behind a wall, drawn last, keeps its tail', { wall: WALL, far: FAR }, UNSEEN],
    ['a square beside the picture keeps its tail', { far: { ...FAR, distance: 0.5, x: 3 }, wall: WALL }, UNSEEN],
    ['a square that shows past the edge of a wall is sharp', { far: FAR, wall: { ...WALL, x: 1 } }, seenAt(0.53)],
    ['a square behind glass is sharp', { far: FAR, wall: { ...WALL, alpha: 0.5 } }, seenAt(0.53)],
  ])('%s', async (_name, squares, far) => {
    expect(await inApp({ passesCamera }, squares)).toEqual({ wall: seenAt(2.53), far });
  });

  test('a hidden square becomes sharp once the wall is destroyed, and the wall is freed', async () => {
    const [before, after, bytes] = await inApp({ passesCamera }, { far: FAR, wall: WALL }, async (app) => {
      const before = await app.settle();
      app.squares.pop().texture.destroy();
      return [before, await app.settle(), gpuSpy.bytes];
    });
    // One whole chain of 1024² has 1,398,101 texels.
    expect([before.far, after, bytes]).toEqual([UNSEEN, { far: seenAt(0.53) }, 4 * 1_398_101]);
  });
});

test('each halving of the distance takes one level more', async () => {
  // 92 texels on 16, 32 and 64 pixels.
  const steps = await inApp({}, { far: { distance: 4, uvScale: 0.09 } }, async (app) => {
    const found = [];
    for (app.advance of [0, 2, 3]) found.push((await app.settle()).far);
    return found;
  });
  expect(steps).toEqual([2.53, 1.53, 0.53].map(seenAt));
});

test('a budget of 2 MiB holds level 1, which takes 1.3 MiB, and not level 0', async () => {
  const budgetBytes = 2 * 2 ** 20;
  await page.run(() => Object.assign(gpuSpy, { peak: 0 }) && undefined);
  expect(await inApp({ budgetBytes }, { far: FAR })).toEqual({ far: { ...seenAt(0.53), residentLevel: 1 } });
  expect((await page.memory()).peak).toBeLessThanOrEqual(budgetBytes);
});

test.each([
  ['cube', 0.18, 1.53, 6],
  ['cube', 0.36, 2.53, 6],
  ['2d-array', 0.18, 1.53, 3],
])('a %s of which %f is across the picture has LOD %f, in all %i layers', async (dimension, uvScale, lod, layers) => {
  const [levels, grey, depth] = await inApp({ dimension }, { wall: { uvScale } }, async (app) => [
    await app.settle(),
    await app.greyInMiddle(),
    app.squares[0].texture.depthOrArrayLayers,
  ]);
  expect([levels, levelOfGrey(grey), depth]).toEqual([{ wall: seenAt(lod) }, near(lod, 1 / 4), layers]);
});
