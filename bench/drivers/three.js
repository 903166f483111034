// The three.js adapter against the same app without it: its frame cost, its cost with many draws, and its memory.
// The two apps are timed in turns. The part `memory` opens each view of Sponza cold, and compares the memory with the
// sampled size and the picture with plain three.js's.
import { COURSES } from '../../scenes/benchmark-courses.ts';
import { orbitPath } from '../../scenes/camera-path.ts';
import { MIB } from '../../src/model/bytes.ts';
import { psnr } from '../../test/support/demo-page.js';
import { SPONZA, sponzaViews } from '../../test/support/shared-data.js';
import { meanBy, meanOf, spreadOf } from '../spread.ts';
import { takeTurns } from '../turns.ts';
import { APP_PAGE, showViews } from './apps.js';
import { measureDraws } from './draws.js';
import { isolate, printRow, runBenchmark, savePictures } from './harness.js';
import { countOf, listOf, readCameraPath, readOptions } from './options.js';

const USAGE = `npm run bench:three -- [scene.gltf] [options]

  --path FILE      A camera path, as the demo exports. Default: the walk through Sponza, or an orbit of another scene.
  --from SECONDS   Where on the path to start, and to rest. Default: 0.
  --frames N       Timed frames of each app, moving and again at rest. Default: 288.
  --stretch N      Frames that one app draws before the other's turn. Default: 24.
  --preload        Walk once before timing, which leaves out the cost of decoding and uploading levels.
  --size WxH       Default: 1280x720.
  --browser NAME   chrome or firefox.
  --only PART      moving, rest, speed (both of those), draws, memory or compress. The last three take no scene: draws
                   times 2,000 meshes with 200 textures at 160x90, and the others are measured on Sponza.`;

const budgetBytes = 512 * MIB;
const WARM_UP_FRAMES = 120;
/** Drawn and not timed before each part, so that it starts in its steady state. */
const LEAD_IN_FRAMES = 2;

/** Runs in the page. Each app has a device of its own. Resolves to the scene's bounds. */
async function addApp(url, options) {
  const app = await startApp('three', options);
  app.canvas.remove();
  await app.loadGltf(url);
  app.fitDepth();
  const { queue } = app.device;
  const { writeTexture } = queue;
  queue.writeTexture = (...parts) => {
    const start = performance.now();
    writeTexture.apply(queue, parts);
    app.uploading += performance.now() - start;
  };
  window.apps = [...(window.apps ?? []), app];
  return app.bounds();
}

/** Runs in the page. Uploads and compiles everything, and leaves the JavaScript optimised, as after a long run. */
async function warmUp(app, path, frames) {
  const meshes = app.meshes();
  const counts = new Map(meshes.map(({ geometry: { drawRange } }) => [drawRange, drawRange.count]));
  app.renderer.setScissorTest(true);
  app.renderer.setScissor(0, 0, 1, 1);
  for (const mesh of meshes) mesh.frustumCulled = false;
  app.follow(path, 0);
  await app.step(1 / 60);
  await app.stepUntilSettled(0.5, false);
  for (const mesh of meshes) mesh.frustumCulled = true;
  // Drawing no vertices leaves three and the adapter all of their work, and the GPU none.
  for (const range of counts.keys()) range.count = 0;
  for (let frame = 0; frame < frames; frame++) {
    app.follow(path, frame / 60);
    await app.step(1 / 60);
  }
  for (const [range, count] of counts) range.count = count;
  app.renderer.setScissorTest(false);
}

/** Runs in the page. Draws a frame at each of the times on the path. Without `draws`, it goes on to settle. */
async function play(app, path, times, draws) {
  const frames = [];
  for (const seconds of times) {
    app.follow(path, seconds);
    app.uploading = 0;
    const timed = await app.step(1 / 60, draws);
    frames.push({ ...timed, uploading: app.uploading, bytes: app.streamer?.statistics().streamedFrameBytes });
  }
  if (!draws) await app.stepUntilSettled(0.5, false);
  return frames;
}

