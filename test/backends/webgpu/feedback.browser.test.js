// Squares whose levels are flat greys. A texture of T texels across P pixels has an LOD of log2(T / P), and needs floor(LOD).
import { expect, test } from 'vitest';
import { isFirefox } from '../../support/browser.js';
import { useBrowser } from '../../support/gpu-test.js';
import { cameraAt, named } from '../../support/squares.js';
import { chainOf, greyLevels, ktx2File, levelOfGrey, VK } from '../../support/texture-files.js';

const gpu = useBrowser();
const GREY = greyLevels(1024);
const TAIL = 4;
const transform = (KHR_texture_transform) => ({ extensions: { KHR_texture_transform } });

/** Images are 1024² greys, unless `images` has others. */
async function expectLevels(squares, expected, images = {}, parameters = {}) {
  const demo = await gpu.squares(squares, { ...named(Object.keys(expected), GREY), ...images }, parameters);
  await demo.settle();
  expect(await demo.levels()).toMatchObject(expected);
  return demo;
}

test('the resident level is floor(LOD), and the sampler agrees', async () => {
  const squares = [
    { baseColor: 'a.ktx2', pixels: 100, at: [-64, 64] },
    { baseColor: 'b.ktx2', pixels: 64, at: [64, 64], uvScale: 1 / 4 },
    { baseColor: 'c.ktx2', pixels: 100, at: [-64, -64], uvScale: 1 / 4 },
    { baseColor: 'd.ktx2', pixels: 100, at: [64, -64], uvScale: 1 / 64 },
  ];
  const demo = await expectLevels(squares, { 'a.ktx2': 3, 'b.ktx2': 2, 'c.ktx2': 1, 'd.ktx2': 0 });
  const picture = await demo.picture();
  const sampled = squares.map(({ at }) => levelOfGrey(picture.at(128 + at[0], 128 - at[1])[0]));
  expect(sampled).toEqual([3.36, 2, 1.36, 0].map((lod) => expect.closeTo(lod, 0.8)));
  // Each chain from its level on: 4 (4 side² - 1) / 3 bytes.
  expect((await demo.memory()).bytes).toBe(
    [128, 256, 512, 1024].reduce((sum, side) => sum + (4 * (4 * side * side - 1)) / 3, 0),
  );
});

test('each slot has its own size, UV set and transform', async () => {
  const square = {
    pixels: 200,
    uv1Scale: 1 / 8,
    baseColor: 'color.ktx2',
    normal: 'normal.ktx2',
    metallicRoughness: { image: 'rough.ktx2', ...transform({ scale: [0.5, 0.5], offset: [0.3, 0.1] }) },
    occlusion: { image: 'occlusion.ktx2', texCoord: 1 },
    emissive: { image: 'emissive.ktx2', ...transform({ texCoord: 1, scale: [16, 1] }) },
  };
  const expected = { 'color.ktx2': 2, 'normal.ktx2': 1, 'rough.ktx2': 1, 'occlusion.ktx2': 0, 'emissive.ktx2': 3 };
  await expectLevels([square], expected, { 'normal.ktx2': greyLevels(512) }, { view: 'shaded' });
});

test('a rotation decides which side of a long texture is squeezed', async () => {
  // 1024×128 on 200×50 pixels: upright max(5.1, 2.6) texels per pixel; turned, 1024 texels cross 50 pixels.
  const squares = [
    { pixels: [200, 50], at: [0, 64], baseColor: 'upright.ktx2' },
    {
      pixels: [200, 50],
      at: [0, -64],
      baseColor: { image: 'turned.ktx2', ...transform({ rotation: Math.PI / 2, scale: [0.5, 0.5] }) },
    },
  ];
  await expectLevels(
    squares,
    { 'upright.ktx2': 2, 'turned.ktx2': 3 },
    named(['upright.ktx2', 'turned.ktx2'], greyLevels(1024, 128)),
  );
});

test.each([
  [1, 3],
  [2, 2],
  [16, 0],
])('anisotropy %i wants level %i of a footprint of 1.3 by 10.7 texels', async (anisotropy, level) => {
  const demo = await expectLevels(
    [{ pixels: [192, 24], uvScale: 1 / 4, baseColor: 'a.ktx2' }],
    { 'a.ktx2': level },
    {},
    { anisotropy },
  );
  // Lavapipe's anisotropic sampler returns whole levels.
  const fraction = isFirefox && anisotropy > 1 ? 0 : 0.415;
  expect(levelOfGrey((await demo.picture()).at(128, 128)[0])).toBeCloseTo(level + fraction, 0.8);
});

test('a sampler with no mips wants level 0, one with nearest mips rounds, and a bias shifts the rest', async () => {
  const squares = [
    { pixels: 75, at: [-80, 0], baseColor: { image: 'none.ktx2', sampler: { minFilter: 9729 } } },
    { pixels: 75, baseColor: { image: 'nearest.ktx2', sampler: { minFilter: 9985 } } },
    { pixels: 75, at: [80, 0], baseColor: 'linear.ktx2' },
  ];
  const demo = await expectLevels(
    squares,
    { 'none.ktx2': 0, 'nearest.ktx2': 3, 'linear.ktx2': 2 },
    {},
    { lodBias: -1 },
  );
  const picture = await demo.picture();
  expect([48, 128, 208].map((x) => levelOfGrey(picture.at(x, 128)[0]))).toEqual(
    [0, 3, 2.77].map((lod) => expect.closeTo(lod, 0.8)),
  );
});

