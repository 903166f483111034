import { expect, test } from 'vitest';
import { BUILT_IN_PLANS, FORMS } from '../../bench/plan.ts';
import { meanBlur, where } from '../../bench/report/select.ts';
import { resultsFromJson } from '../../bench/results.ts';
import { useBrowser } from '../support/gpu-test.js';
import { CAMERA, squaresScene } from '../support/squares.js';
import { greyLevels, imageOf } from '../support/texture-files.js';

const gpu = useBrowser();

test('ground truth counts the pixels that read each level, as on paper', async () => {
  const blended = { alphaMode: 'BLEND', pbrMetallicRoughness: { baseColorFactor: [1, 1, 1, 0.5] } };
  const squares = [
    // 256 texels on 100 pixels are an LOD of 1.36, and 64 are magnified.
    { pixels: 100, at: [-64, 64], baseColor: 'front.ktx2', emissive: 'small.ktx2' },
    { pixels: 50, at: [-64, 64], depth: 2, baseColor: 'hidden.ktx2' },
    // 2.56 by 25.6 texels a pixel: an LOD of 4.68, or 1.36 with anisotropy.
    { pixels: [100, 10], at: [64, 64], baseColor: 'squeezed.ktx2' },
    { pixels: 40, at: [0, -64], baseColor: 'glass.ktx2', material: blended },
    { pixels: 20, at: [0, -64], depth: 2, baseColor: 'behind.ktx2' },
  ];
  const names = ['front', 'small', 'hidden', 'squeezed', 'glass', 'behind'];
  const images = Object.fromEntries(names.map((name) => [`${name}.ktx2`, greyLevels(name === 'small' ? 64 : 256)]));
  const url = `${gpu.serve(squaresScene(squares, images))}/scene.gltf`;
  const page = await gpu.page('/test/support/truth.html');
  const [isotropic, anisotropic] = await page.run((...args) => countSamples(...args), url, CAMERA, [1, 16]);
  expect(isotropic).toEqual({
    'front.ktx2': { 1: 10_000 },
    'small.ktx2': { 0: 10_000 },
    'hidden.ktx2': {},
    'squeezed.ktx2': { 4: 1000 },
    'glass.ktx2': { 2: 1600 },
    'behind.ktx2': { 3: 400 },
  });
  expect(anisotropic).toEqual({ ...isotropic, 'squeezed.ktx2': { 1: 1000 } });
});

test('the page runs every part, its replay agrees with a live streamer, and it exports what it shows', async () => {
  const form = {
    ...FORMS.quick,
    width: 160,
    height: 90,
    passes: [{ anisotropy: 1, paths: ['turns'] }],
    maxSeconds: 0.3,
    timedFrames: 2,
  };
  Object.assign(form, { crowdFrames: 20, instanceCounts: [1000] });
  const budgets = [2, 2.5, 4, 16, 32].map((mebibytes) => 8 * mebibytes);
  const plan = { ...BUILT_IN_PLANS[1], budgets, parts: ['replay', 'live', 'timing'] };
  const page = await gpu.page('/bench/index.html', { width: 1000, height: 800 });
  const json = await page.run((...args) => bench.run(...args), form, [plan]);
  const { adapter, scenes, cpu } = resultsFromJson(json);
  const [{ views, tours, paths, frameTimes, full }] = scenes;

  for (const { resident, limit, levelsLacking } of where(views, { contestant: 'feedback', budget: 32 })) {
    expect(resident / limit).toBeLessThan(1.5);
    // A lightmap asks for half of the sampled resolution, which is one level. No other texture here may lack any.
    const { lightmap = 0, ...others } = levelsLacking;
    expect(lightmap).toBeLessThanOrEqual(1);
    expect(others).toEqual({});
  }
  expect(where(views, { contestant: 'full' }).map(({ resident, blur }) => [resident, blur])).toEqual(
    Array(3).fill([full, 0]),
  );
  expect([...views, ...paths, ...tours].filter(({ peak, budget }) => peak > budget)).toEqual([]);
  const replayed = meanBlur(where(views, { contestant: 'hybrid', budget: 2.5 }));
  expect(replayed).toBeGreaterThan(0.05);
  expect(Math.abs(meanBlur(tours[0].stops) / replayed - 1)).toBeLessThan(0.3);
  expect({
    frames: frameTimes.ratios.full.count,
    sweeps: frameTimes.reduceMilliseconds.exact.count,
    crowds: cpu[0].ratio.count,
  }).toEqual({ frames: 2, sweeps: 3, crowds: 1 });

  const shown = await page.run(async () => {
    let exported;
    URL.createObjectURL = (blob) => {
      exported = blob.text();
      return '#';
    };
    HTMLAnchorElement.prototype.click = () => {};
    document.querySelector('main button').click();
    await Promise.all([...document.images].map((image) => image.decode()));
    return { exported: await exported, text: document.body.textContent, plots: document.images.length };
  });
  expect([shown.exported, shown.plots]).toEqual([json, 4]);
  expect(shown.text).toContain(adapter);
  expect(shown.text).not.toMatch(/NaN|undefined/);
});

