// What Sponza downloads, and in which order.
import { COURSES } from '../../scenes/benchmark-courses.ts';
import { cameraParameter, openDemo, openPage } from '../../test/support/demo-page.js';
import { startSlowProxy } from './slow-proxy.js';

const { views } = COURSES.sponza;
const TEXTURED_SHARE = 0.95;
const POLL_MS = 50;

/** In a page: resolves once the textures that have a level hold `share` of the samples. */
async function untilTextured(samples, share, pollMs) {
  const total = Object.values(samples).reduce((sum, count) => sum + count);
  for (let textured = 0; textured < share * total; await new Promise((done) => setTimeout(done, pollMs))) {
    const textures = window.demo?.textures() ?? app.streaming.streamer.textures;
    const names = new Set(textures.filter(({ bytes }) => bytes > 0).map(({ name }) => name));
    textured = [...names].reduce((sum, name) => sum + (samples[name] ?? 0), 0);
  }
}

/** Each goes from an empty page to a frame in which enough samples have a texture. */
const APPS = {
  async 'three.js with mipstream'({ page }, url, scene, camera, samples) {
    await page.goto(`${url}/test/support/three.html`);
    await page.evaluate(
      async (file, view) => {
        await createApp(file, { streaming: { waitForImages: false } });
        app.setCamera(view);
        void (async () => {
          for (let last = performance.now(); !window.hasArrived; ) {
            const seconds = (performance.now() - last) / 1000;
            last = performance.now();
            await app.frame(seconds);
          }
        })();
      },
      scene,
      camera,
    );
    await page.evaluate(untilTextured, samples, TEXTURED_SHARE, POLL_MS);
    await page.evaluate(() =>
      Object.assign(window, { hasArrived: true }).app.renderer.backend.device.queue.onSubmittedWorkDone(),
    );
  },
  async 'the demo'({ page }, url, scene, camera, samples) {
    await page.goto(
      `${url}/?${new URLSearchParams({ scene, camera: cameraParameter(camera), anisotropy: 1, gui: 0 })}`,
    );
    await page.evaluate(untilTextured, samples, TEXTURED_SHARE, POLL_MS);
    await page.evaluate(() => gpuSpy.devices[0].queue.onSubmittedWorkDone());
  },
};

/** It shows nothing until it has every image, whatever the view. */
async function plainThree({ page }, url, scene, camera) {
  await page.goto(`${url}/test/support/three.html`);
  await page.evaluate(
    async (file, view) => {
      await createApp(file, { streaming: false });
      app.setCamera(view);
      await app.frame();
    },
    scene,
    camera,
  );
}

/** By ground truth, for each view: each texture's samples, by name. */
async function samplesByView(browser, server, size, scene) {
  const truth = await openPage(browser, `${server.url}/test/support/truth.html`);
  const samples = await truth.run((...args) => totalSamples(...args), scene, views, size);
  await truth.close();
  return samples;
}

export async function measureArrivals(browser, server, size, scene) {
  const samples = await samplesByView(browser, server, size, scene);
  const time = async (app, open, view) => {
    const opened = await openPage(browser, 'about:blank', size);
    const proxy = await startSlowProxy(server.url);
    const start = performance.now();
    await open(opened, proxy.url, scene, views[view], samples[view]);
    const run = { app, view, seconds: (performance.now() - start) / 1000, bytes: proxy.carriedBytes() };
    await opened.close().finally(proxy.close);
    return run;
  };
  const runs = [await time('plain three.js', plainThree, 'nave')];
  for (const [app, open] of Object.entries(APPS))
    for (const view of Object.keys(views)) runs.push(await time(app, open, view));
  return runs;
}

export async function measureSettledDownloads(browser, server, size, scene) {
  const runs = [];
  for (const [view, camera] of Object.entries(views)) {
    for (const tolerance of [0, 1]) {
      server.log.length = 0;
      const parameters = { scene, camera: cameraParameter(camera), anisotropy: 1, tolerance };
      const demo = await openDemo(browser, server.url, parameters, size);
      await demo.ready();
      await demo.settle();
      const bytes = server.log.reduce((sum, entry) => sum + (entry.path.endsWith('.ktx2') ? entry.bytes : 0), 0);
      await demo.close();
      runs.push({ view, tolerance, bytes });
    }
  }
  return runs;
}