async function speed({ browser, server, sceneUrl }, { parts, size, from, frames, stretch, preload, ...given }) {
  isolate(server);
  const page = await browser.newPage();
  await page.goto(`${server.url}/${APP_PAGE}`);
  const bounds = await page.evaluate(addApp, sceneUrl ?? SPONZA, { size, streaming: false });
  await page.evaluate(addApp, sceneUrl ?? SPONZA, { size, streaming: { budgetBytes } });
  const path = given.path ?? (sceneUrl ? orbitPath(bounds) : COURSES.sponza.paths.walk);
  const handles = await Promise.all([0, 1].map((index) => page.evaluateHandle((at) => apps[at], index)));
  for (const app of handles) await app.evaluate(warmUp, path, WARM_UP_FRAMES);
  console.log(`${size.join('×')}, ${frames} frames of each app in stretches of ${stretch}, on a 60 Hz clock`);
  printRow('', 'plain, ms', 'mipstream', 'ratio');
  for (const part of ['moving', 'rest'].filter((name) => parts.includes(name))) {
    const timeOf = (frame) => from + (part === 'moving' ? frame / 60 : 0);
    const draw = (app, first, length, draws = true) =>
      app.evaluate(
        play,
        path,
        Array.from({ length }, (_, at) => timeOf(first + at)),
        draws,
      );
    if (preload && part === 'moving') await draw(handles[1], 0, LEAD_IN_FRAMES + frames + 1, false);
    for (const app of handles) {
      await draw(app, 0, 1, false);
      await draw(app, 0, LEAD_IN_FRAMES);
    }
    const players = handles.map((app) => (first, count) => draw(app, LEAD_IN_FRAMES + first, count));
    const [plain, streamed] = (await takeTurns(players, frames, stretch)).map((turns) => turns.flat());
    const compare = (label, field, statistic) => {
      const [before, after] = [plain, streamed].map((times) => spreadOf(times.map((time) => time[field]))[statistic]);
      const name = `${part === 'rest' ? 'at rest' : part}, ${label}`;
      printRow(name, before.toFixed(2), after.toFixed(2), (after / before).toFixed(3));
    };
    compare('mean frame', 'frame', 'mean');
    compare('95th percentile', 'frame', 'p95');
    compare('main thread', 'mainThread', 'mean');
    const [uploading, mebibytes] = [meanBy(streamed, 'uploading'), meanBy(streamed, 'bytes') / MIB];
    console.log(`  ${uploading.toFixed(2)} ms of that hands ${mebibytes.toFixed(2)} MiB a frame to writeTexture`);
  }
  await page.close();
  server.headers.clear();
}

/** Each view of Sponza is opened cold. */
async function memory(rig) {
  const views = sponzaViews();
  const plain = await showViews(rig, SPONZA, views, { streaming: false });
  const full = await showViews(rig, SPONZA, views, { streaming: { mode: 'full' } });
  printRow('', 'MiB', '× limit', 'dB: plain', 'every level', 'those two');
  const ratios = [];
  for (const [index, view] of views.entries()) {
    const { pictures, bytes } = await showViews(rig, SPONZA, [view], { streaming: { budgetBytes } });
    const references = [plain.pictures[index], full.pictures[index]];
    const qualities = [...references.map((other) => psnr(pictures[0], other)), psnr(...references)];
    ratios.push(bytes / MIB / view.limitMiB);
    printRow(view.name, (bytes / MIB).toFixed(1), ratios[index].toFixed(3), ...qualities.map((dB) => dB.toFixed(1)));
  }
  console.log(`Mean: ${meanOf(ratios).toFixed(3)} × limit`);
}

/** Where blocks show most: on gold embroidery, and on other metal. */
const CLOSE_UPS = Object.entries({
  'one curtain': [
    [-0.5, 0.9, 0.3],
    [-0.5, 0.9, 2],
  ],
  'other curtains': [
    [1.5, 1.4, 0.2],
    [2.8, 1, -2],
  ],
  banners: [
    [2, 5, -0.3],
    [-2, 5.2, 1.2],
  ],
  'curtain from behind': [
    [-3, 1.2, -3.6],
    [-4, 1, -1.8],
  ],
  'hanging bowl': [
    [-4, 1.4, -0.6],
    [-4.95, 1.3, -1.75],
  ],
}).map(([name, [position, target]]) => ({ name, camera: { position, target, fovY: 60 } }));

/** Against the same app without the option. A view that has no sampled size of its own takes what that app wants. */
async function compress(rig) {
  const views = [...sponzaViews(), ...CLOSE_UPS];
  const plain = await showViews(rig, SPONZA, views, { streaming: { budgetBytes } });
  const blocks = await showViews(rig, SPONZA, views, { streaming: { budgetBytes, compress: true } });
  printRow('', 'MiB', '× sampled', 'dB');
  for (const [index, { name, limitMiB = plain.wantedBytes[index] / MIB }] of views.entries()) {
    const [mebibytes, pictures] = [blocks.wantedBytes[index] / MIB, [plain, blocks].map((run) => run.pictures[index])];
    printRow(name, mebibytes.toFixed(1), (mebibytes / limitMiB).toFixed(3), psnr(...pictures).toFixed(1));
    await savePictures(`out/compress/${name}.png`, ...pictures);
  }
}

const options = readOptions(
  USAGE,
  ({ only, from = 0, frames = 288, stretch = 24, size = '1280x720', ...others }, sceneFile) => {
    if (!(Number(from) >= 0)) throw new Error('--from must be a number of seconds.');
    const [width, height = ''] = size.split('x');
    return {
      ...others,
      sceneFile,
      parts: listOf(only?.replace('speed', 'moving,rest'), [
        'moving',
        'rest',
        ...(sceneFile ? [] : ['draws', 'memory', 'compress']),
      ]),
      path: others.path && readCameraPath(others.path),
      from: Number(from),
      frames: countOf('frames', frames),
      stretch: countOf('stretch', stretch),
      size: [countOf('width', width), countOf('height', height)],
    };
  },
);
const { parts, sceneFile, browser } = options;
await runBenchmark(
  async (rig) => {
    if (parts.includes('moving') || parts.includes('rest')) await speed(rig, options);
    if (parts.includes('draws')) await measureDraws(rig, 'three', { ...options, contestants: ['mipstream'] });
    if (parts.includes('memory')) await memory(rig);
    if (parts.includes('compress')) await compress(rig);
  },
  { needsData: !sceneFile && parts.join() !== 'draws', browserName: browser, pages: [APP_PAGE], sceneFile },
);
