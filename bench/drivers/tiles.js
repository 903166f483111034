// What tiles give and cost in each engine, at 1280×720: the picture, the download, the whole browser's memory and the frame.
import { setTimeout as sleep } from 'node:timers/promises';
import { MIB } from '../../src/model/bytes.ts';
import { psnr } from '../../test/support/demo-page.js';
import { ENGINES } from '../../test/support/hosts.js';
import { squaresScene } from '../../test/support/squares.js';
import { imageOf } from '../../test/support/texture-files.js';
import { meanOf } from '../spread.ts';
import { takeTurns } from '../turns.ts';
import { APP_PAGE, inNewBrowser, openApp, openBare } from './apps.js';
import { printRow, runBenchmark, savePictures } from './harness.js';
import { listOf, readOptions } from './options.js';
import { memoryOf, peakDuring } from './process-memory.js';
import { bakedPainting, deepZoom, largeHelmet, painting, panorama, repeatedDeepZoom } from './tile-scenes.js';

const size = [1280, 720];
const LARGE_SIDE = 16384;
const REST_SECONDS = 10;
const inBudget = (mib, tiles = true) => ({ tiles, budgetBytes: mib * MIB });
const facing = (x, y, fovY = 90) => ({ position: [x, y, 0], target: [x, y, -1], fovY });
/** On the square of `addPicture`, which is 1 wide. A texel is a pixel, and the place is the same for any side. */
const closeTo = (side) => facing(2731 / side, 1777 / side, (360 / Math.PI) * Math.atan(360 / side));

/** Runs in the page. A `.dzi` goes on a square of its own. */
async function show(url, camera) {
  app.look(camera, 0.01);
  await (url.endsWith('.gltf') ? app.loadGltf(url) : app.addPicture(url));
  await app.whenCompiled?.();
  for (let frame = 0; frame < 3 || app.streaming?.streamer.isSettled === false; frame++) await app.frame();
}

async function pictureOf(rig, engine, streaming, url, camera) {
  const page = await openApp(rig, engine, { size, streaming });
  await page.run(show, url, camera);
  const [picture, { peak }] = [await page.picture(), await page.memory()];
  await page.close();
  if (streaming) rig.expectThat(peak <= streaming.budgetBytes, `${engine}: the budget with ${url}`);
  return { picture, peak };
}

/** Each picture is saved as the plain engine's, the one without tiles and the one with, side by side. */
async function pictures(rig, engine, { match = '' }) {
  const cases = {
    'close-up': [() => painting(8192), 32, facing(3.137, -4.291)],
    'panorama-50': [panorama, 32, { position: [0, 0, 0], target: [1, 0.2, 0.1], fovY: 50 }],
    'panorama-75': [panorama, 32, { position: [0, 0, 0], target: [-0.4, -0.15, 1], fovY: 75 }],
    helmet: [largeHelmet, 64, { position: [0.1, 0.52, 0.3], target: [0, 0.5, 0.05], fovY: 40 }],
  };
  printRow('', 'budget MiB', 'dB without', 'dB with', 'peak MiB');
  for (const [name, [make, mib, camera]] of Object.entries(cases).filter(([name]) => name.match(match))) {
    const url = `${await make()}/scene.gltf`;
    const runs = [];
    for (const streaming of [false, inBudget(mib, false), inBudget(mib)])
      runs.push(await pictureOf(rig, engine, streaming, url, camera));
    const [plain, ...others] = runs.map(({ picture }) => picture);
    printRow(name, mib, ...others.map((each) => psnr(plain, each).toFixed(1)), (runs[2].peak / MIB).toFixed(1));
    await savePictures(`out/tiles/${engine}-${name}.png`, plain, ...others);
  }
}

