import { expect, onTestFinished, test } from 'vitest';
import { isFirefox } from '../../support/browser.js';
import { launchFirefox } from '../../support/firefox.js';
import { useBrowser } from '../../support/gpu-test.js';
import { imageFiles, storedTexels } from '../../support/image-files.js';
import { inWorkers } from '../../support/in-workers.js';
import { createRig } from '../../support/rig.js';
import { imageOf } from '../../support/texture-files.js';

const gpu = useBrowser();
const files = await imageFiles();

const NO_VIDEO_FRAME = 'delete self.VideoFrame;';
const NO_GPU = 'delete WorkerNavigator.prototype.gpu;';
/** As WebKit's source reads: a bitmap is always premultiplied, so no route from one is exact. */
const PREMULTIPLYING = `const create = createImageBitmap;
  self.createImageBitmap = async (blob, options) => {
    const bitmap = await create(blob, { ...options, premultiplyAlpha: 'premultiply' });
    return create(bitmap, options);
  };`;
const NOISY_CANVAS = `const read = OffscreenCanvasRenderingContext2D.prototype.getImageData;
  OffscreenCanvasRenderingContext2D.prototype.getImageData = function (...area) {
    const image = read.apply(this, area);
    image.data.forEach((_, at) => (image.data[at] = at * 73));
    return image;
  };`;

/** Opens every file, and tells of each that is not as libvips reads it what is wrong. */
async function faultsIn(rig, workerCode, tested = files) {
  const folder = rig.serve(Object.fromEntries(Object.entries(tested).map(([name, { bytes }]) => [name, bytes])));
  const page = await rig.library({ beforeLoad: workerCode && inWorkers(workerCode) });
  const read = async (folder, names) => {
    const host = await createHost({ mode: 'full' });
    window.notices = host.notices;
    const add = (name) => host.streamer.addTexture(mipstream.fileSource(`${folder}/${name}`, { name, usage: 'data' }));
    const textures = names.map(add);
    await host.settle();
    const describe = async (texture) => {
      const { name, error, width, height } = texture;
      const texels = error ? [] : [...(await host.readLevel(texture, 0))];
      return { name, error, width, height, data: texels.map((value) => Math.round(255 * value)).join() };
    };
    return Promise.all(textures.map(describe));
  };
  const faults = {};
  for (const { name, error, width, height, data } of await page.run(read, folder, Object.keys(tested))) {
    if (error) {
      faults[name] = error;
      continue;
    }
    const stored = await storedTexels(tested[name].bytes);
    const worst = Math.max(...data.split(',').map((value, at) => Math.abs(value - stored.data[at])));
    if (width !== stored.width || height !== stored.height) faults[name] = `${width}×${height}`;
    else if (worst > tested[name].tolerance) faults[name] = `off by ${worst}`;
  }
  return { faults, warnings: await page.run(() => notices) };
}

test.each([
  ['as the browser is', undefined],
  ['without VideoFrame', NO_VIDEO_FRAME + NOISY_CANVAS],
  ['without WebAssembly', 'delete self.WebAssembly;'],
])('every image has its stored texels, whatever its EXIF and profile say, %s [long]', async (_name, workerCode) => {
  expect(await faultsIn(gpu, workerCode)).toEqual({ faults: {}, warnings: [] });
});

test.runIf(isFirefox)('and in Firefox with its resistance to fingerprinting [long]', async () => {
  const rig = Object.assign(createRig(), { server: gpu.server });
  rig.browser = await launchFirefox({ software: true, preferences: { 'privacy.resistFingerprinting': true } });
  onTestFinished(() => rig.closePages().finally(() => rig.browser.close()));
  expect(await (await rig.library()).run(() => typeof VideoFrame)).toBe('undefined');
  expect(await faultsIn(rig)).toEqual({ faults: {}, warnings: [] });
});

const few = Object.fromEntries(['rgba.png', 'turned.jpg', 'lossless.webp'].map((name) => [name, files[name]]));

test('where bitmaps are premultiplied, PNG and lossy images are still exact, and what is not gets one warning [long]', async () => {
  const cutOut = imageOf(8, 8, (x) => [200, 100, 50, x < 4 ? 255 : 0]);
  const gif = { bytes: await cutOut.gif().toBuffer(), tolerance: 255 };
  const names = ['rgba.png', 'turned.jpg', 'lossy.webp', 'lossy.avif'];
  const tested = { ...Object.fromEntries(names.map((name) => [name, files[name]])), 'a.gif': gif, 'b.gif': gif };
  expect(await faultsIn(gpu, PREMULTIPLYING, tested)).toEqual({
    faults: {},
    warnings: [expect.stringMatching(/changes the colour of translucent texels/)],
  });
});

test('where every route gives noise, an image fails rather than show it [long]', async () => {
  const hidden = expect.stringMatching(/this browser hides the texels/);
  const { faults } = await faultsIn(gpu, NO_VIDEO_FRAME + NO_GPU + NOISY_CANVAS, few);
  expect(faults).toEqual({ 'turned.jpg': hidden, 'lossless.webp': hidden });
});

