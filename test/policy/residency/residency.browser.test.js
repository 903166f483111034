import { expect, test } from 'vitest';
import { MIB } from '../../../src/model/bytes.ts';
import { isFirefox } from '../../support/browser.js';
import { cameraParameter } from '../../support/demo-page.js';
import { useBrowser } from '../../support/gpu-test.js';
import { cameraAt, named } from '../../support/squares.js';
import { greyLevels, levelOfGrey } from '../../support/texture-files.js';

const gpu = useBrowser();
const GREY = greyLevels(1024);
/** One step of an 8-bit grey, and the sampler's own approximation of log2. */
const GREY_PRECISION = 0.08;
/** Squares side by side, each filling the view of `cameraAt(1, 4 * index)` at level 0. */
const row = (names) =>
  names.map((baseColor, index) => ({ baseColor, pixels: 256, uvScale: 1 / 4, at: [512 * index, 0] }));

test('a tour of more than fits never passes the budget, and evicts the least recently used', async () => {
  const names = ['a.ktx2', 'b.ktx2', 'c.ktx2', 'd.ktx2'];
  const demo = await gpu.squares(row(names), named(names, GREY), { budget: 13 });
  for (const index of [0, 1, 0, 2]) {
    await demo.setCamera(cameraAt(1, 4 * index));
    await demo.settle();
    expect(levelOfGrey((await demo.picture()).at(128, 128)[0])).toBeLessThan(GREY_PRECISION);
  }
  expect(await demo.levels()).toEqual({ 'a.ktx2': 0, 'b.ktx2': 2, 'c.ktx2': 0, 'd.ktx2': 4 });
  const { bytes, peak } = await demo.memory();
  expect(peak).toBeLessThanOrEqual(13 * MIB);
  expect((await demo.textures()).reduce((sum, texture) => sum + texture.bytes, 0)).toBe(bytes);
});

test.each([
  ['within budget', 256],
  ['over budget', 3],
])('a camera that rests, or shakes by 1%% across a boundary, reallocates nothing %s [long]', async (_name, budget) => {
  const names = ['a.ktx2', 'b.ktx2', 'c.ktx2', 'd.ktx2'];
  const squares = names.map((baseColor, index) => ({
    baseColor,
    pixels: 100,
    uvScale: 200 / 1024,
    at: [index & 1 ? 60 : -60, index & 2 ? 60 : -60],
  }));
  const demo = await gpu.squares(squares, named(names, GREY), { budget, mode: 'hybrid' });
  await demo.settle();
  const { created } = await demo.memory();
  await demo.run(async () => {
    for (let frame = 0; frame < 220; frame++) {
      const shake = frame < 70 ? 0 : 0.01 * Math.sin(frame / 3);
      demo.setCamera({ position: [0, 0, shake], target: [0, 0, -1], fovY: 90 });
      await demo.step(1 / 60);
    }
  });
  expect((await demo.memory()).created).toBe(created);
});

/** The level at each probe after each step, until the scene has stopped changing. */
async function watchLevels(demo, probes, seconds) {
  const history = [];
  for (let still = 0; still < 4; ) {
    await demo.step(seconds);
    const picture = await demo.picture();
    history.push(probes.map(([x, y]) => levelOfGrey(picture.at(x, y)[0])));
    const isDone = (await demo.textures()).every(({ grantedLevel, shownLevel }) => shownLevel === grantedLevel);
    still = isDone ? still + 1 : 0;
  }
  return history;
}

const largestMove = (history) =>
  Math.max(
    ...history.slice(1).flatMap((levels, frame) => levels.map((level, at) => Math.abs(level - history[frame][at]))),
  );