test('hidden surfaces ask for nothing, opaque or blended', async () => {
  const close = { pixels: 100, uvScale: 1 / 16, depth: 2 };
  const squares = [
    { ...close, baseColor: 'behind.ktx2' },
    { ...close, baseColor: 'blended behind.ktx2', material: { alphaMode: 'BLEND' } },
    { ...close, baseColor: 'outside.ktx2', at: [400, 0] },
    { pixels: 200, baseColor: 'wall.ktx2' },
  ];
  await expectLevels(squares, {
    'behind.ktx2': TAIL,
    'blended behind.ktx2': TAIL,
    'outside.ktx2': TAIL,
    'wall.ktx2': 2,
  });
});

test('what shows through a cut-out asks, and what its solid part hides does not', async () => {
  const levels = chainOf(512, 512, (_level, x, _y, width) => [99, 99, 99, x < width / 2 ? 0 : 255]);
  const close = { pixels: 60, uvScale: 1 / 32, depth: 2 };
  const squares = [
    { pixels: 200, baseColor: 'fence.ktx2', material: { alphaMode: 'MASK' } },
    { ...close, at: [-50, 0], baseColor: 'through.ktx2' },
    { ...close, at: [50, 0], baseColor: 'hidden.ktx2' },
  ];
  const images = { 'fence.ktx2': ktx2File({ width: 512, vkFormat: VK.RGBA8_SRGB, levels }) };
  await expectLevels(squares, { 'fence.ktx2': 1, 'through.ktx2': 0, 'hidden.ktx2': TAIL }, images);
});

test('every layer of blended surfaces asks, and so does what is behind them', async () => {
  const material = { alphaMode: 'BLEND', pbrMetallicRoughness: { baseColorFactor: [1, 1, 1, 0.4] } };
  const squares = [
    { pixels: 200, material, baseColor: 'near.ktx2' },
    { pixels: 100, material, depth: 2, baseColor: 'middle.ktx2' },
    { pixels: 50, material, depth: 3, uvScale: 1 / 8, baseColor: 'far.ktx2' },
    { pixels: 40, depth: 4, uvScale: 1 / 32, baseColor: 'wall.ktx2' },
  ];
  await expectLevels(squares, { 'near.ktx2': 2, 'middle.ktx2': 3, 'far.ktx2': 1, 'wall.ktx2': 0 });
});

test('an object four pixels wide is found at rest, and soon by a moving camera', async () => {
  const small = { pixels: 4, uvScale: 1 / 100, baseColor: 'small.ktx2' };
  const demo = await expectLevels(
    [
      { ...small, at: [3, -5] },
      { ...small, at: [136, 1], baseColor: 'late.ktx2' },
    ],
    { 'small.ktx2': 1, 'late.ktx2': TAIL },
  );
  const wanted = [];
  for (let frame = 0; frame < 90; frame++) {
    await demo.setCamera(cameraAt(1, 0.2 + frame * 1e-5));
    await demo.step(1 / 60);
    wanted.push((await demo.levels('wantedLevel'))['late.ktx2']);
  }
  expect(new Set(wanted.slice(20))).toEqual(new Set([1]));
});

test('zero and huge derivatives give levels, and no NaN', async () => {
  const squares = [
    { pixels: 60, at: [-80, 0], uvScale: 0, baseColor: 'zero.ktx2' },
    { pixels: 60, uvScale: 1e30, baseColor: 'huge.ktx2' },
  ];
  const demo = await expectLevels(squares, { 'zero.ktx2': 0, 'huge.ktx2': TAIL }, {}, { anisotropy: 16 });
  expect(levelOfGrey((await demo.picture()).at(48, 128)[0])).toBe(0);
});

test('with readbacks stalled, frames go on and hybrid follows the estimator', async () => {
  const beforeLoad = () => {
    GPUBuffer.prototype.mapAsync = () => new Promise(() => {});
  };
  const squares = [
    { pixels: 200, baseColor: 'wall.ktx2' },
    { pixels: 100, depth: 2, baseColor: 'hidden.ktx2' },
  ];
  const demo = await gpu.squares(
    squares,
    named(['wall.ktx2', 'hidden.ktx2'], GREY),
    { mode: 'hybrid' },
    { beforeLoad },
  );
  await demo.settle();
  expect(await demo.levels()).toEqual({ 'wall.ktx2': 2, 'hidden.ktx2': 3 });
});

test.each([
  ['hybrid', 2],
  ['distance', 0],
  ['full', 0],
])('in %s, a hidden square that is estimated at level 0 wants level %i', async (mode, level) => {
  const squares = [
    { pixels: 200, baseColor: 'wall.ktx2' },
    { pixels: 100, depth: 2, uvScale: 1 / 8, baseColor: 'hidden.ktx2' },
  ];
  const demo = await gpu.squares(squares, named(['wall.ktx2', 'hidden.ktx2'], GREY), { mode });
  await demo.settle();
  expect(await demo.levels('wantedLevel')).toEqual({ 'wall.ktx2': mode === 'full' ? 0 : 2, 'hidden.ktx2': level });
});
