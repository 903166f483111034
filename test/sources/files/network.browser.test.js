import { gzipSync } from 'node:zlib';
import { read } from 'ktx-parse';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { basisFile } from '../../support/basis-files.js';
import { isFirefox } from '../../support/browser.js';
import { cameraParameter } from '../../support/demo-page.js';
import { useBrowser } from '../../support/gpu-test.js';
import { sendBytes, startServer } from '../../support/server.js';
import { CAMERA, squaresScene } from '../../support/squares.js';
import { chainOf, greyLevels, ktx2File, VK } from '../../support/texture-files.js';

const gpu = useBrowser();
const flat = (value, width = 256) =>
  ktx2File({ width, vkFormat: VK.RGBA8, levels: chainOf(width, width, () => [value, 0, 0, 255]) });
const FILE = flat(100);
const CORS = { 'Access-Control-Allow-Origin': '*' };
const exposing = (names) => ({ 'Access-Control-Expose-Headers': names });
const dated = (seconds) => ({ 'Last-Modified': new Date(Date.UTC(2020, 0, 1, 0, 0, seconds)).toUTCString() });
/** `FILE` after an edit that leaves its size, and the bytes that a request reads again, as they were. */
const RETOUCHED = ktx2File({
  width: 256,
  vkFormat: VK.RGBA8,
  levels: chainOf(256, 256, (level, x, y) => [level <= 2 && x + y === 0 ? 200 : 100, 0, 0, 255]),
});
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
      const levelReds = {};
      for (let level = texture.residentLevel; level < texture.levelCount; level++)
        levelReds[level] = Math.round(255 * (await host.readLevel(texture, level))[0]);
      const reds = [...new Set(Object.values(levelReds))];
      return { level: texture.residentLevel, reds, levelReds, error: texture.error, lostLevels };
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
  const result = await stream((request, response) => sendBytes(request, response, FILE));
  expect(result).toMatchObject(SHARP);
  expect(result.requests.map(({ range }) => range !== undefined)).toEqual([true, true, true]);
});

const GZIP = { 'Content-Encoding': 'gzip' };
test.each([
  ['a whole gzip reply', (_request, response) => response.writeHead(200, { ...CORS, ...GZIP }).end(gzipSync(FILE))],
  ['a range of a gzip stream', (request, response) => sendBytes(request, response, gzipSync(FILE), GZIP)],
  [
    'the same with its compressed size exposed',
    (request, response) => sendBytes(request, response, gzipSync(FILE), { ...GZIP, ...exposing('Content-Range') }),
  ],
])('%s is understood within three requests, with no HEAD to mislead [long]', async (_name, answer) => {
  const methods = [];
  const result = await stream((request, response) => answer(methods.push(request.method) && request, response));
  expect(result).toMatchObject(SHARP);
  expect(methods.join()).toMatch(/^GET(,GET){0,2}$/);
});

test.each([
  ['exposed', 4096, exposing('Content-Range')],
  ['hidden', 4096, {}],
  ['hidden', 100_000, {}],
])(
  'with Content-Range %s, ranges that are capped at %i bytes are read to their end [long]',
  async (_name, cap, headers) => {
    const result = await stream((request, response) => {
      const [start, last] = request.headers.range.match(/\d+/g).map(Number);
      const range = `bytes=${start}-${Math.min(last, start + cap - 1)}`;
      sendBytes({ headers: { range } }, response, FILE, headers);
    });
    expect(result).toMatchObject(SHARP);
    expect(result.requests.reduce((sum, { bytes }) => sum + bytes, 0)).toBeLessThan(1.01 * FILE.length);
  },
);

test('ranges of one file are under way together with the cache on, and a lone range is cached [long]', async () => {
  const LASTING = { 'Cache-Control': 'max-age=600' };
  const held = [];
  // The reply to each request waits for all six, which never come if they queue behind the first.
  host.files.set('/six.glb', (request, response) => {
    if (held.push(() => sendBytes(request, response, FILE, LASTING)) === 6) for (const answer of held) answer();
  });
  host.files.set('/lone.ktx2', (request, response) => sendBytes(request, response, FILE, LASTING));
  const page = await gpu.library();
  await page.page.setCacheEnabled(true);
  const starts = [0, 1, 2, 3, 4, 5].map((index) => 9001 * index);
  const parts = await page.run(
    async (url, starts) => {
      for (let visit = 0; visit < 2; visit++) await mipstream.openFile(`${url}/lone.ktx2`).read(0, 6144);
      const file = mipstream.openFile(`${url}/six.glb`);
      const signal = AbortSignal.timeout(9000);
      return Promise.all(starts.map(async (start) => [...(await file.read(start, start + 8, signal))]));
    },
    host.url,
    starts,
  );
  expect(parts).toEqual(starts.map((start) => [...FILE.subarray(start, start + 8)]));
  // Firefox caches no ranges.
  if (!isFirefox) expect(host.requestsFor('/lone.ktx2')).toHaveLength(1);
});

