// A raw WebGPU app, through the tap. Its target is 64 pixels wide and its textures 512, with the tail at level 3. So a
// quad that fills it with `uvScale` 0.3 samples at LOD 1.26, and its detail, at twice the UVs, at 2.26.
import fc from 'fast-check';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { isFirefox } from '../../support/browser.js';
import { openPage } from '../../support/demo-page.js';
import { useBrowser } from '../../support/gpu-test.js';
import { SEED } from '../../support/property.js';
import { greyLevels, levelOfGrey } from '../../support/texture-files.js';
import { shaders } from '../../support/wgsl-shaders.js';

const gpu = useBrowser();
let page;
beforeAll(async () => {
  const folder = gpu.serve({ 'grey.ktx2': greyLevels(512) });
  page = await openPage(gpu.browser, `${gpu.server.url}/test/support/tap.html`);
  await page.run((url) => Object.assign(window, { GREY_URL: url }) && undefined, `${folder}/grey.ktx2`);
});
afterAll(() => page?.close());

/** Runs `use(app, options)` in the page. */
async function inApp(options, use) {
  const result = await page.run(`createRawApp(${JSON.stringify(options)}).then(async (app) => {
    try {
      return await (${use})(app, ${JSON.stringify(options)});
    } finally {
      await app.device.queue.onSubmittedWorkDone();
      app.end();
    }
  })`);
  expect(await page.run(() => gpuSpy.errors.splice(0, Number.POSITIVE_INFINITY).slice(0, 3))).toEqual([]);
  return result;
}

const near = (...levels) => levels.map((level) => expect.closeTo(level, 0.7));
const SEEN = { wall: 1, 'wall detail': 2 };
const BEHIND = { behind: 0, 'behind detail': 1 };
const HIDDEN = { behind: 3, 'behind detail': 3 };

test.each([
  { layout: 'auto', bundles: false },
  { layout: 'auto', bundles: true },
  { layout: 'explicit', bundles: false },
  { layout: 'explicit', bundles: true },
])('with layout $layout and bundles $bundles, it gets the levels on paper, and shows them', async (options) => {
  const { levels, greys, notices, claimed } = await inApp(options, async (app, { bundles }) => {
    const quads = [app.quad('behind', { uvScale: 0.15, depth: 0.7 }), app.quad('wall', { uvScale: 0.3 })];
    app.quads = bundles ? [app.bundle(...quads)] : quads;
    const levels = await app.settle();
    const [{ width, mipLevelCount }] = quads[0].textures;
    return { levels, greys: await app.greysAt(32, 32), notices: app.notices, claimed: [width, mipLevelCount] };
  });
  expect(levels).toEqual({ ...SEEN, ...HIDDEN });
  expect(greys.map(levelOfGrey)).toEqual(near(1.26, 2.26));
  expect([notices, claimed]).toEqual([[], [512, 10]]);
});

