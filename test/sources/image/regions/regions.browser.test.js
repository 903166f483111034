import sharp from 'sharp';
import { expect, test } from 'vitest';
import { useBrowser } from '../../../support/gpu-test.js';
import { inWorkers } from '../../../support/in-workers.js';
import { sendBytes } from '../../../support/server.js';
import { imageOf } from '../../../support/texture-files.js';

const gpu = useBrowser();
const [WIDTH, HEIGHT] = [523, 391];
const picture = () =>
  imageOf(WIDTH, HEIGHT, (x, y) => [x >> 1, (x * y) % 251, y >> 1, Math.min((x * 7 + y * y) % 400, 255)]);
const opaque = () => picture().removeAlpha();
const files = {
  'a.png': await picture().png().toBuffer(),
  'a.webp': await opaque().webp({ lossless: true, effort: 0 }).toBuffer(),
  'a.avif': await opaque().avif({ effort: 0 }).toBuffer(),
  'a.jpg': await opaque().jpeg({ chromaSubsampling: '4:4:4' }).toBuffer(),
  'turned.jpg': await opaque().withMetadata({ orientation: 6 }).jpeg({ chromaSubsampling: '4:4:4' }).toBuffer(),
};
for (const level of [1, 2, 3, 4])
  files[`${level}.png`] = await opaque()
    .resize(WIDTH >> level, HEIGHT >> level, { fit: 'fill' })
    .png()
    .toBuffer();

/** Its `open` adds a source to a streamer whose cache holds three tiles, and no large level. `jobs` lists the workers' jobs. */
async function openPage(workerCode) {
  const page = await gpu.library({ beforeLoad: workerCode && inWorkers(workerCode) });
  await page.run(async () => {
    window.jobs = [];
    const post = Worker.prototype.postMessage;
    Worker.prototype.postMessage = function (job) {
      jobs.push(job);
      post.call(this, job);
    };
    window.host = await createHost({ budgetBytes: 2 ** 19 });
    window.never = new AbortController().signal;
    window.open = async (source) => {
      let shape;
      const open = async (...args) => {
        shape = await source.open(...args);
        return shape;
      };
      const texture = host.streamer.addTexture({ ...source, open });
      await host.settle();
      if (texture.error) throw new Error(texture.error);
      return shape;
    };
  });
  return page;
}

/** Reads every tile and some strips, and compares them with the whole levels. */
async function compare(folder, name, options) {
  const file = name.startsWith('bitmap of ') ? name.slice(10) : undefined;
  const bitmap = file && (await createImageBitmap(await (await fetch(`${folder}/${file}`)).blob()));
  const decoded = file && { width: bitmap.width, height: bitmap.height, take: () => createImageBitmap(bitmap) };
  if (options.levels) options.levels.files = [1, 2, 3, 4].map((level) => `${folder}/${level}.png`);
  const input = file ? { ...mipstream.openFile(new Blob()), decoded } : `${folder}/${name}`;
  const source = mipstream.fileSource(input, options);
  const shape = await open(source);
  const { width, height } = shape;
  const regions = [
    { level: 0, x: 120, y: 120, width: 144, height: 144 },
    { level: 0, x: width - 8, y: 0, width: 8, height: 136 },
    { level: 1, x: 3, y: (height >> 1) - 1, width: 190, height: 1 },
    ...tilesUnder(shape, { x: 0, y: 0, width, height }, 0, 2),
  ];
  jobs.length = 0;
  const parts = await Promise.all(regions.map((region) => shape.readRegion(region, never)));
  const decodes = new Set(jobs.map(({ windows }) => windows)).size;
  const levels = await source.load(0, 3, never);
  let wrong = 0;
  for (const [at, { level, x, y, ...size }] of regions.entries())
    for (let row = 0; row < size.height; row++)
      for (let byte = 0; byte < 4 * size.width; byte++)
        if (parts[at][4 * size.width * row + byte] !== levels[level][4 * ((y + row) * (width >> level) + x) + byte])
          wrong++;
  return { wrong, decodes, tile: parts[0].toBase64() };
}

