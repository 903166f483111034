// Plain three.js, the same app with mipstream, and the demo, each opening a scene over a throttled network.

import { COURSES } from '../../scenes/benchmark-courses.ts';
import { cameraAt } from '../../scenes/camera-path.ts';
import { MIB } from '../../src/model/bytes.ts';
import { cameraParameter, openPage } from '../../test/support/demo-page.js';
import { FRAME_SECONDS } from '../plan.ts';
import { spreadOf } from '../spread.ts';
import { startSlowProxy } from './slow-proxy.js';

const { walk } = COURSES.sponza.paths;
const TIMED_FRAMES = 8;

async function firstThreeFrame(url, streaming, camera) {
  await createApp(url, { streaming });
  app.setCamera(camera);
  await app.firstTexturedFrame();
}

/** Each goes from an empty page to the first frame in which every surface has a texture. */
const APPS = {
  'plain three.js': async ({ page }, server, scene) => {
    await page.goto(`${server.url}/test/support/three.html`);
    await page.evaluate(firstThreeFrame, scene, false, walk[0]);
  },
  'three.js with mipstream': async ({ page }, server, scene) => {
    await page.goto(`${server.url}/test/support/three.html`);
    await page.evaluate(firstThreeFrame, scene, {}, walk[0]);
  },
  'the demo': async ({ page }, server, scene) => {
    const parameters = { scene, camera: cameraParameter(walk[0]), anisotropy: 1, gui: 0, manual: 1 };
    await page.goto(`${server.url}/?${new URLSearchParams(parameters)}`);
    await page.evaluate(() => demo.ready);
  },
};

async function open(browser, server, size, app, scene) {
  const opened = await openPage(browser, 'about:blank', size);
  const proxy = await startSlowProxy(server.url);
  server.log.length = 0;
  const start = performance.now();
  await APPS[app](opened, proxy, scene);
  const seconds = (performance.now() - start) / 1000;
  const fetchedBytes = server.log.reduce((sum, { bytes }) => sum + bytes, 0);
  const close = () => opened.close().finally(proxy.close);
  return { opened: { ...opened, close }, seconds, fetchedBytes, requests: server.log.length };
}

async function timeFrame({ page }, frame) {
  await page.bringToFront();
  return page.evaluate(
    (camera, seconds) => app.setCamera(camera) ?? app.frame(seconds),
    cameraAt(walk, frame * FRAME_SECONDS),
    FRAME_SECONDS,
  );
}

/** Opens `scene` in each app in turn, `repeats` times over, and then walks the two three.js apps frame about. */
export async function measurePeers(browser, server, size, { name, scene }, repeats) {
  const apps = Object.keys(APPS);
  const openings = new Map(apps.map((app) => [app, []]));
  const walkers = new Map();
  for (let round = 1; round <= repeats; round++) {
    for (const app of apps) {
      const { opened, ...opening } = await open(browser, server, size, app, scene);
      openings.get(app).push(opening);
      if (round < repeats || app === 'the demo') await opened.close();
      else {
        await opened.run(() => app.settle());
        walkers.set(app, { opened, resident: (await opened.run(() => gpuSpy.mipmappedBytes())) / MIB, frames: [] });
      }
    }
  }
  for (let frame = 1; frame <= TIMED_FRAMES; frame++)
    for (const { opened, frames } of walkers.values()) frames.push(await timeFrame(opened, frame));
  for (const { opened } of walkers.values()) await opened.close();

  return [...openings].map(([app, runs]) => {
    const { resident, frames } = walkers.get(app) ?? {};
    return {
      scene: name,
      app,
      firstFrameSeconds: spreadOf(runs.map(({ seconds }) => seconds)),
      fetchedBytes: runs[0].fetchedBytes,
      requests: runs[0].requests,
      resident,
      frameMilliseconds: frames && spreadOf(frames.map(({ total }) => total)),
      mainThreadMilliseconds: frames && spreadOf(frames.map(({ mainThread }) => mainThread)),
    };
  });
}
