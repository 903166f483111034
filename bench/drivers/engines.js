// Each engine against itself without mipstream, on either API: pictures, levels, the main thread and the whole browser's memory.
import { posix } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { MIB } from '../../src/model/bytes.ts';
import { openPage } from '../../test/support/demo-page.js';
import { compareModel } from '../../test/support/engine-models.js';
import { ENGINES, engineOf, WEBGL_HOSTS } from '../../test/support/hosts.js';
import { SPONZA, sponzaViews } from '../../test/support/shared-data.js';
import { sharedFiles } from '../../test/support/shared-files.js';
import { APP_PAGE, inNewBrowser, openApp, openBare } from './apps.js';
import { CONTESTANTS, CROWDS, MOTIONS, measureDraws } from './draws.js';
import { runBenchmark, savePictures, withTinyImages } from './harness.js';
import { countOf, listOf, readOptions } from './options.js';
import { memoryOf } from './process-memory.js';

/** Below this, the picture is not the engine's own. */
const LEAST_PSNR = 35;
const HOSTS = [...ENGINES, ...WEBGL_HOSTS];
const OWN_ANISOTROPY = { three: 1, babylon: 4, playcanvas: 1 };
const SPONZA_ABOVE = '/data/furnished-sponza.gltf';
const OUT = 'out/engines';
const REST_SECONDS = 10;

/** Each picture is saved with the plain engine's on its left. */
async function models(rig, engine, { match = '' }) {
  const open = (streaming) => openApp(rig, engine, { size: [320, 240], streaming });
  const close = (page) => page.close().catch(({ message }) => console.log(`    ${message}`));
  const pages = [await open(false), await open({})];
  for (const path of sharedFiles().filter((name) => /^models.*\.gl(tf|b)$/.test(name) && name.match(match))) {
    const result = await compareModel(...pages, `/data/${path}`);
    console.log(`${result ? `${result.psnr.toFixed(1).padStart(9)} dB` : 'cannot open '}  ${path}`);
    if (!result) {
      // A load that never ends would hold up the models after it.
      await close(pages[0]);
      pages[0] = await open(false);
      continue;
    }
    for (const line of result.newMessages) console.log(`    ${line}`);
    rig.expectThat(result.psnr >= LEAST_PSNR && result.newMessages.length === 0, `${engine}: ${path}`);
    await savePictures(`${OUT}/${engine}-${path.split('/')[1]}.png`, result.plain, result.picture);
  }
  for (const page of pages) await close(page);
}

/** Each view is opened cold. What is sampled is counted by the ground truth, in the demo's renderer. */
async function levels(rig, engine, { match = '' }) {
  // These apps draw every frame until they settle, which takes a software GPU too long at a larger size.
  const size = { width: 640, height: 360 };
  const budgetBytes = 384 * MIB;
  // Babylon.js refuses a URI that leads out of the scene's folder, so the scene is served from the folder above.
  const fromAbove = (key, value) => (key === 'uri' ? posix.join('scenes', value) : value);
  const scene = JSON.parse(await (await fetch(rig.server.url + SPONZA)).text(), fromAbove);
  // Textures are matched by their images' names, which need not differ in the file.
  for (const [index, image] of scene.images.entries()) image.name = `image ${index}`;
  rig.server.files.set(SPONZA_ABOVE, JSON.stringify(scene));
  for (const { name, camera } of sponzaViews().filter((view) => view.name.match(match))) {
    const truth = await openPage(rig.browser, `${rig.server.url}/test/support/truth.html`);
    const [counts] = await truth.run(
      (...all) => countSamples(...all),
      SPONZA_ABOVE,
      camera,
      [OWN_ANISOTROPY[engineOf(engine)]],
      size,
    );
    await truth.close();
    const page = await openApp(rig, engine, { size: Object.values(size), streaming: { budgetBytes } });
    await page.run((url, view) => app.look(view) ?? app.loadGltf(url).then(() => {}), SPONZA_ABOVE, camera);
    const sampled = await page.run(async (byName) => {
      await app.settle();
      const bytesOf = (texture) => {
        if (!byName[texture.name]) throw new Error(`The ground truth has no texture named ${texture.name}.`);
        const tail = Math.max(0, Math.ceil(Math.log2(Math.max(texture.width, texture.height) / 64)));
        return texture.bytesFrom(Math.min(tail, ...Object.keys(byName[texture.name])));
      };
      return app.streaming.streamer.textures.reduce((sum, texture) => sum + bytesOf(texture), 0);
    }, counts);
    const { bytes, peak } = await page.memory();
    await page.close();
    const ratio = bytes / sampled;
    console.log(`${name}: ${(bytes / MIB).toFixed(1)} MiB, ${ratio.toFixed(3)}× what is sampled`);
    rig.expectThat(peak <= budgetBytes, `${engine}: the budget in ${name}`);
  }
}

