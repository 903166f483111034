// Each case runs in every engine and on both APIs, with mipstream and without.
import { mkdtempSync, readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import sharp from 'sharp';
import { expect, test } from 'vitest';
import { runMipstream } from '../support/cli.js';
import { psnr } from '../support/demo-page.js';
import { describeHosts, expectAlike, IMAGES, load, serveSquares, TRANSFORM } from '../support/engine-scenes.js';
import { useEngines } from '../support/engine-suite.js';
import { serveResizing } from '../support/image-host.js';
import { onceInRun } from '../support/once-in-run.js';
import { cameraAt, squaresScene } from '../support/squares.js';

const { gpu, open, compare } = useEngines();
const serve = (...parts) => serveSquares(gpu, ...parts);

describeHosts((engine, isWebGl) => {
  test('the images of a GLB [long]', async () => {
    expectAlike(await compare(engine, {}, load, serve([{ baseColor: 'a.png' }], { embedImages: true })), {
      'a.png': 2,
    });
  });

  test('a single map is the way up that the engine has it [long]', async () => {
    const result = await compare(
      engine,
      {},
      (url) => app.addPicture(url).then(() => app.look({ position: [0, 0, 0.05], target: [0, 0, -1], fovY: 90 })),
      `${gpu.serve(IMAGES)}/ramp.png`,
    );
    expectAlike(result, { 'ramp.png': 2 });
  });

  test("resizedUrl has a glTF's image and a single map come from a host that resizes [long]", async () => {
    const url = serve([{ baseColor: 'ramp.png' }]);
    // A map of no colour space that has an alpha channel is never left to a host.
    const opaque = await sharp(IMAGES['ramp.png']).removeAlpha().toBuffer();
    const asked = [url.replace('scene.gltf', 'ramp.png'), `${url}.png`].map((path) =>
      serveResizing(gpu.server, path, opaque),
    );
    const page = await open(engine, { streaming: false });
    await page.run(
      async (engine, url) => {
        const resizedUrl = (own, { width, height }) => `${own}?w=${width}&h=${height}`;
        window.app = await startApp(engine, { streaming: { resizedUrl, mode: 'feedback' } });
        await app.loadGltf(url);
        await app.settle();
        await app.addPicture(`${url}.png`);
      },
      engine,
      url,
    );
    expect(asked).toEqual([
      ['head', 64, 128],
      ['head', 64],
    ]);
  });

  test('an AVIF bake downloads only the levels that it shows [long]', async () => {
    const source = squaresScene([{ baseColor: 'ramp.png', pixels: 120 }], { 'ramp.png': IMAGES['ramp.png'] });
    const folder = await onceInRun('avif-square', async () => {
      const made = mkdtempSync(join(tmpdir(), 'mipstream-avif-'));
      for (const [name, bytes] of Object.entries(source)) writeFileSync(join(made, name), bytes);
      await runMipstream(made, 'bake', 'scene.gltf', 'out', '--codec', 'avif');
      return join(made, 'out');
    });
    const files = readdirSync(folder, { recursive: true }).filter((name) => statSync(join(folder, name)).isFile());
    const served = gpu.serve(Object.fromEntries(files.map((name) => [name, readFileSync(join(folder, name))])));
    const pictures = [];
    for (const [base, streaming] of [
      [gpu.serve(source), false],
      [served, { tolerance: 0.1, mode: 'feedback' }],
    ]) {
      const page = await open(engine, { streaming });
      await page.run((url) => app.loadGltf(url).then(() => app.settle()), `${base}/scene.gltf`);
      pictures.push(await page.picture());
      if (streaming) expect(Object.values(await page.run(() => app.levels()))).toEqual([2]);
    }
    const largest = Math.max(
      ...files.filter((name) => /\.avif$/.test(name)).map((name) => statSync(join(folder, name)).size),
    );
    const sent = gpu.server.log.filter(
      ({ path }) => path.startsWith(`${served}/`) && !/\.gltf$|scene\.bin$/.test(path),
    );
    expect(sent.reduce((sum, { bytes }) => sum + bytes, 0)).toBeLessThan(largest);
    expect(psnr(...pictures)).toBeGreaterThanOrEqual(35);
  });

  test('a shadow map asks for no level of an opaque surface [long]', async () => {
    const setUp = (url) => app.loadGltf(url).then(() => app.addShadows());
    expectAlike(await compare(engine, {}, setUp, serve([{ baseColor: 'a.png' }])), { 'a.png': 2 });
  });

  test('the backdrop of transmission counts at the size of the screen [long]', async () => {
    const material = {
      pbrMetallicRoughness: { roughnessFactor: 0.3 },
      extensions: { KHR_materials_transmission: { transmissionFactor: 1 } },
    };
    const change = (json) => json.extensionsUsed.push('KHR_materials_transmission');
    const url = serve(
      [
        { material, pixels: 60, at: [40, 0] },
        { baseColor: 'b.png', depth: 2 },
      ],
      { change },
    );
    expectAlike(await compare(engine, {}, load, url), { 'b.png': 2 });
  });

  test('a second camera has a view of its own [long]', async () => {
    const setUp = (url) => app.loadGltf(url).then(() => app.addInset({ position: [0, 0, -0.76], target: [0, 0, -1] }));
    expectAlike(await compare(engine, {}, setUp, serve([{ baseColor: 'a.png' }])), { 'a.png': 1 });
  });

  test.each([
    ['post-processing', {}, true],
    ...(engine === 'babylon'
      ? [
          ['a left-handed scene', { isLeftHanded: true }],
          ['a bundle for each draw', { usesBundles: true }],
        ]
      : []),
  ])('with %s, a camera that sways never loses a picture on a wall [long]', async (_name, options, postProcesses) => {
    const setUp = async (url, postProcesses) => {
      await app.loadGltf(url);
      if (postProcesses) app.addPostProcessing();
      await app.settle();
      window.seen = new Set();
      for (let frame = 1; frame <= 60; frame++) {
        const [x, y] = [0.3 * Math.sin((Math.PI * frame) / 30), 0.3 * Math.sin((Math.PI * frame) / 20)];
        app.look({ position: [x, y, 0], target: [x, y, -1], fovY: 90 });
        await app.frame(1 / 120);
        seen.add(JSON.stringify(app.levels('residentLevel')));
      }
    };
    // The third is hidden by the first from every place, and would show round it if a sweep's slices were out of step.
    const url = serve([
      { baseColor: 'a.png' },
      { baseColor: 'b.png', at: [0, 90], pixels: 40, uvScale: 1 / 3 },
      { baseColor: 'c.png', depth: 1.01, pixels: 112 },
    ]);
    const result = await compare(engine, { ...options, streaming: { mode: 'feedback' } }, setUp, url, postProcesses);
    expectAlike(result, { 'a.png': 2, 'b.png': 2, 'c.png': 3 });
    expect(await result.page.run(() => [...seen].map((text) => JSON.parse(text)))).toEqual([result.levels]);
  });

  test('with no call of update it follows a mesh that moves, and a material that is cloned [long]', async () => {
    const page = await open(engine, { streaming: { fadeRate: 0 } });
    await page.run(load, serve([{ baseColor: 'a.png' }]));
    const levels = await page.run(async () => {
      const seen = [];
      for (const change of [
        () => {},
        () => app.moveMeshes(0.5),
        () => app.cloneMaterials(),
        () => app.moveMeshes(0.76),
      ]) {
        change();
        await app.whenCompiled?.();
        for (let frame = 0; frame < 3 || !app.streaming.streamer.isSettled; frame++) await app.frame();
        seen.push(app.levels()['a.png']);
      }
      return seen;
    });
    expect(levels).toEqual([2, 1, 1, 0]);
  });

  test('the estimator alone has the level from the mesh, its transform and the camera [long]', async () => {
    const page = await open(engine, { streaming: { mode: 'distance' } });
    await page.run(load, serve([{ baseColor: { image: 'a.png', extensions: TRANSFORM } }]));
    const levelFrom = (camera) =>
      page.run((view) => app.look(view) ?? app.settle().then(() => [app.levels(), app.levels('streamType')]), camera);
    expect(await levelFrom(cameraAt(1))).toEqual([{ 'a.png': 1 }, { 'a.png': 'dynamic' }]);
    expect(await levelFrom(cameraAt(2))).toEqual([{ 'a.png': 2 }, { 'a.png': 'dynamic' }]);
  });

  test('tolerance leaves more out of a faint occlusion map than of a colour [long]', async () => {
    const page = await open(engine, { streaming: { tolerance: 4 } });
    await page.run(load, serve([{ baseColor: 'a.png', occlusion: { image: 'b.png', strength: 0.02 }, uvScale: 0.25 }]));
    const levels = await page.run(() => app.settle().then(() => app.levels()));
    expect(levels['a.png']).toBe(0);
    expect(levels['b.png']).toBeGreaterThan(0);
  });

  test('an app that draws on demand is asked for frames until it is sharp, and then for none [long]', async () => {
    const page = await open(engine, { streaming: false });
    const result = await page.run(
      async (engine, url) => {
        let asked = 0;
        const onNeedsRender = () => ++asked && requestAnimationFrame(() => own.draw());
        const own = await startApp(engine, { streaming: { onNeedsRender, fadeRate: 30 } });
        const sleep = (ms) => new Promise((resolve) => setTimeout(resolve, ms));
        await own.loadGltf(url);
        await own.whenCompiled?.();
        own.draw();
        while (own.levels('shownLevel')['a.png'] !== 0 || !own.streaming.streamer.isSettled) await sleep(50);
        await sleep(300);
        const before = asked;
        await sleep(500);
        return { hasAsked: before > 0, askedSince: asked - before };
      },
      engine,
      serve([{ baseColor: 'a.png', uvScale: 0.25 }]),
    );
    expect(result).toEqual({ hasAsked: true, askedSince: 0 });
  });

  test.each([true, false])('with no loop, whenLoaded ends sharp (waitForImages: %s) [long]', async (waitForImages) => {
    const page = await open(engine, { streaming: { waitForImages } });
    await page.run(load, serve([{ baseColor: 'a.png', uvScale: 0.5 }]));
    const result = await page.run(async () => {
      await app.whenCompiled?.();
      app.update();
      return { ...(await app.streaming.streamer.whenLoaded()), ...app.levels('shownLevel') };
    });
    expect(result).toEqual({ complete: true, overBudget: false, 'a.png': 1 });
  });

  test('a missing image fails the load if it does in the plain engine, and is named [long]', async () => {
    const url = serve([{ baseColor: 'a.png' }], { change: (_json, files) => delete files['a.png'] });
    const outcomes = [];
    for (const streaming of [false, {}]) {
      const page = await open(engine, { streaming });
      outcomes.push(
        await page.run(
          (url) =>
            app.loadGltf(url).then(
              () => 'loaded',
              () => 'failed',
            ),
          url,
        ),
      );
      if (streaming) expect(page.logs.join()).toMatch(/mipstream: a\.png.*404/);
    }
    expect(outcomes[1]).toBe(outcomes[0]);
  });

  test.runIf(isWebGl)('compress leaves the textures as they are, and says so', async () => {
    const result = await compare(engine, { streaming: { compress: true } }, load, serve([{ baseColor: 'a.png' }]));
    expect(result.newMessages.splice(0)).toEqual([expect.stringMatching(/compress need WebGPU/)]);
    expectAlike(result, { 'a.png': 2 });
  });

  test.skipIf(engine.startsWith('three'))(
    'made once the engine has started, it streams all the same [long]',
    async () => {
      expectAlike(await compare(engine, { isLate: true }, load, serve([{ baseColor: 'a.png' }])), { 'a.png': 2 });
    },
  );

  test('two streamers on one device each stream their own model [long]', async () => {
    const page = await open(engine);
    const levels = await page.run(
      async (urls) => {
        await app.loadGltf(urls[0]);
        const first = app.streaming;
        app.startStreaming();
        await app.loadGltf(urls[1]);
        const seen = [];
        for (const z of [0, -0.5]) {
          app.look({ position: [0, 0, z], target: [0, 0, -1], fovY: 90 });
          do await app.settle();
          while (!first.streamer.isSettled);
          for (const { streamer } of [first, app.streaming])
            seen.push(
              streamer.textures.map(({ name, residentLevel, streamType }) => [name, residentLevel, streamType]),
            );
        }
        return seen.flat().map(String);
      },
      ['a.png', 'b.png'].map((baseColor, at) => serve([{ baseColor, at: [120 * at - 60, 0] }])),
    );
    expect(levels).toEqual(['a.png,2,feedback', 'b.png,2,feedback', 'a.png,1,feedback', 'b.png,1,feedback']);
  });
});