describe('what hides what', () => {
  test.each([
    ['a pass with no depth has its last draw in front', { hasDepth: false }, { ...SEEN, ...HIDDEN }],
    ['a cut-out shows what is behind its holes', { wall: { cut: 0.5 } }, { ...SEEN, ...BEHIND }],
    ['a scissor limits a draw', { scissor: [0, 0, 32, 64] }, { ...SEEN, ...BEHIND }],
    [
      'a depth bias brings a decal forward',
      { wall: { depth: 0.7, state: { depthBias: -64 } } },
      { ...SEEN, ...HIDDEN },
    ],
    ['a picture goes on through a second pass', { passes: 'load' }, { ...SEEN, ...HIDDEN }],
    ['a clear begins another picture', { passes: 'clear' }, { ...SEEN, ...BEHIND }],
  ])('%s', async (_, options, expected) => {
    const levels = await inApp(options, (app, { wall, scissor, passes }) => {
      const quads = [app.quad('behind', { uvScale: 0.15, depth: 0.7 }), app.quad('wall', { uvScale: 0.3, ...wall })];
      app.quads = scissor ? [quads[0], (pass) => pass.setScissorRect(...scissor), quads[1]] : quads;
      const inTwo = (encoder) => quads.map((quad, index) => app.pass(encoder, [quad], index ? passes : 'clear'));
      if (passes) app.draw = () => app.submit(inTwo);
      return app.settle();
    });
    expect(levels).toEqual(expected);
  });

  test.each([
    { submits: 1, cut: 0 },
    { submits: 2, cut: 0 },
    { submits: 1, cut: 0.5 },
    { submits: 2, cut: 0.5 },
  ])('after a depth pre-pass, in $submits submits and with a hole of $cut, equal depth reports', async (options) => {
    const { levels, greys } = await inApp(options, async (app, { submits, cut }) => {
      const places = { wall: { uvScale: 0.3 }, behind: { uvScale: 0.15, depth: 0.7 } };
      const textures = [app.plain, app.plain];
      // Only the pre-pass cuts the hole.
      const before = [app.quad('', { ...places.wall, textures, cut }), app.quad('', { ...places.behind, textures })];
      const state = { depthCompare: 'equal', depthWriteEnabled: false };
      const after = Object.entries(places).map(([name, place]) => app.quad(name, { ...place, state }));
      const steps = [(encoder) => app.pass(encoder, before), (encoder) => app.pass(encoder, after, 'load')];
      app.draw = () =>
        submits === 2 ? steps.map(app.submit) : app.submit((encoder) => steps.map((step) => step(encoder)));
      return { levels: await app.settle(), greys: await app.greysAt(48, 32) };
    });
    expect(levels).toEqual({ ...SEEN, ...(options.cut ? BEHIND : HIDDEN) });
    expect(greys.map(levelOfGrey)).toEqual(near(1.26, 2.26));
  });

  test('a large view is swept in bands, and a speck in the last of them counts', async () => {
    const { levels, bytes } = await inApp({ size: [1024, 1024] }, async (app) => {
      // Two pixels by two, which no sample need meet.
      const box = [0, -1, 1 / 256, -1 + 1 / 256];
      app.quads = [app.quad('wall', { box, uvScale: 0.3 / 32 })];
      const { createTexture } = GPUDevice.prototype;
      let bytes = 0;
      GPUDevice.prototype.createTexture = function (descriptor) {
        if (descriptor.format === 'rg32uint') bytes = Math.max(bytes, 8 * descriptor.size[0] * descriptor.size[1]);
        return createTexture.call(this, descriptor);
      };
      const levels = await app.settle().finally(() => Object.assign(GPUDevice.prototype, { createTexture }));
      return { levels, bytes };
    });
    expect(levels).toEqual(SEEN);
    // A browser that refuses bands draws it whole.
    if (!isFirefox) expect(bytes).toBe(8 * 1024 * 256);
  });
});

describe('where feedback cannot speak', () => {
  test('a buffer that changes later in the submit has its textures stream whole, and that is said', async () => {
    const [levels, notices] = await inApp({}, async (app) => {
      const quads = [app.quad('wall', { uvScale: 0.3 })];
      const zooms = app.bufferOf([1, 0], GPUBufferUsage.COPY_SRC);
      app.draw = () =>
        app.submit((encoder) => {
          encoder.copyBufferToBuffer(zooms, 0, app.zoom, 0, 4);
          app.pass(encoder, quads);
          encoder.copyBufferToBuffer(zooms, 4, app.zoom, 0, 4);
        });
      return [await app.settle(), app.notices];
    });
    expect(levels).toEqual({ wall: 0, 'wall detail': 0 });
    expect(notices).toEqual(Array(2).fill(expect.stringMatching(/^wall.* every level, since a buffer .* changes/)));
  });

  test("a sampler with a clamp of the app's own gets every level", async () => {
    const [levels, greys] = await inApp({}, async (app) => {
      app.quads = [app.quad('wall', { uvScale: 0.3, sampler: { lodMaxClamp: 1 } })];
      return [await app.settle(), await app.greysAt(32, 32)];
    });
    expect(levels).toEqual({ wall: 0, 'wall detail': 0 });
    expect(greys.map(levelOfGrey)).toEqual(near(1, 1));
  });

  test('a copy from a stand-in waits for its level, and one into it is refused; each is said once', async () => {
    const [greys, notices] = await inApp({}, async (app) => {
      const texture = app.texture('grey');
      const before = await app.greysAt(0, 0, texture);
      await app.settle();
      for (let count = 0; count < 2; count++) app.device.queue.writeTexture({ texture }, new Uint8Array(4), {}, [1, 1]);
      return [[before[0], (await app.greysAt(511, 511, texture))[0]], app.notices];
    });
    expect(greys).toEqual([0, 30]);
    expect(notices).toEqual(
      [/it is copied from/, /was not copied/, /nothing can be copied into/].map((text) => expect.stringMatching(text)),
    );
  });
});