/** With the most by which a byte may differ from libvips's, where the texels are those of the file. */
const CASES = [
  ['a.jpg', {}, 3],
  ['a.webp', { usage: 'normal' }, 0],
  ['a.avif', {}],
  ['a.png', { alphaMode: 'mask' }, 0],
  ['a.png', { alphaMode: 'blend', treatment: { premultiplies: true } }],
  ['turned.jpg', { treatment: { asShown: 'turned' } }, 3],
  ['bitmap of a.webp', {}, 0],
  ['a.webp', { levels: { width: WIDTH, height: HEIGHT } }, 0],
];

test.each([
  ['for a JPEG and a cut-out', undefined, [CASES[0], CASES[3]]],
  ['for other formats and uses [long]', undefined, CASES],
  ['without VideoFrame [long]', 'delete self.VideoFrame;', CASES.slice(0, 5)],
  ['without WebAssembly [long]', 'delete self.WebAssembly;', CASES.slice(3, 6)],
])(
  "regions come from one decode, with the texels of the whole levels and of libvips's crops, %s",
  async (_, code, cases) => {
    const folder = gpu.serve(files);
    const page = await openPage(code);
    for (const [name, options, tolerance] of cases) {
      const { tile, ...result } = await page.run(compare, folder, name, options);
      expect(result, name).toEqual({ wrong: 0, decodes: 1 });
      if (tolerance === undefined) continue;
      const shown = sharp(files[name.split(' ').at(-1)], { autoOrient: true, ignoreIcc: true }).ensureAlpha();
      const expected = await shown.extract({ left: 120, top: 120, width: 144, height: 144 }).raw().toBuffer();
      const data = Buffer.from(tile, 'base64');
      const worst = expected.reduce((most, value, at) => Math.max(most, Math.abs(value - data[at])), 0);
      expect(worst, name).toBeLessThanOrEqual(tolerance);
    }
  },
);

test('a load and regions of level images can download together, and regions fetch no finer file than they need', async () => {
  let resolve;
  const isSecondAsked = new Promise((asked) => {
    resolve = asked;
  });
  const folder = gpu.serve({
    ...files,
    '2.png': (request, response) => isSecondAsked.then(() => sendBytes(request, response, files['2.png'])),
    '1.png': (request, response) => resolve() ?? sendBytes(request, response, files['1.png']),
  });
  const page = await openPage();
  const read = async (folder, width, height) => {
    const levels = { width, height, files: [1, 2, 3, 4].map((level) => `${folder}/${level}.png`) };
    const source = mipstream.fileSource(`${folder}/a.png`, { levels });
    const { readRegion } = await open(source);
    const region = { level: 1, x: 120, y: 0, width: 141, height: 136 };
    const [[level], part] = await Promise.all([source.load(2, 3, never), readRegion(region, never)]);
    return { bytes: level.length, part: part.toBase64() };
  };
  const crop = sharp(files['1.png']).ensureAlpha().extract({ left: 120, top: 0, width: 141, height: 136 });
  const part = (await crop.raw().toBuffer()).toString('base64');
  expect(await page.run(read, folder, WIDTH, HEIGHT)).toEqual({ bytes: 4 * 130 * 97, part });
  expect(gpu.server.requestsFor(`${folder}/a.png`)).toEqual([]);
});

test('at rest the tiles and the file are let go, and a region has the file fetched again [long]', async () => {
  const lasting = (request, response) =>
    sendBytes(request, response, files['a.png'], { 'Cache-Control': 'max-age=600' });
  const page = await openPage();
  await page.page.setCacheEnabled(true);
  const read = async (url) => {
    const { readRegion } = await open(mipstream.fileSource(url));
    const region = { level: 0, x: 120, y: 120, width: 144, height: 144 };
    const before = (await readRegion(region, never)).toBase64();
    const held = () => host.streamer.statistics();
    const cached = held().cpuCacheBytes;
    await host.until(() => held().cpuCacheBytes === 0 && held().memory.fileBytes === 0);
    return { cached, isSame: (await readRegion(region, never)).toBase64() === before };
  };
  const { cached, isSame } = await page.run(read, `${gpu.serve({ 'a.png': lasting })}/a.png`);
  expect(cached).toBeGreaterThan(4 * 144 * 144);
  expect(isSame).toBe(true);
});