/** Memory is above that of the same app with an image of a few texels. */
async function cost({ server }, engine, { match = '' }) {
  const tiny = await imageOf(4, 4, () => [128, 128, 128, 255])
    .png()
    .toBuffer();
  const files = { ...squaresScene([{ baseColor: 'a.png', pixels: 4096 }], { 'a.png': tiny }), 'a.png': tiny };
  for (const [name, bytes] of Object.entries(files)) server.files.set(`/tiny/${name}`, bytes);
  const measure = (url, camera) =>
    inNewBrowser({ server }, async (rig, pid) => {
      const page = await openBare(rig, engine, { size, streaming: inBudget(32) });
      server.log.length = 0;
      const { peak } = await peakDuring(pid, () => page.evaluate(show, url, camera));
      const bytes = server.log.reduce((sum, each) => sum + (each.path.startsWith('/baked/') ? each.bytes : 0), 0);
      for (let second = 0; second < REST_SECONDS; second++)
        await Promise.all([sleep(1000), page.evaluate(() => app.frame())]);
      const finest = await page.evaluate(() => app.streaming.streamer.textures[0].tiles?.finestLevel);
      return { bytes, finest, peak: peak.total, rest: memoryOf(pid).total };
    });
  const cases = {
    'Deep Zoom of 16,384²': async () => [`${await deepZoom(LARGE_SIDE)}/image.dzi`, closeTo(LARGE_SIDE), 'a.png'],
    'Deep Zoom of 65,536²': async () => [
      `${await repeatedDeepZoom(server, LARGE_SIDE)}/image.dzi`,
      closeTo(4 * LARGE_SIDE),
      'a.png',
    ],
    'bake of 16,384²': async () => [
      `${await bakedPainting(LARGE_SIDE)}/scene.gltf`,
      facing(7.587, 4.936),
      'scene.gltf',
    ],
  };
  printRow('In 32 MiB', 'MB sent', 'MiB at rest', 'at the peak');
  for (const [name, make] of Object.entries(cases).filter(([name]) => name.match(match))) {
    const [url, camera, bareName] = await make();
    const [own, bare] = [await measure(url, camera), await measure(`/tiny/${bareName}`, facing(0, 0, 20))];
    if (own.finest !== 0) throw new Error(`${name} has no tile of level 0.`);
    const added = ['rest', 'peak'].map((when) => ((own[when] - bare[when]) / MIB).toFixed(0));
    printRow(name, (own.bytes / 1e6).toFixed(2), ...added);
  }
}

/** Runs in the page. Resolves to the milliseconds of each frame, until the GPU has finished it. */
async function timeFrames(camera, pixelsPerFrame, first, count) {
  // Firefox looks for finished work only every 100 ms, or on a submit.
  const nudges = setInterval(() => gpuSpy.devices.at(-1).queue.submit([]), 1);
  const times = [];
  for (let frame = first; frame < first + count; frame++) {
    const moved = ([x, y, z]) => [x + (frame * pixelsPerFrame) / 360, y, z];
    app.look({ ...camera, position: moved(camera.position), target: moved(camera.target) });
    await new Promise(requestAnimationFrame);
    const start = performance.now();
    app.update(1 / 60);
    app.draw();
    await gpuSpy.whenIdle();
    times.push(performance.now() - start);
  }
  clearInterval(nudges);
  return times;
}

async function frames(rig, engine) {
  const [url, camera] = [`${await painting(4096)}/scene.gltf`, facing(-1.137, 2.291)];
  const apps = {
    plain: false,
    'whole levels': inBudget(256, false),
    'the option, none tiled': inBudget(256),
    tiled: inBudget(32),
  };
  const pages = [];
  for (const streaming of Object.values(apps)) {
    pages.push(await openBare(rig, engine, { size, streaming }));
    await pages.at(-1).evaluate(show, url, camera);
  }
  const isTiled = (page) => page.evaluate(() => Boolean(app.streaming?.streamer.textures[0].tiles));
  rig.expectThat(!(await isTiled(pages[2])) && (await isTiled(pages[3])), `${engine}: only the last app has tiles`);
  const means = [];
  for (const pixelsPerFrame of [0, 4]) {
    const players = pages.map((page) => async (first, count) => {
      await page.bringToFront();
      return meanOf(await page.evaluate(timeFrames, camera, pixelsPerFrame, first, count));
    });
    await takeTurns(players, 8, 8);
    means.push((await takeTurns(players, 96, 8)).map((turns) => meanOf(turns)));
  }
  printRow('', 'ms at rest', '× plain', 'in a pan', '× plain');
  for (const [at, name] of Object.keys(apps).entries())
    printRow(name, ...means.flatMap((each) => [each[at].toFixed(1), (each[at] / each[0]).toFixed(2)]));
  for (const page of pages) await page.close();
}

const PARTS = { pictures, cost, frames };
const USAGE = `npm run bench:tiles -- [options]

  --engine NAMES  Some of three, babylon and playcanvas, with commas between. Default: all.
  --only PARTS    Some of pictures, cost and frames. Default: all. The part cost always runs in Chrome.
  --match NAME    Only the cases whose names match.`;

const options = readOptions(USAGE, ({ engine, only, match }) => ({
  match,
  parts: listOf(only, Object.keys(PARTS)),
  engines: listOf(engine, ENGINES),
}));
await runBenchmark(
  async (rig) => {
    for (const part of options.parts) {
      for (const engine of options.engines) {
        console.log(`\n${engine}, ${part}`);
        await PARTS[part](rig, engine, options);
      }
    }
  },
  { pages: [APP_PAGE], engines: options.engines, minify: true },
);
