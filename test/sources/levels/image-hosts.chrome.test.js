// What image hosts get wrong. Each really resizes, with sharp's defaults, and the oracle is the original.
import sharp from 'sharp';
import { afterAll, describe, expect, test } from 'vitest';
import { pngOf } from '../../support/bake.js';
import { psnr } from '../../support/demo-page.js';
import { useBrowser } from '../../support/gpu-test.js';
import { serveResizing } from '../../support/image-host.js';
import { levelStreamer, RESIZED } from '../../support/level-streamer.js';
import { sendBytes, startServer } from '../../support/server.js';

const gpu = useBrowser();
const stream = levelStreamer(gpu);
const other = await startServer();
afterAll(() => other.close());
const opaque = async (texelAt) =>
  sharp(await pngOf(512, 256, texelAt))
    .removeAlpha()
    .toBuffer();
const waves = (x, y) => [128 + 60 * Math.sin(x / 40), 128 + 60 * Math.cos(y / 30), 100 + (x >> 3), 255];
const wall = await opaque(waves);
const wallAt = async (level) => ({
  data: await sharp(wall)
    .resize(512 >> level)
    .ensureAlpha()
    .raw()
    .toBuffer(),
});
const meanOf = (data, channel, from = 0, to = data.length) => {
  const values = data.subarray(from, to).filter((_, at) => at % 4 === channel);
  return values.reduce((sum, value) => sum + value, 0) / values.length;
};
const oneNotice = (pattern) => [expect.stringMatching(pattern)];
const sizeIn = (request) => Number(new URL(request.url, 'http://localhost').searchParams.get('w'));
let count = 0;
const nextPath = () => `/hosted-${count++}.png`;

describe('levels that would not agree [long]', () => {
  // Half black and half white is 0.5 of the light, which is 187.5 in sRGB. A host that averages the codes makes it 127.5.
  test('a halftone is as bright from afar as from nearby', async () => {
    const url = nextPath();
    serveResizing(gpu.server, url, await opaque((x, y) => [...Array(3).fill(255 * ((x + y) & 1)), 255]));
    const { data, notices } = await stream(url, `{ ${RESIZED} }`, [3]);
    expect(meanOf(data, 0)).toBeCloseTo(187.5, -0.3);
    expect(notices).toEqual(oneNotice(/brightness differs by 6\d/));
  });

  test('stripes that only a finer level shows have every level made again', async () => {
    const url = nextPath();
    serveResizing(gpu.server, url, await opaque((x, y) => [...Array(3).fill(y < 128 ? 255 * ((x >> 1) & 1) : 0), 255]));
    const { data, notices } = await stream(url, `{ ${RESIZED} }`, [1], {}, 3);
    expect(meanOf(data, 0, 0, data.length / 4)).toBeCloseTo(187.5, -0.3);
    expect(notices).toEqual(oneNotice(/brightness/));
  });

  test.each(['png', 'jpeg'])(
    'the colour of transparent texels stays, where the host answers with a %s',
    async (format) => {
      const url = nextPath();
      const image = await pngOf(512, 256, (x, y) => waves(x, y).with(3, x < 256 ? 255 : 0));
      serveResizing(gpu.server, url, image, (each, size) => each.resize(size).toFormat(format));
      const { data, notices } = await stream(url, `{ ${RESIZED} }`, [2]);
      expect(psnr({ data: data.map((value, at) => (at % 4 < 3 ? value : 255)) }, await wallAt(2))).toBeGreaterThan(42);
      expect(notices).toEqual(oneNotice(/transparent texels|flattened/));
    },
  );

  test('a tail from an older version is replaced', async () => {
    const url = nextPath();
    const old = await opaque((x, y) => (x < 64 && y < 64 ? [0, 0, 0, 255] : waves(x, y)));
    serveResizing(gpu.server, url, wall, (image, size) => (size.width === 64 ? sharp(old) : image).resize(size).png());
    const result = await stream(url, `{ ${RESIZED} }`, [1], {}, 3);
    expect(psnr(result, await wallAt(3))).toBeGreaterThan(42);
    expect(result.notices).toEqual(oneNotice(/do not agree/));
  });
});