/** What the Flight Helmet's textures add at rest. */
async function memory({ server }, engine) {
  const atRest = (streaming) =>
    inNewBrowser({ server }, async (rig, pid) => {
      const page = await openBare(rig, engine, { size: [1280, 720], streaming });
      await page.evaluate(async () => {
        await app.loadGltf('/data/models/FlightHelmet/FlightHelmet.gltf');
        app.frameAll();
        await app.settle();
      });
      for (let second = 0; second < REST_SECONDS; second++)
        await Promise.all([sleep(1000), page.evaluate(() => app.frame(1))]);
      return memoryOf(pid).total;
    });
  const added = [];
  for (const streaming of [false, { budgetBytes: 64 * MIB }])
    added.push((await atRest(streaming)) - (await withTinyImages(server, () => atRest(streaming))));
  const ratio = added[1] / added[0];
  console.log(`${added.map((bytes) => (bytes / MIB).toFixed(0)).join(' MiB become ')}, ${ratio.toFixed(3)}×`);
}

const PARTS = { models, levels, draws: measureDraws, memory };
const USAGE = `npm run bench:engines -- [options]

  --engine NAMES   Some of three, babylon and playcanvas, with commas between. Add -webgl to a name for WebGL 2.
                   three-fallback is a WebGPURenderer on WebGL. The part draws also has three-bundle. Default: all.
  --only PARTS     Some of models, levels, draws and memory. npm run bench:draws is short for --only draws.
  --match NAME     Only the models or views whose names match.

The part draws also takes:
  --motion NAMES   Some of rest, walking and animated.
  --beside NAMES   What runs beside the plain engine: some of floor, mipstream and disposed.
  --frames N       Timed frames of each app in each motion. Default: 48.
  --stretch N      Frames that one app draws before the next one's turn. Default: 6.
  --profile        Runs only mipstream, writes CPU profiles to out/profiles, and prints where the time goes.`;

const options = readOptions(USAGE, ({ engine, only, motion, beside, frames, stretch, ...others }) => {
  const parts = listOf(only, Object.keys(PARTS));
  return {
    ...others,
    parts,
    engines: listOf(engine, only === 'draws' ? Object.keys(CROWDS) : HOSTS),
    motions: listOf(motion, MOTIONS),
    contestants: listOf(beside, CONTESTANTS),
    frames: countOf('frames', frames),
    stretch: countOf('stretch', stretch),
  };
});
await runBenchmark(
  async (rig) => {
    for (const part of options.parts) {
      for (const name of options.engines) {
        console.log(`\n${name}, ${part}`);
        await PARTS[part](rig, name, options);
      }
    }
  },
  {
    browserName: 'chrome',
    pages: [APP_PAGE, ...(options.parts.includes('levels') ? ['test/support/truth.html'] : [])],
    engines: options.engines.map(engineOf),
    needsData: options.parts.join() !== 'draws',
    minify: !options.profile,
  },
);