test('an image that is cut short fails in every browser, rather than show in part', async () => {
  const noise = imageOf(96, 96, (x, y) => [(x * x * y) & 255, (x * y * y) & 255, (x * 37) ^ y, 255]).removeAlpha();
  const cut = {};
  for (const [name, format, options] of [
    ['a.png', 'png'],
    ['a.jpg', 'jpeg'],
    ['progressive.jpg', 'jpeg', { progressive: true }],
    ['a.webp', 'webp'],
    ['a.avif', 'avif', { effort: 0 }],
  ]) {
    const bytes = await noise.clone().toFormat(format, options).toBuffer();
    cut[name] = { bytes: bytes.subarray(0, Math.floor(0.7 * bytes.length)) };
  }
  const page = await gpu.library();
  const errors = await page.run(
    async (folder, names) => {
      const host = await createHost({ mode: 'full' });
      const textures = names.map((name) =>
        host.streamer.addTexture(mipstream.fileSource(`${folder}/${name}`, { name })),
      );
      await host.settle();
      return textures.map(({ name, error }) => error ?? `${name} opened`);
    },
    gpu.serve(Object.fromEntries(Object.entries(cut).map(([name, { bytes }]) => [name, bytes]))),
    Object.keys(cut),
  );
  expect(errors).toEqual(
    Object.keys(cut).map((name) => `${name}: the image could not be decoded; it is damaged or cut short`),
  );
});

test('a JPEG with an EXIF rotation is drawn as stored', async () => {
  const colors = [
    [220, 30, 30],
    [30, 220, 30],
    [30, 30, 220],
    [220, 220, 30],
  ];
  const image = imageOf(96, 64, (x, y) => [...colors[Number(x >= 48) + 2 * Number(y >= 32)], 255]);
  const bytes = await image.withMetadata({ orientation: 6 }).jpeg({ quality: 100 }).toBuffer();
  const demo = await gpu.squares([{ baseColor: 'a.jpg', pixels: 256 }], { 'a.jpg': bytes });
  await demo.settle();
  const picture = await demo.picture();
  expect(await demo.textures()).toMatchObject([{ width: 96, height: 64 }]);
  for (let y = 16; y < 256; y += 32) {
    for (let x = 16; x < 256; x += 32)
      expect(picture.at(x, y)).toEqual(colors[(x >> 7) + 2 * (y >> 7)].map((value) => expect.closeTo(value, -0.8)));
  }
});

test('blended glass keeps its opacity when a cut-out uses the same atlas [long]', async () => {
  // Glass of 25% beside leaves so sparse that keeping their coverage scales the alpha of the whole atlas.
  const texelAt = (x, y) => [255, 255, 255, x < 128 ? 64 : (x % 4) + (y % 4) === 0 ? 255 : 0];
  const images = { 'atlas.png': await imageOf(256, 256, texelAt).png().toBuffer() };
  const square = (alphaMode, x) => ({ baseColor: 'atlas.png', pixels: 32, at: [x, 0], material: { alphaMode } });
  const greys = [];
  for (const squares of [[square('BLEND', 0)], [square('MASK', 900), square('BLEND', 0), square('MASK', -900)]]) {
    const demo = await gpu.squares(squares, images);
    await demo.settle();
    const picture = await demo.picture();
    greys.push({ glass: picture.at(120, 128), background: picture.at(20, 128) });
  }
  expect(greys[0].glass[0] - greys[0].background[0]).toBeGreaterThan(30);
  expect(greys[1]).toEqual(greys[0]);
});

test('decodes take turns within decodeBytes, and the workers of large ones end when idle [long]', async () => {
  const beforeLoad = () => {
    Object.defineProperty(navigator, 'hardwareConcurrency', { value: 8 });
    window.jobs = { now: 0, most: 0, workers: 0 };
    window.Worker = class extends Worker {
      constructor(...args) {
        super(...args);
        jobs.workers++;
        this.addEventListener('message', ({ data }) => (jobs.now -= 'output' in data));
      }
      postMessage(job) {
        jobs.most = Math.max(jobs.most, ++jobs.now);
        super.postMessage(job);
      }
      terminate() {
        jobs.workers--;
        super.terminate();
      }
    };
  };
  const flat = (side) =>
    imageOf(1, 1, () => [9, 9, 9, 255])
      .resize(side, side)
      .png()
      .toBuffer();
  const folder = gpu.serve({ 'small.png': await flat(512), 'large.png': await flat(1600) });
  const page = await gpu.library({ beforeLoad });
  const load = async (url, count, decodeBytes) => {
    window.host?.streamer.destroy();
    jobs.most = 0;
    window.host = await createHost({ decodeBytes });
    const blob = await (await fetch(url)).blob();
    const textures = Array.from({ length: count }, () => host.streamer.addTexture(mipstream.fileSource(blob)));
    await host.settle();
    return { most: jobs.most, opened: textures.filter(({ width }) => width > 0).length };
  };
  // 512² takes 2.8 MiB: six bytes a texel, and its levels.
  expect(await page.run(load, `${folder}/small.png`, 6, 8 * 2 ** 20)).toEqual({ most: 2, opened: 6 });
  expect(await page.run(load, `${folder}/large.png`, 2, 8 * 2 ** 20)).toEqual({ most: 1, opened: 2 });
  await expect.poll(() => page.run(() => jobs.workers), { timeout: 20_000 }).toBe(0);
  const reopened = await page.run(async (url) => {
    const texture = host.streamer.addTexture(mipstream.fileSource(url));
    await host.settle();
    return texture.width;
  }, `${folder}/small.png`);
  expect(reopened).toBe(512);
});