test('a host that picks its format by Accept gives WebP at every level, and the master is not fetched [long]', async () => {
  const [url, sent] = [nextPath(), []];
  gpu.server.files.set(url, async (request, response) => {
    const format = sizeIn(request) && /image\/webp/.test(request.headers.accept) ? 'webp' : 'png';
    sent.push(request.headers.range ? 'head' : `${sizeIn(request)} ${format}`);
    sendBytes(
      request,
      response,
      await sharp(wall)
        .resize(sizeIn(request) || 512)
        .toFormat(format, { quality: 95 })
        .toBuffer(),
    );
  });
  const result = await stream(url, `{ ${RESIZED} }`, [0]);
  expect([sent, result.notices]).toEqual([['head', '64 webp', '512 webp'], []]);
  expect(psnr(result, await wallAt(0))).toBeGreaterThan(38);
});

test.each([
  [
    '429',
    (response) =>
      response
        .writeHead(429, {
          'Access-Control-Allow-Origin': '*',
          'Access-Control-Expose-Headers': '*',
          'Retry-After': '600',
        })
        .end(),
  ],
  ['500', (response) => response.writeHead(500, { 'Access-Control-Allow-Origin': '*' }).end()],
  ['400 with no CORS header', (response) => response.writeHead(400).end()],
  [
    'a file that is cut short',
    async (response) =>
      response
        .writeHead(200, { 'Access-Control-Allow-Origin': '*' })
        .end((await sharp(wall).resize(64).toBuffer()).subarray(0, 200)),
  ],
])('a host that answers %s leaves the original, and one warning [long]', async (_name, fail) => {
  const path = nextPath();
  other.files.set(path, (request, response) => (sizeIn(request) ? fail(response) : sendBytes(request, response, wall)));
  const result = await stream(other.url + path, `{ ${RESIZED} }`, [1]);
  expect(result).toMatchObject({ level: 1, notices: oneNotice(/is downloaded whole/) });
  expect(psnr(result, await wallAt(1))).toBeGreaterThan(42);
});

describe("a host's limits [long]", () => {
  /** As IIIF has it: `max` is the largest size that it gives, and a larger one is an error. */
  function serveUpTo(most) {
    const [url, asked] = [nextPath(), []];
    gpu.server.files.set(url, async (request, response) => {
      asked.push(sizeIn(request) || 'max');
      if (sizeIn(request) > most) response.writeHead(400).end();
      else
        sendBytes(
          request,
          response,
          await sharp(wall)
            .resize(sizeIn(request) || most)
            .toBuffer(),
        );
    });
    return { url, asked };
  }
  const withInfo = (info) =>
    `{ ${RESIZED}, fullSize: () => (${JSON.stringify({ width: 512, height: 256, ...info })}) }`;

  test.each([
    ['maxWidth of version 3', { maxWidth: 256 }],
    ['maxArea of version 2', { profile: ['level2.json', { maxArea: 256 * 128 }] }],
  ])('the %s makes that the size of the texture', async (_name, info) => {
    const { url, asked } = serveUpTo(256);
    const result = await stream(url, withInfo(info), [0]);
    expect([asked, result.notices]).toEqual([[64, 256], oneNotice(/is 256×128.* no larger size/)]);
    expect(psnr(result, await wallAt(1))).toBeGreaterThan(42);
  });

  test('one that is not declared ends with the largest size', async () => {
    const result = await stream(serveUpTo(256).url, withInfo({}), [0]);
    expect(result).toMatchObject({ level: 0, notices: oneNotice(/at most 256 texels across/) });
    expect(psnr(result, await wallAt(0))).toBeGreaterThan(42);
  });

  test.each([
    ["the app's list", `{ ${RESIZED}, hostWidths: [300, 100], fullSize: () => ({ width: 512, height: 256 }) }`],
    [
      'the sizes of IIIF level 0',
      withInfo({ profile: 'level0', sizes: [100, 300].map((width) => ({ width, height: width / 2 })) }),
    ],
  ])('only %s are asked for', async (_name, options) => {
    const { url, asked } = serveUpTo(512);
    const result = await stream(url, options, [2, 0]);
    expect([asked, result.level, result.notices]).toEqual([[100, 300, 'max'], 0, []]);
  });
});
