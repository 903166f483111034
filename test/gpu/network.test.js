import { gzipSync } from 'node:zlib';
import { read } from 'ktx-parse';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { basisFile } from '../support/basis-files.js';
import { cameraParameter } from '../support/demo-page.js';
import { useBrowser } from '../support/gpu-test.js';
import { sendBytes, startServer } from '../support/server.js';
import { CAMERA, squaresScene } from '../support/squares.js';
import { chainOf, greyLevels, ktx2File, VK } from '../support/texture-files.js';

const gpu = useBrowser();
const flat = (value, width = 256) =>
  ktx2File({ width, vkFormat: VK.RGBA8, levels: chainOf(width, width, () => [value, 0, 0, 255]) });
const FILE = flat(100);
const CORS = { 'Access-Control-Allow-Origin': '*', 'Access-Control-Expose-Headers': '*' };
const HIDDEN_HEADERS = { 'Access-Control-Expose-Headers': undefined };
/** The header and tail take two requests, so this is the first request for a finer level. */
const FIRST_DETAIL = 3;

/** Another origin than the page's, so that CORS applies. */
let host;
beforeAll(async () => {
  host = await startServer();
});
afterAll(() => host.close());

/** Streams one file to level 0. `answer(request, response, count)` serves it. Returns the red of each resident level. */
async function stream(answer, options = {}) {
  const path = `/file-${host.files.size}.ktx2`;
  host.files.set(path, (request, response) => answer(request, response, host.requestsFor(path).length));
  const page = await gpu.library();
  const result = await page.run(
    async (url, options) => {
      const host = await createHost();
      const texture = host.streamer.addTexture(mipstream.fileSource(url, options));
      host.want(texture, 0);
      let lostLevels = false;
      let finest = 99;
      await host.until(() => {
        if (texture.bytes > 0) finest = Math.min(finest, texture.residentLevel);
        lostLevels ||= texture.residentLevel > finest;
        return host.streamer.isSettled;
      });
      const reds = new Set();
      for (let level = texture.residentLevel; level < texture.levelCount; level++)
        reds.add(Math.round(255 * (await host.readLevel(texture, level))[0]));
      return { level: texture.residentLevel, reds: [...reds], error: texture.error, lostLevels };
    },
    host.url + path,
    options,
  );
  return { ...result, path, requests: host.requestsFor(path) };
}

const SHARP = { level: 0, reds: [100], lostLevels: false };

test('a server that ignores Range is asked once', async () => {
  const result = await stream((_request, response) => response.writeHead(200, CORS).end(FILE));
  expect(result).toMatchObject({ ...SHARP, requests: { length: 1 } });
});

test('ranges work where CORS hides Content-Range', async () => {
  const result = await stream((request, response) => sendBytes(request, response, FILE, HIDDEN_HEADERS));
  expect(result).toMatchObject(SHARP);
  expect(result.requests.map(({ range }) => range !== undefined)).toEqual([true, true, true]);
});

test.each([
  [
    'a whole gzip reply',
    (_request, response) => response.writeHead(200, { ...CORS, 'Content-Encoding': 'gzip' }).end(gzipSync(FILE)),
  ],
  [
    'a range of a gzip stream',
    (request, response) => sendBytes(request, response, gzipSync(FILE), { 'Content-Encoding': 'gzip' }),
  ],
  [
    'the same with hidden headers',
    (request, response) =>
      sendBytes(request, response, gzipSync(FILE), { 'Content-Encoding': 'gzip', ...HIDDEN_HEADERS }),
  ],
])('%s is understood, with no HEAD to mislead', async (_name, answer) => {
  const methods = new Set();
  const result = await stream((request, response) => answer(methods.add(request.method) && request, response));
  expect(result).toMatchObject(SHARP);
  expect([...methods]).toEqual(['GET']);
});

test.each([
  ['a shorter range', 1, (request, response) => sendBytes(request, response, flat(100, 8), HIDDEN_HEADERS)],
  [
    '416',
    2,
    (request, response) =>
      request.headers.range ? response.writeHead(416, CORS).end() : sendBytes(request, response, flat(100, 8)),
  ],
])('a file shorter than the probe opens, where the server answers %s', async (_name, requests, answer) => {
  expect(await stream(answer)).toMatchObject({ ...SHARP, requests: { length: requests } });
});

test.each([
  ['429 with Retry-After', 1000, (response) => response.writeHead(429, { ...CORS, 'Retry-After': '1' }).end()],
  ['503', 400, (response) => response.writeHead(503, CORS).end()],
  [
    'a dropped connection',
    400,
    (response) => response.writeHead(206, { ...CORS, 'Content-Length': 9999 }).write('part', () => response.destroy()),
  ],
  ['a stall before the headers', 1000, () => {}],
  ['a stall in the body', 1000, (response) => response.writeHead(206, CORS).write('part')],
])('after %s, the tail stays and the request is made again, no sooner than %i ms', async (_name, wait, fail) => {
  const answer = (request, response, count) =>
    count === FIRST_DETAIL ? fail(response) : sendBytes(request, response, FILE);
  const { requests, ...result } = await stream(answer, { timeoutSeconds: 1 });
  expect(result).toMatchObject(SHARP);
  expect(requests[FIRST_DETAIL].range).toBe(requests[FIRST_DETAIL - 1].range);
  expect(requests[FIRST_DETAIL].at - requests[FIRST_DETAIL - 1].at).toBeGreaterThanOrEqual(wait);
});