test('the readers of a compressed GLB share one download [long]', async () => {
  host.files.set('/packed.glb', (request, response) => sendBytes(request, response, gzipSync(FILE), GZIP));
  const page = await gpu.library();
  const parts = await page.run((url) => {
    const file = mipstream.openFile(url);
    return Promise.all([0, 4, 8].map(async (start) => [...(await file.read(start, start + 4))]));
  }, `${host.url}/packed.glb`);
  expect(parts.flat()).toEqual([...FILE.subarray(0, 12)]);
  expect(host.requestsFor('/packed.glb').filter(({ range }) => !range)).toHaveLength(1);
});

test.each([
  ['a shorter range', 1, (request, response) => sendBytes(request, response, flat(100, 8))],
  [
    '416',
    2,
    (request, response) =>
      request.headers.range ? response.writeHead(416, CORS).end() : sendBytes(request, response, flat(100, 8)),
  ],
])('a file shorter than the probe opens, where the server answers %s [long]', async (_name, requests, answer) => {
  expect(await stream(answer)).toMatchObject({ ...SHARP, requests: { length: requests } });
});

test.each([
  [
    '429 with Retry-After',
    3000,
    (response) => response.writeHead(429, { ...CORS, ...exposing('Retry-After'), 'Retry-After': '3' }).end(),
  ],
  ['429 with a hidden Retry-After', 2000, (response) => response.writeHead(429, { ...CORS, 'Retry-After': '2' }).end()],
  ['503 with a hidden Retry-After', 2000, (response) => response.writeHead(503, { ...CORS, 'Retry-After': '2' }).end()],
  ['an error with no CORS headers', 400, (response) => response.writeHead(502).end()],
  [
    'a dropped connection',
    400,
    (response) => response.writeHead(206, { ...CORS, 'Content-Length': 9999 }).write('part', () => response.destroy()),
  ],
  ['a stall before the headers', 1000, () => {}],
  ['a stall in the body', 1000, (response) => response.writeHead(206, CORS).write('part')],
])('after %s, the tail stays and the request is made again, no sooner than %i ms [long]', async (_name, wait, fail) => {
  const answer = (request, response, count) =>
    count === FIRST_DETAIL ? fail(response) : sendBytes(request, response, FILE);
  const { requests, ...result } = await stream(answer, { timeoutSeconds: 1 });
  expect(result).toMatchObject(SHARP);
  expect(requests[FIRST_DETAIL].range).toBe(requests[FIRST_DETAIL - 1].range);
  expect(requests[FIRST_DETAIL].at - requests[FIRST_DETAIL - 1].at).toBeGreaterThanOrEqual(wait);
});

test('a server that stays down is backed off from; the tail stays, and streaming resumes when it is back [long]', async () => {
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
  ['its ETag', RETOUCHED, () => exposing('ETag')],
  ['its ETag, under one date', RETOUCHED, () => ({ ...exposing('ETag'), ...dated(0) })],
  ['its date', RETOUCHED, (isNew) => dated(isNew ? 3600 : 0)],
  ['a date one second later', RETOUCHED, (isNew) => dated(isNew ? 1 : 0)],
  ['its size', Buffer.concat([RETOUCHED, Buffer.alloc(4)]), () => exposing('Content-Range')],
  ['its bytes', flat(200), () => ({})],
])('a replaced file that shows it only by %s is never mixed [long]', async (_name, newFile, headersOf) => {
  const result = await stream((request, response, count) => {
    const isNew = count >= FIRST_DETAIL;
    sendBytes(request, response, isNew ? newFile : FILE, headersOf(isNew));
  });
  // A tail that was kept from the old file would still be 100 in level 2.
  expect(result).toMatchObject({ level: 0, levelReds: { 0: 200, 2: 200 } });
});

test('a file that is replaced between its header and its tail is never mixed [long]', async () => {
  const result = await stream((request, response, count) => sendBytes(request, response, count < 2 ? FILE : flat(200)));
  expect(result).toMatchObject({ level: 0, reds: [200] });
});

test.each([
  ['equal ETags', 3, (odd) => ({ ...exposing('ETag'), ...dated(odd * 3600) })],
  ['hidden ETags', 4, (odd) => dated(odd)],
  ['ETags made from the dates', 5, (odd) => ({ ...exposing('ETag'), ETag: `"${odd}"`, ...dated(odd) })],
])('replicas with different dates and %s stream in %i requests [long]', async (_name, length, headersOf) => {
  const result = await stream((request, response, count) => sendBytes(request, response, FILE, headersOf(count % 2)));
  expect(result).toMatchObject({ ...SHARP, requests: { length } });
});

test.each([
  ['an HTML page with status 200', Buffer.from('<!DOCTYPE html><h1>Oops</h1>'), {}, /HTML page/],
  ['a truncated file', FILE.subarray(0, 50_000), exposing('Content-Range'), /truncated/],
  ['a truncated file of hidden size', FILE.subarray(0, 50_000), {}, /truncated/],
  [
    'an offset past the end',
    Buffer.concat([FILE.subarray(0, 82), Buffer.of(99), FILE.subarray(83)]),
    {},
    /past the end/,
  ],
])('%s is an error that names the file and the cause [long]', async (_name, bytes, headers, cause) => {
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
  'a settled view of %s fetches at most 1.10× the levels that it needs [long]',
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