describe('the fade', () => {
  test('is smooth where the textures of a sampler fade alike, and goes by whole levels where they do not', async () => {
    const greys = await inApp({ streaming: { fadeRate: 1 } }, async (app) => {
      const shared = app.texture('shared');
      app.quads = [
        app.bundle(app.quad('', { box: [-1, -1, 0, 1], uvScale: 0.01, textures: [shared, shared] })),
        app.quad('', { box: [0, -1, 1, 1], uvScale: 0.01, textures: [shared, app.plain] }),
      ];
      while (app.levels('bytes').shared < 2 ** 20) await app.frame(0);
      const seen = [];
      for (let step = 0; step < 4; step++) {
        await app.frame(step < 3 ? 1 / 16 : 7 / 16);
        seen.push([(await app.greysAt(16, 32))[0], (await app.greysAt(48, 32))[0]]);
      }
      return seen;
    });
    const [alike, apart] = [0, 1].map((side) => greys.map((pair) => levelOfGrey(pair[side])));
    expect(alike).toEqual(near(2.9375, 2.875, 2.8125, 2.375));
    expect(alike.every((level, at) => at === 0 || level < alike[at - 1])).toBe(true);
    expect(apart).toEqual(near(3, 3, 3, 2));
  });

  test('makes at most 32 samplers, however many kinds there are, and each stays near its level', async () => {
    const { clamps, greys } = await inApp({ streaming: { fadeRate: 1 }, isNewDevice: true }, async (app) => {
      const modes = ['repeat', 'mirror-repeat', 'clamp-to-edge'];
      const shared = app.texture('shared');
      app.quads = Array.from({ length: 9 }, (_, at) => {
        const sampler = { addressModeU: modes[at % 3], addressModeV: modes[Math.floor(at / 3)] };
        return app.quad('', {
          box: [-1 + at / 8, -1, -1 + (at + 1) / 8, 1],
          uvScale: 0.001,
          textures: [shared, shared],
          sampler,
        });
      });
      const { createSampler } = GPUDevice.prototype;
      const clamps = [];
      GPUDevice.prototype.createSampler = function (descriptor) {
        clamps.push(descriptor.lodMinClamp);
        return createSampler.call(this, descriptor);
      };
      while (app.levels('bytes').shared < 2 ** 20) await app.frame(0);
      for (let step = 0; step < 36; step++) await app.frame(1 / 16);
      GPUDevice.prototype.createSampler = createSampler;
      return {
        clamps,
        greys: await Promise.all(app.quads.map(async (_, at) => (await app.greysAt(4 * at + 2, 32))[0])),
      };
    });
    expect(clamps.length).toBeGreaterThan(20);
    expect(clamps.length).toBeLessThanOrEqual(32);
    for (const grey of greys) expect(Math.abs(levelOfGrey(grey) - 0.75)).toBeLessThan(0.35);
  });
});

describe('lifetimes', () => {
  test('a texture that is replaced while an encoder is open outlives its submit', async () => {
    const [greys, counts] = await inApp({}, async (app) => {
      app.quads = [app.quad('wall', { uvScale: 0.3 })];
      await app.settle();
      const encoder = app.device.createCommandEncoder();
      app.pass(encoder, app.quads);
      const before = gpuSpy.live.size;
      app.quads[0].textures[0].destroy();
      const whileOpen = gpuSpy.live.size;
      app.device.queue.submit([encoder.finish()]);
      return [await app.greysAt(32, 32), [whileOpen - before, gpuSpy.live.size - before]];
    });
    expect(greys.map(levelOfGrey)).toEqual(near(1.26, 2.26));
    expect(counts).toEqual([0, -1]);
  });

  // Only Chrome can be told to collect its garbage.
  test.skipIf(isFirefox)("the records of the app's objects go with them", async () => {
    await page.run(async () => {
      window.app = await createRawApp({ layout: 'explicit' });
      const [wall, old] = ['wall', 'old'].map((name) => app.quad(name, { uvScale: 0.3 }));
      app.quads = [app.bundle(old), wall];
      await app.settle();
      window.refs = [wall, old].map(({ pipeline, groups }) => [pipeline, ...groups].map((each) => new WeakRef(each)));
      app.quads = [wall];
    });
    await page.run(() => app.settle());
    const client = await page.page.createCDPSession();
    for (let count = 0; count < 3; count++) await client.send('HeapProfiler.collectGarbage');
    const alive = await page.run(() => refs.map((list) => list.filter((ref) => ref.deref()).length));
    await page.run(() => app.end());
    expect(alive).toEqual([5, 0]);
  });
});

test('the rewrite of any generated shader compiles, or is declined for a name that clashes', async () => {
  const samples = fc.sample(shaders, { seed: SEED, numRuns: 60 });
  const results = await page.run((all) => Promise.all(all.map(compileRewrite)), samples);
  expect(samples.filter(({ hasClash }) => hasClash).length).toBeGreaterThan(1);
  for (const [at, { code, reported, hasClash }] of samples.entries())
    expect(results[at], code).toEqual({ original: '', rewritten: hasClash ? 'declined' : '', reporting: reported });
});