test('a server that stays down is backed off from; the tail stays, and streaming resumes when it is back', async () => {
  let isDown = false;
  const images = {
    'a.ktx2': (request, response) =>
      isDown ? response.writeHead(500).end() : sendBytes(request, response, greyLevels(1024)),
  };
  const demo = await gpu.squares([{ baseColor: 'a.ktx2', at: [900, 0] }], images);
  await demo.settle();
  isDown = true;
  await demo.setCamera({ ...CAMERA, position: [7, 0, 0], target: [7, 0, -1] });
  await demo.settle();
  expect(await demo.textures()).toMatchObject([
    { residentLevel: 4, error: expect.stringMatching(/a\.ktx2.*500.*5 attempts/) },
  ]);
  const times = gpu.server.log.slice(-5).map(({ at }) => at);
  for (const [index, least] of [400, 800, 1600, 3200].entries())
    expect(times[index + 1] - times[index]).toBeGreaterThanOrEqual(least);
  isDown = false;
  await demo.settle();
  expect([await demo.levels(), await demo.levels('error')]).toEqual([{ 'a.ktx2': 3 }, { 'a.ktx2': undefined }]);
});

test('404 is not retried', async () => {
  const { error, requests, path } = await stream((_request, response) => response.writeHead(404, CORS).end());
  expect([error, requests.length]).toEqual([expect.stringMatching(new RegExp(`${path}: .*404`)), 1]);
});

test.each([
  ['its ETag', {}, 2],
  ['its ETag', {}, FIRST_DETAIL],
  ['its bytes alone', HIDDEN_HEADERS, 2],
  ['its bytes alone', HIDDEN_HEADERS, FIRST_DETAIL],
])('a file that is replaced, as %s shows (%j) at request %i, is never mixed', async (_name, headers, replacedAt) => {
  const result = await stream((request, response, count) =>
    sendBytes(request, response, count < replacedAt ? FILE : flat(200), headers),
  );
  expect(result).toMatchObject({ level: 0, reds: [200] });
});

test.each([
  ['an HTML page with status 200', Buffer.from('<!DOCTYPE html><h1>Oops</h1>'), {}, /HTML page/],
  ['a truncated file', FILE.subarray(0, 50_000), {}, /truncated/],
  ['a truncated file of hidden size', FILE.subarray(0, 50_000), HIDDEN_HEADERS, /truncated/],
  [
    'an offset past the end',
    Buffer.concat([FILE.subarray(0, 82), Buffer.of(99), FILE.subarray(83)]),
    HIDDEN_HEADERS,
    /past the end/,
  ],
])('%s is an error that names the file and the cause', async (_name, bytes, headers, cause) => {
  const { error, path } = await stream((request, response) => sendBytes(request, response, bytes, headers));
  expect(error).toContain(path);
  expect(error).toMatch(cause);
});

test('a caller can pass a fetch that adds credentials', async () => {
  const answer = (request, response) =>
    request.headers.authorization === 'Bearer ok' ? sendBytes(request, response, FILE) : response.writeHead(401).end();
  const url = `${gpu.serve({ 'private.ktx2': answer })}/private.ktx2`;
  const page = await gpu.library();
  const outcome = await page.run(async (url) => {
    const host = await createHost({ mode: 'full' });
    const signedFetch = (address, init) =>
      fetch(address, { ...init, headers: { ...init.headers, Authorization: 'Bearer ok' } });
    const textures = [{ fetch: signedFetch }, {}].map((options) =>
      host.streamer.addTexture(mipstream.fileSource(url, options)),
    );
    await host.settle();
    return textures.map((texture) => texture.error ?? texture.residentLevel);
  }, url);
  expect(outcome).toEqual([0, expect.stringMatching(/401/)]);
});

test.each(['scene.gltf', 'scene.glb'])(
  'a settled view of %s fetches at most 1.10× the levels that it needs',
  async (name) => {
    const noisy = (x, y) => [(x * x + y) & 255, (x * 7 + y * y) & 255, (x ^ y) & 255, 255];
    const images = {
      'near.ktx2': await basisFile(512, 512, { isUASTC: true }, noisy),
      'far.ktx2': greyLevels(1024),
      'hidden.ktx2': greyLevels(1024),
    };
    const squares = [
      { baseColor: 'near.ktx2', pixels: 150, at: [-50, 0] },
      { baseColor: 'far.ktx2', pixels: 90, at: [80, 0] },
      { baseColor: 'hidden.ktx2', at: [900, 0] },
    ];
    const folder = gpu.serve(squaresScene(squares, images, { embedImages: name.endsWith('glb') }));
    const demo = await gpu.demo({ scene: `${folder}/${name}`, mode: 'feedback', camera: cameraParameter(CAMERA) });
    await demo.settle();
    const levels = await demo.levels();
    expect(levels).toEqual({ 'near.ktx2': 1, 'far.ktx2': 3, 'hidden.ktx2': 4 });
    const needed = Object.entries(images).flatMap(([image, bytes]) => read(bytes).levels.slice(levels[image]));
    const fetched = gpu.server.log.filter(({ path }) => path.startsWith(folder));
    expect(fetched.reduce((sum, { bytes }) => sum + bytes, 0)).toBeLessThanOrEqual(
      1.1 * needed.reduce((sum, { levelData }) => sum + levelData.length, 0),
    );
    // The header with the tail, then levels 2 and 1 together.
    if (name === 'scene.gltf') expect(gpu.server.requestsFor(`${folder}/near.ktx2`)).toHaveLength(2);
  },
);
