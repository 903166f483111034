// What a user pays for a scene's textures: the whole browser's memory, and the wait, against plain three.js.
// `npm run bench:footprint` opens a scene in a three.js app at 640×360, each time in a new Chromium, on Linux. Memory
// is the anonymous and shared pages (`Pss_Anon` and `Pss_Shmem`) of all its processes, sampled every 50 ms, less those
// of the same app with images of 4×4. "At rest" is 10 s after the picture is final. Times are medians of three runs
// with no sampling. The walk follows a path in real time with real decodes, and draws only feedback, so that slow
// frames do not hide them. Its blur is the levels that a pixel's textures lack, by `diagnostics()`.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import sharp from 'sharp';
import { COURSES } from '../../scenes/benchmark-courses.ts';
import { orbitPath } from '../../scenes/camera-path.ts';
import { MIB } from '../../src/model/bytes.ts';
import { SPONZA, sharedData, sponzaViews } from '../../test/support/shared-data.js';
import { spreadOf } from '../spread.ts';
import { APP_PAGE, inNewBrowser, openBare } from './apps.js';
import { printRow, runBenchmark, withTinyImages } from './harness.js';
import { listOf, readOptions } from './options.js';
import { memoryOf, peakDuring, READS_MEMORY } from './process-memory.js';

const USAGE = `npm run bench:footprint -- [scene.gltf] [options]

  --scene NAMES  helmet, sponza, or both with a comma between. Default: both, unless a file is given.
  --only PARTS   Some of memory, time, walk, large and crowd, with commas between. Default: all.
  --no-store     Forbids the browser to cache the images, so that mipstream must hold their files.
  --no-log       Turns off the driver's network log, which keeps up to 200 MB of replies in the page's process.`;

const PARTS = ['memory', 'time', 'walk', 'large', 'crowd'];
const REST_SECONDS = 10;
const TIMED_RUNS = 3;
const LARGE_SIDE = 8192;
const TAIL_BYTES = 21844;
const budgetBytes = 64 * MIB;
const APPS = {
  'plain three.js': false,
  mipstream: { budgetBytes },
  'with compress': { budgetBytes, compress: true },
};
const HELMET = '/data/models/FlightHelmet/FlightHelmet.gltf';
const SCENES = {
  helmet: () => ({ url: HELMET }),
  sponza: () => ({
    url: SPONZA,
    path: [{ time: 0, ...sponzaViews()[0].camera }],
    walk: COURSES.sponza.paths.walk,
  }),
};

const mib = (bytes) => (bytes / MIB).toFixed(0);

function inApp(rig, streaming, use) {
  return inNewBrowser(rig, async (own, pid) => use(await openBare(own, 'three', { size: [640, 360], streaming }), pid));
}

/** Resolves to the seconds until `loadAsync` has resolved, and until the picture is final. */
async function open(page, { url, path }) {
  const bounds = await page.evaluate(async (file) => {
    window.startedAt = performance.now();
    await app.loadGltf(file);
    window.loadedAt = performance.now();
    return app.bounds();
  }, url);
  return page.evaluate(async (keys) => {
    window.path = keys;
    app.camera.near = 0.01;
    app.follow(keys, 0);
    await app.stepUntilSettled();
    return [loadedAt, performance.now()].map((time) => (time - startedAt) / 1000);
  }, path ?? orbitPath(bounds));
}

/** Runs in the page. */
async function keepDrawing(seconds) {
  for (const end = performance.now() + 1000 * seconds; performance.now() < end; ) await app.step();
  return app.streamer?.statistics();
}

/**
 * Runs in the page. Follows the path in real time, and resolves to the mean of the missing levels, summed over the
 * textures of a pixel. Only feedback is drawn, or a software GPU's slow frames would hide the time that decodes take.
 */
async function followPath() {
  let [blur, frames, time] = [0, 0, 0];
  for (const start = performance.now(); time < path.at(-1).time; frames++) {
    app.follow(path, time);
    await app.step(undefined, false);
    const { blurred } = app.streamer.diagnostics();
    const now = (performance.now() - start) / 1000;
    for (const { missingLevels, pixels } of blurred) blur += missingLevels * pixels * (now - time);
    time = now;
  }
  return { blur: blur / time / app.canvas.width / app.canvas.height, framesPerSecond: frames / time };
}