test('on a scene and a path of your own, each way to spend a budget is pictured in both apps', async () => {
  const grey = (valueAt) =>
    imageOf(256, 256, (x, y) => [...Array(3).fill(valueAt(x, y)), 255])
      .png()
      .toBuffer();
  const images = {
    'blank.png': await grey(() => 90),
    'waves.png': await grey((x, y) => 128 + 90 * Math.sin(2 * x + y)),
  };
  // The blank one has more pixels, and there is room for level 0 of only one.
  const squares = [
    { baseColor: 'blank.png', pixels: 150, uvScale: 0.4, at: [-50, 0] },
    { baseColor: 'waves.png', pixels: 90, uvScale: 0.3, at: [80, 0] },
  ];
  const scene = `${gpu.serve(squaresScene(squares, images))}/scene.gltf`;
  const form = { ...FORMS.full, width: 256, height: 256, smallBudgets: [1 / 2], instanceCounts: [] };
  const budgets = [0.25, 0.5, 1.125, 2, 4].map((budget) => (budget * 720) / 256);
  const plan = { name: 'Own', scene, path: [{ ...CAMERA, time: 0 }], budgets, parts: ['quality', 'three'] };
  const page = await gpu.page('/bench/index.html');
  const [{ quality }] = resultsFromJson(await page.run((...args) => bench.run(...args), form, [plan])).scenes;

  for (const app of ['the demo', 'three.js']) {
    const run = (contestant, budget) => where(quality, { app, contestant, budget })[0];
    const [byPixels, byError] = [run('pixels per byte', 0.5625), run('error', 0.5625)];
    expect([byPixels.squaredError > 10, byPixels.ssim < 0.99], app).toEqual([true, true]);
    expect([byError.squaredError, byError.ssim], app).toEqual([0, 1]);
    // In chains of 256², of which a tail is a sixteenth.
    const chains = ['error', 'tolerance', 'compress'].map((name) => (3 * run(name, 4).resident).toFixed(2));
    expect(chains, app).toEqual(['2.00', '1.06', '0.50']);
  }
  expect(await page.run(() => document.images.length)).toBe(4);
});

test("the demo's button gives the summary, in which mipstream beats one size for all", async () => {
  const waves = await imageOf(256, 256, (x, y) => [...Array(3).fill(128 + 90 * Math.sin(2 * x + y)), 255])
    .png()
    .toBuffer();
  // There is room for level 0 of one, and only the near one samples it.
  const squares = [
    { baseColor: 'near.png', pixels: 150, uvScale: 0.4, at: [-50, 0] },
    { baseColor: 'far.png', pixels: 30, at: [80, 0] },
  ];
  const scene = `${gpu.serve(squaresScene(squares, { 'near.png': waves, 'far.png': waves }))}/scene.gltf`;
  const page = await gpu.page('/bench/index.html');
  const summary = { name: 'Own', scene, path: [{ ...CAMERA, time: 0 }], width: 256, height: 256, budget: 0.5625 };
  const text = await page.run((own) => bench.summarize(own), summary);
  const cellsOf = (name) =>
    text
      .split('\n')
      .find((line) => line.startsWith(`| ${name}`))
      .split('|');
  const psnrOf = (name) => cellsOf(name)[8].trim();
  expect(Number(psnrOf('Every image capped at 128²'))).toBeLessThan(30);
  expect(psnrOf('mipstream')).toBe('∞');
  expect(await page.run(() => document.querySelectorAll('tr').length)).toBe(6);
});