// Lavapipe's anisotropic sampler returns whole levels, and so cannot show a fade.
test.each(isFirefox ? [1] : [1, 16])(
  'at anisotropy %i, no pixel moves faster than the fade, and distant ones not at all [long]',
  async (anisotropy) => {
    const squares = [
      { baseColor: 'a.ktx2', pixels: 60, at: [-90, 0], uvScale: 1 / 1024 },
      { baseColor: 'a.ktx2', pixels: [60, 20], at: [-25, 0], uvScale: 1 / 12 },
      { baseColor: 'a.ktx2', pixels: 60, at: [40, 0], uvScale: 0 },
      { baseColor: 'a.ktx2', pixels: 40, at: [100, 0] },
    ];
    const demo = await gpu.squares(squares, { 'a.ktx2': GREY }, { fade: 2, anisotropy });
    await demo.ready();
    const history = await watchLevels(
      demo,
      [38, 103, 168, 228].map((x) => [x, 128]),
      0.15,
    );
    expect(history[0][0]).toBeGreaterThan(3.6);
    expect(history.at(-1)[0]).toBe(0);
    expect(largestMove(history)).toBeLessThanOrEqual(0.3 + GREY_PRECISION);
    expect(largestMove(history.map((levels) => levels.slice(3)))).toBe(0);
  },
);

test('a visible level fades out before it is evicted', async () => {
  // The second square is out of view at first. Then it fills most of the view, and takes the first one's bytes.
  const squares = [
    { baseColor: 'old.ktx2', pixels: [256, 256], uvScale: 1 / 8 },
    { baseColor: 'new.ktx2', pixels: [256, 256], uvScale: 1 / 8, at: [256, 0] },
  ];
  const demo = await gpu.squares(squares, named(['old.ktx2', 'new.ktx2'], GREY), { budget: 8.1, fade: 2 });
  await demo.settle();
  await demo.setCamera(cameraAt(1, 1.8));
  const history = await watchLevels(demo, [[10, 128]], 0.1);
  expect(await demo.levels()).toEqual({ 'old.ktx2': 1, 'new.ktx2': 0 });
  expect([history[0][0], history.at(-1)[0]]).toEqual([0, 1]);
  expect(largestMove(history)).toBeLessThanOrEqual(0.2 + GREY_PRECISION);
});

test('a slot other than base colour fades too [long]', async () => {
  const material = {
    emissiveFactor: [1, 1, 1],
    pbrMetallicRoughness: { baseColorFactor: [0, 0, 0, 1], metallicFactor: 1 },
  };
  const demo = await gpu.squares(
    [{ emissive: 'a.ktx2', material, uvScale: 1 / 16 }],
    { 'a.ktx2': GREY },
    { fade: 2, view: 'shaded' },
  );
  await demo.ready();
  const history = await watchLevels(demo, [[128, 128]], 0.25);
  expect(history[0][0] - history.at(-1)[0]).toBeGreaterThan(3);
  expect(largestMove(history)).toBeLessThanOrEqual(0.5 + GREY_PRECISION);
});

test('tails that do not fit shrink, and the demo says so [long]', async () => {
  const names = ['a.ktx2', 'b.ktx2', 'c.ktx2', 'd.ktx2'];
  const demo = await gpu.squares(row(names), named(names, GREY), {
    budget: 0.03,
    camera: cameraParameter(cameraAt(9, 6)),
  });
  await demo.settle();
  expect(Object.values(await demo.levels())).toEqual([5, 5, 5, 5]);
  expect((await demo.memory()).peak).toBeLessThanOrEqual(0.03 * MIB);
  expect(demo.logs.join()).toMatch(/tails alone do not fit/);
});

test('a level larger than the upload cap is spread over updates, and arrives whole', async () => {
  const page = await gpu.library();
  const result = await page.run(async () => {
    const host = await createHost({ uploadBytesPerFrame: 100_000 });
    const ramp = (size) => Uint8Array.from({ length: 4 * size * size }, (_, at) => (at / (4 * size)) & 255);
    const texture = host.streamer.addTexture({
      name: 'ramp',
      open: () => ({ width: 512, height: 512, format: 'rgba8unorm' }),
      load: (first, end) => Array.from({ length: end - first }, (_, index) => ramp(512 >> (first + index))),
    });
    host.want(texture, 0);
    let largest = 0;
    await host.until(() => {
      largest = Math.max(largest, gpuSpy.uploaded);
      gpuSpy.uploaded = 0;
      return host.streamer.isSettled;
    });
    const texels = await host.readLevel(texture, 0);
    return { largest, isWhole: ramp(512).every((byte, at) => byte === Math.round(255 * texels[at])) };
  });
  expect(result.isWhole).toBe(true);
  expect(result.largest).toBeGreaterThan(90_000);
  expect(result.largest).toBeLessThanOrEqual(100_000);
});