/** Runs in the page. Resolves to the seconds until the image can be drawn. Its finest levels then take a second decode. */
async function openImage(url) {
  const start = performance.now();
  if (app.streaming) await app.streaming.loadTexture(url, { usage: 'color' });
  else
    await createImageBitmap(await (await fetch(url)).blob(), {
      premultiplyAlpha: 'none',
      colorSpaceConversion: 'none',
    });
  const seconds = (performance.now() - start) / 1000;
  for (const texture of app.streamer?.textures ?? []) app.streamer.force(texture);
  await app.streamer?.whenLoaded();
  return seconds;
}

function measureApp(rig, options, scene) {
  return inApp(rig, options, async (page, pid) => {
    const { peak, result } = await peakDuring(pid, () =>
      open(page, scene).then(() => page.evaluate(keepDrawing, REST_SECONDS)),
    );
    return { peak, rest: memoryOf(pid), statistics: result };
  });
}

/** Less the same app with images of 4×4, which leaves what the textures add. */
async function measureTextures(rig, options, scene) {
  const whole = await measureApp(rig, options, scene);
  const bare = await withTinyImages(rig.server, () => measureApp(rig, options, scene));
  const added = (when) =>
    Object.fromEntries(Object.keys(bare[when]).map((key) => [key, whole[when][key] - bare[when][key]]));
  return { peak: added('peak'), rest: added('rest'), statistics: whole.statistics };
}

async function memory(rig, scene) {
  printRow('MiB added', 'at rest', '× plain', 'peak', '× plain', 'rest: page', 'GPU', 'others');
  let plain;
  for (const [app, options] of Object.entries(APPS)) {
    const { rest, peak, statistics } = await measureTextures(rig, options, scene);
    plain ??= { rest, peak };
    const ratios = { rest: rest.total / plain.rest.total, peak: peak.total / plain.peak.total };
    const byProcess = [rest.page, rest.gpu, rest.other].map(mib);
    printRow(app, mib(rest.total), ratios.rest.toFixed(3), mib(peak.total), ratios.peak.toFixed(3), ...byProcess);
    if (!options) continue;
    const held = Object.entries(statistics.memory ?? {}).map(([kind, bytes]) => `${kind} ${(bytes / MIB).toFixed(1)}`);
    console.log(`  of which it counts: ${held.join(', ')}`);
  }
}

async function time(rig, scene) {
  const apps = ['plain three.js', 'mipstream'];
  const runs = apps.map(() => []);
  for (let run = 0; run < TIMED_RUNS; run++) {
    for (const [index, app] of apps.entries())
      runs[index].push(await inApp(rig, APPS[app], (page) => open(page, scene)));
  }
  const medians = runs.map((times) => [0, 1].map((column) => spreadOf(times.map((each) => each[column])).median));
  printRow('Seconds', 'loadAsync', '× plain', 'sharp', '× plain');
  for (const [index, seconds] of medians.entries())
    printRow(apps[index], ...seconds.flatMap((own, column) => [own.toFixed(2), (own / medians[0][column]).toFixed(2)]));
}

/** The second run keeps every decoded level, so that it never waits for a decode. */
async function walk(rig, scene) {
  printRow('On a walk', 'blur', 'frames/s');
  for (const [name, cpuCacheBytes] of [['mipstream'], ['with all cached', 2 ** 32]]) {
    const { blur, framesPerSecond } = await inApp(rig, { budgetBytes, cpuCacheBytes }, async (page) => {
      await open(page, { url: scene.url, path: scene.walk });
      await page.evaluate(keepDrawing, REST_SECONDS);
      return page.evaluate(followPath);
    });
    printRow(name, blur.toFixed(4), framesPerSecond.toFixed(1));
  }
}

