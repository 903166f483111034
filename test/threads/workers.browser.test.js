// The built package, with no bundler, from another origin than the page's.
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { basisFile } from '../support/basis-files.js';
import { isFirefox } from '../support/browser.js';
import { buildPackage } from '../support/build-package.js';
import { projectRoot } from '../support/build-pages.js';
import { useBrowser } from '../support/gpu-test.js';
import { sendBytes, startServer } from '../support/server.js';
import { imageOf } from '../support/texture-files.js';

await buildPackage();
const gpu = useBrowser();
const green = () => [0, 255, 0, 255];
const images = {
  'a.png': await imageOf(8, 8, green).png().toBuffer(),
  'b.ktx2': await basisFile(8, 8, { isUASTC: true, needSupercompression: true }, green),
};

/** Runs in the page. `step` updates until nothing is left to do, and tells how each texture stands. */
async function start(names) {
  const { TextureStreamer, fileSource } = await load('mipstream');
  const device = await (await navigator.gpu.requestAdapter()).requestDevice();
  window.notices = [];
  window.streamer = new TextureStreamer(device, { mode: 'distance', onNotice: ({ message }) => notices.push(message) });
  const textures = names.map((name) => streamer.addTexture(fileSource(name)));
  const view = { position: [0, 0, 0], direction: [0, 0, -1], fovY: 1, width: 64, height: 64 };
  window.step = async (seconds = 0, isDone = () => streamer.isSettled) => {
    streamer.update(seconds, view);
    do {
      await new Promise((resolve) => setTimeout(resolve, 5));
      streamer.update(0, view);
    } while (!isDone());
    return textures.map(({ error, residentLevel }) => error ?? residentLevel);
  };
}

async function openWithCdn(names, headers = {}) {
  const cdn = await startServer({ '/': projectRoot });
  onTestFinished(() => cdn.close());
  cdn.headers.set('Access-Control-Allow-Origin', '*').set('Cache-Control', 'no-store');
  const { exports } = JSON.parse(readFileSync(join(projectRoot, 'package.json')));
  const entry = (name) => new URL(exports[name].default, cdn.url).href;
  const imports = { mipstream: entry('.'), 'mipstream/worker': entry('./worker') };
  const html = `<!doctype html><script type="importmap">${JSON.stringify({ imports })}</script>
    <script>window.load = (name) => import(name); window.start = ${start}</script>`;
  const answer = (_, response) => response.writeHead(200, { 'Content-Type': 'text/html', ...headers }).end(html);
  const page = await gpu.page(`${gpu.serve({ ...images, 'index.html': answer })}/index.html`);
  // Firefox reports a worker's script that is refused as an exception of the page.
  if (isFirefox) page.page.removeAllListeners('pageerror');
  await page.run((names) => window.start(names), names);
  return { cdn, page };
}

/** Answers the first `count` requests for a file of the package with 503. */
function refuse(cdn, name, count, headers = {}) {
  const bytes = readFileSync(join(projectRoot, 'dist/package', name));
  let left = count;
  cdn.files.set(`/dist/package/${name}`, (request, response) =>
    left-- > 0
      ? response.writeHead(503, { 'Access-Control-Expose-Headers': '*', ...headers }).end()
      : sendBytes(request, response, bytes, { 'Content-Type': 'text/javascript' }),
  );
}

test.each([
  ['a plain page', {}],
  ['an isolated page', { 'Cross-Origin-Opener-Policy': 'same-origin', 'Cross-Origin-Embedder-Policy': 'require-corp' }],
])('every worker, and the transcoder, starts from a CDN on %s [long]', async (_name, headers) => {
  const { cdn, page } = await openWithCdn(Object.keys(images), headers);
  const result = await page.run(async () => {
    const native = Worker;
    await step();
    // The textures have loaded, so the next job is the estimator's.
    let hasAnswer = false;
    const { postMessage } = Worker.prototype;
    Worker.prototype.postMessage = function (...parts) {
      this.addEventListener('message', () => {
        hasAnswer = true;
      });
      postMessage.apply(this, parts);
    };
    const instances = new (await load('mipstream/worker')).WorkerMeshInstances();
    const material = streamer.addMaterial({ slots: [{ texture: streamer.textures[0] }] });
    instances.add({ min: [-1, -1, -4], max: [1, 1, -4], uvDensities: [1] }, material);
    streamer.addProvider(instances);
    const levels = await step(0, () => streamer.isSettled && (hasAnswer || notices.length > 0));
    return { levels, hasAnswer, notices, isWorkerRestored: Worker === native };
  });
  expect(result).toEqual({ levels: [0, 0], hasAnswer: true, notices: [], isWorkerRestored: true });
  expect(cdn.requestsFor('/dist/package/basis_transcoder.wasm')).not.toEqual([]);
});

test('one 503 on each of the scripts and the transcoder goes unnoticed', async () => {
  const { cdn, page } = await openWithCdn(Object.keys(images));
  for (const name of ['image-worker.js', 'transcoder-worker.js', 'basis_transcoder.js', 'basis_transcoder.wasm'])
    refuse(cdn, name, 1);
  expect(await page.run(() => step())).toEqual([0, 0]);
});

test('after a longer outage the textures recover, no sooner than the server has asked [long]', async () => {
  const { cdn, page } = await openWithCdn(Object.keys(images));
  const spare = readdirSync(join(projectRoot, 'dist/package')).find((name) => name.startsWith('browser-spare-workers'));
  for (const name of ['image-worker.js', spare]) refuse(cdn, name, Number.POSITIVE_INFINITY);
  refuse(cdn, 'basis_transcoder.wasm', Number.POSITIVE_INFINITY, { 'Retry-After': '100' });
  const noTranscoder = expect.stringMatching(/^b\.ktx2: the Basis transcoder did not load from .*\.wasm: .*503/);
  expect(await page.run(() => step())).toEqual([
    expect.stringMatching(/^a\.png: .*workers did not load/),
    noTranscoder,
  ]);
  cdn.files.clear();
  const after = (seconds) =>
    page.run(async (seconds) => {
      for (let second = 0; second < seconds; second++) await step(1);
      return step();
    }, seconds);
  expect(await after(30)).toEqual([0, noTranscoder]);
  expect(await after(80)).toEqual([0, 0]);
});
