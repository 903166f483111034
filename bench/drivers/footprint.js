// What a user pays for a scene's textures: the whole browser's memory, and the wait, against plain three.js.
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import sharp from 'sharp';
import { COURSES } from '../../scenes/benchmark-courses.ts';
import { MIB } from '../../src/model/bytes.ts';
import { localScene } from '../../src/node/local-scene.ts';
import { launchChrome } from '../../test/support/chrome.js';
import { SPONZA, sharedData, sponzaViews } from '../../test/support/shared-data.js';
import { runBenchmark, sceneFile, withTinyImages } from './harness.js';
import { memoryOf, peakDuring } from './process-memory.js';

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
  'plain three.js': undefined,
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
const median = (values) => values.toSorted((a, b) => a - b)[values.length >> 1];
const printRow = (name, ...cells) =>
  console.log(name.padEnd(18) + cells.map((cell) => `${cell}`.padStart(12)).join(''));

/** Each run has a browser to itself, so that it finds nothing cached and nothing left over. */
async function inApp({ server, logsNetwork }, options, use) {
  const browser = await launchChrome({ logsNetwork });
  try {
    const page = await browser.newPage();
    await page.goto(`${server.url}/bench/footprint/index.html`);
    const call = (name, argument) => page.evaluate((key, value) => footprint[key](value), name, argument);
    await call('start', options);
    return await use(call, browser.process().pid);
  } finally {
    await browser.close();
  }
}

function measureApp(rig, options, scene) {
  return inApp(rig, options, async (call, pid) => {
    let statistics;
    const peak = await peakDuring(pid, async () => {
      await call('load', scene);
      await call('sharpen');
      statistics = await call('rest', REST_SECONDS);
    });
    return { peak, rest: memoryOf(pid), statistics };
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
      runs[index].push(await inApp(rig, APPS[app], async (call) => [await call('load', scene), await call('sharpen')]));
  }
  const medians = runs.map((times) => [0, 1].map((column) => median(times.map((each) => each[column]))));
  printRow('Seconds', 'loadAsync', '× plain', 'sharp', '× plain');
  for (const [index, seconds] of medians.entries())
    printRow(apps[index], ...seconds.flatMap((own, column) => [own.toFixed(2), (own / medians[0][column]).toFixed(2)]));
}

/** The second run keeps every decoded level, so that it never waits for a decode. */
async function walk(rig, scene) {
  printRow('On a walk', 'blur', 'frames/s');
  for (const [name, cpuCacheBytes] of [['mipstream'], ['with all cached', 2 ** 32]]) {
    const { blur, framesPerSecond } = await inApp(rig, { budgetBytes, cpuCacheBytes }, async (call) => {
      await call('load', { url: scene.url, path: scene.walk });
      await call('sharpen');
      await call('rest', REST_SECONDS);
      return call('walk');
    });
    printRow(name, blur.toFixed(4), framesPerSecond.toFixed(1));
  }
}

async function large(rig) {
  const source = join(sharedData, 'scenes/sponza/5792855332885324923.jpg');
  rig.server.files.set('/large.jpg', await sharp(source).resize(LARGE_SIDE, LARGE_SIDE).jpeg().toBuffer());
  printRow(`A ${LARGE_SIDE}² JPEG`, 'peak MiB', 'per texel', 'seconds');
  for (const app of ['plain three.js', 'mipstream', 'with compress']) {
    await inApp(rig, APPS[app], async (call, pid) => {
      const before = memoryOf(pid).total;
      let seconds;
      const peak = await peakDuring(pid, async () => {
        seconds = await call('openImage', '/large.jpg');
        await call('fillBudget');
      });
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

function readOptions() {
  const options = {
    scene: { type: 'string' },
    only: { type: 'string' },
    'no-store': { type: 'boolean' },
    'no-log': { type: 'boolean' },
  };
  const { values, positionals } = parseArgs({ options, allowPositionals: true });
  const file = positionals[0] && sceneFile(positionals[0]);
  const listOf = (text, known, usual) => {
    const unknown = text?.split(',').find((name) => !known.includes(name));
    if (unknown !== undefined) throw new Error(`"${unknown}" is not one of ${known.join(', ')}.`);
    return text?.split(',') ?? usual;
  };
  if (!existsSync('/proc/self/smaps_rollup')) throw new Error("Reading a browser's memory needs Linux.");
  const parts = listOf(values.only, PARTS, file ? PARTS.slice(0, 3) : PARTS);
  const names = listOf(values.scene, Object.keys(SCENES), file ? [] : Object.keys(SCENES));
  return { file, parts, names, noStore: values['no-store'], noLog: values['no-log'] };
}

let options;
try {
  options = readOptions();
} catch (error) {
  console.error(`${error.message}\n\n${USAGE}`);
  process.exit(2);
}
const { file, parts, names, noStore, noLog } = options;
const local = file && (await localScene(file));
const chosen = (steps) => Object.entries(steps).flatMap(([name, step]) => (parts.includes(name) ? step : []));
await runBenchmark(
  async (rig) => {
    // Pages that two browsers share would be counted by halves.
    await rig.browser.close();
    rig.logsNetwork = !noLog;
    if (noStore) rig.server.headers.set('Cache-Control', 'no-store');
    for (const scene of [...names.map((name) => SCENES[name]()), ...(local ? [{ url: local.urlPath }] : [])]) {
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
    pages: ['bench/footprint/index.html'],
    local,
  },
);