async function large(rig) {
  const source = join(sharedData, 'scenes/sponza/5792855332885324923.jpg');
  rig.server.files.set('/large.jpg', await sharp(source).resize(LARGE_SIDE, LARGE_SIDE).jpeg().toBuffer());
  printRow(`A ${LARGE_SIDE}² JPEG`, 'peak MiB', 'per texel', 'seconds');
  for (const [app, options] of Object.entries(APPS)) {
    await inApp(rig, options, async (page, pid) => {
      const before = memoryOf(pid).total;
      const { peak, result: seconds } = await peakDuring(pid, () => page.evaluate(openImage, '/large.jpg'));
      const perTexel = (peak.total - before) / LARGE_SIDE ** 2;
      printRow(app, mib(peak.total - before), perTexel.toFixed(2), seconds.toFixed(2));
    });
  }
}

/** The helmet that many times over, each with images of its own. Their queries make mipstream hold every file. */
function serveHelmets(server, count) {
  const one = JSON.parse(readFileSync(join(sharedData, HELMET.replace('/data', ''))));
  const copies = (list, change) =>
    Array.from({ length: count }, (_, copy) => list.map((item) => change(item, copy))).flat();
  const shifted = (item, names, by) =>
    JSON.parse(JSON.stringify(item), (key, value) => (names.includes(key) ? value + by : value));
  const all = {
    ...one,
    images: copies(one.images, ({ uri }, copy) => ({ uri: `${uri}?${copy}` })),
    textures: copies(one.textures, (texture, copy) => shifted(texture, ['source'], copy * one.images.length)),
    materials: copies(one.materials, (material, copy) => shifted(material, ['index'], copy * one.textures.length)),
    meshes: copies(one.meshes, (mesh, copy) => shifted(mesh, ['material'], copy * one.materials.length)),
    nodes: copies(Object.keys(one.meshes), (mesh, copy) => ({
      mesh: Number(mesh) + copy * one.meshes.length,
      translation: [0.4 * (copy % 5), 0.8 * Math.floor(copy / 5), 0],
    })),
  };
  all.scenes = [{ nodes: [...all.nodes.keys()] }];
  const url = HELMET.replace('.gltf', `-${count}.gltf`);
  server.files.set(url, JSON.stringify(all));
  return { url };
}

/** Ten helmets share a budget that one fills. */
async function crowd(given) {
  // The log would hold a second copy of the files.
  const rig = { ...given, logsNetwork: false };
  const options = { budgetBytes: 12 * MIB };
  const [few, many] = [
    await measureTextures(rig, options, serveHelmets(rig.server, 1)),
    await measureTextures(rig, options, serveHelmets(rig.server, 10)),
  ];
  printRow('MiB added', 'at rest', 'peak', 'files+tails');
  const allowed = ({ statistics }) => statistics.diskBytes + statistics.textures * TAIL_BYTES;
  for (const run of [few, many])
    printRow(`${run.statistics.textures} textures`, mib(run.rest.total), mib(run.peak.total), mib(allowed(run)));
}

const { sceneFile, parts, names, ...flags } = readOptions(USAGE, ({ only, scene, ...others }, file) => {
  if (!READS_MEMORY) throw new Error("Reading a browser's memory needs Linux.");
  return {
    ...others,
    sceneFile: file,
    parts: listOf(only, PARTS, file ? PARTS.slice(0, 3) : PARTS),
    names: listOf(scene, Object.keys(SCENES), file ? [] : Object.keys(SCENES)),
  };
});
const chosen = (steps) => Object.entries(steps).flatMap(([name, step]) => (parts.includes(name) ? step : []));
await runBenchmark(
  async (rig) => {
    // Pages that two browsers share would be counted by halves.
    await rig.browser.close();
    rig.logsNetwork = !flags['no-log'];
    if (flags['no-store']) rig.server.headers.set('Cache-Control', 'no-store');
    for (const scene of [...names.map((name) => SCENES[name]()), ...(sceneFile ? [{ url: rig.sceneUrl }] : [])]) {
      for (const step of chosen({ memory, time, walk })) {
        console.log(`\n${scene.url}`);
        await step(rig, scene);
      }
    }
    for (const step of chosen({ large, crowd })) {
      console.log();
      await step(rig);
    }
  },
  {
    needsData: names.length > 0 || chosen({ large, crowd }).length > 0,
    browserName: 'chrome',
    pages: [APP_PAGE],
    sceneFile,
  },
);
