// What a streamer holds beside its resident levels: the cache, files, and what waits to be freed.
import { expect, test } from 'vitest';
import { MIB } from '../../src/model/bytes.ts';
import { useBrowser } from '../support/gpu-test.js';
import { sendBytes, startServer } from '../support/server.js';
import { imageOf } from '../support/texture-files.js';

const gpu = useBrowser();

const pngOf = (side, red = 0) =>
  imageOf(side, side, (x, y) => [red, (x * y) & 255, x & 255, 255])
    .png()
    .toBuffer();
const image = await pngOf(512);
const levelBytes = (level) => 4 * (512 >> level) ** 2;
/** From 64² down. */
const TAIL_BYTES = 21844;
const REST = { timeout: 20_000 };

test('the cache and decoding follow the budget, until the app sets them', async () => {
  const page = await gpu.library();
  const limits = await page.run(async (mib) => {
    const { streamer } = await createHost({ budgetBytes: 64 * mib });
    return [{}, { budgetBytes: 4096 * mib }, { decodeBytes: 3 * mib }, { budgetBytes: 8 * mib }].map((changes) => {
      streamer.configure(changes);
      return { cache: streamer.settings.cpuCacheBytes / mib, decode: streamer.settings.decodeBytes / mib };
    });
  }, MIB);
  expect(limits).toEqual([
    { cache: 32, decode: 64 },
    { cache: 256, decode: 256 },
    { cache: 256, decode: 3 },
    { cache: 4, decode: 3 },
  ]);
});

test('the cache holds what is not on the GPU, and nothing at rest, unless the app has sized it', async () => {
  const url = `${gpu.serve({ 'a.png': image })}/a.png`;
  const page = await gpu.library();
  const memories = () => page.run(() => hosts.map(({ streamer }) => streamer.statistics().memory));
  const settled = await page.run(async (url) => {
    window.hosts = [await createHost(), await createHost({ cpuCacheBytes: 2 ** 24 })];
    const memories = [];
    for (const host of hosts) {
      host.want(host.streamer.addTexture(mipstream.fileSource(url)), 1);
      await host.settle();
      memories.push(host.streamer.statistics().memory);
    }
    return memories;
  }, url);
  const everyLevel = levelBytes(0) + levelBytes(1) + levelBytes(2) + TAIL_BYTES;
  const gpuBytes = everyLevel - levelBytes(0);
  expect(settled).toMatchObject([
    { gpuBytes, cacheBytes: levelBytes(0) + TAIL_BYTES, fileBytes: image.length, decodeBytes: 0 },
    { gpuBytes, cacheBytes: everyLevel },
  ]);
  await expect.poll(async () => (await memories())[0].cacheBytes, REST).toBe(TAIL_BYTES);
  await new Promise((resolve) => setTimeout(resolve, 1000));
  const [{ totalBytes, ...kinds }, sized] = await memories();
  // The server says `no-store`.
  expect(kinds).toMatchObject({ fileBytes: image.length, retiringBytes: 0 });
  expect(totalBytes).toBe(gpuBytes + TAIL_BYTES + image.length + kinds.feedbackBytes);
  expect(sized.cacheBytes).toBe(everyLevel);
});

test("at rest a file is left to the browser's cache, if that has it and it cannot go stale [long]", async () => {
  const cacheable = (request, response) => sendBytes(request, response, image, { 'Cache-Control': 'max-age=0' });
  const folder = gpu.serve({
    'a.png': cacheable,
    'signed.png': cacheable,
    'own.png': cacheable,
    'b.png': cacheable,
    'varied.png': (request, response) =>
      sendBytes(request, response, image, { 'Cache-Control': 'max-age=3600', Vary: '*' }),
  });
  const page = await gpu.library();
  const fileBytes = () => page.run(() => host.streamer.statistics().memory.fileBytes);
  await page.page.setCacheEnabled(true);
  await page.run(async (folder) => {
    window.host = await createHost();
    window.add = (name, options) => host.streamer.addTexture(mipstream.fileSource(`${folder}/${name}`, options));
    window.texture = add('a.png', { usage: 'data' });
    add('signed.png?token=1');
    add('own.png', { fetch: (...parts) => fetch(...parts) });
    await host.settle();
  }, folder);
  await expect.poll(fileBytes, REST).toBe(2 * image.length);
  const texel = await page.run(async () => {
    host.want(texture, 0);
    await host.settle();
    return [...(await host.readBytes(texture, 0)).subarray(4 * (3 * 512 + 5), 4 * (3 * 512 + 6))];
  });
  expect(texel).toEqual([0, 15, 5, 255]);
  expect(gpu.server.requestsFor(`${folder}/a.png`)).toHaveLength(1);
  await expect.poll(fileBytes, REST).toBe(2 * image.length);

  // The cache cannot give these again, or cannot be asked. No question reaches a server.
  const other = await startServer();
  const lasting = { 'Cache-Control': 'max-age=3600', 'Access-Control-Expose-Headers': '*' };
  other.files.set('/far.png', (request, response) => sendBytes(request, response, image, lasting));
  await page.run(
    (url) => host.streamer.addTexture(mipstream.fileSource(url)) && add('varied.png') && add('b.png') && host.settle(),
    `${other.url}/far.png`,
  );
  await expect.poll(fileBytes, REST).toBe(4 * image.length);
  expect([other.log.length, gpu.server.requestsFor(`${folder}/varied.png`).length]).toEqual([1, 1]);
  await other.close();
});

test('a file that was let go, has left the cache and has been replaced is never mixed with its old levels [long]', async () => {
  let bytes = image;
  const folder = gpu.serve({
    'a.png': (request, response) => sendBytes(request, response, bytes, { 'Cache-Control': 'max-age=0' }),
  });
  const page = await gpu.library();
  await page.page.setCacheEnabled(true);
  await page.run(async (url) => {
    window.host = await createHost();
    window.texture = host.streamer.addTexture(mipstream.fileSource(url, { usage: 'data' }));
    await host.settle();
  }, `${folder}/a.png`);
  await expect.poll(() => page.run(() => host.streamer.statistics().memory.fileBytes), REST).toBe(0);
  bytes = await pngOf(512, 200);
  await page.page.setCacheEnabled(false);
  const reds = await page.run(async () => {
    host.want(texture, 1);
    await host.settle();
    return {
      fine: (await host.readBytes(texture, 1))[0],
      tail: (await host.readBytes(texture, 5))[0],
      error: texture.error,
    };
  });
  expect(reds).toEqual({ fine: 200, tail: 200 });
});

test("levels that an app's own source has kept are not freed under it", async () => {
  const url = `${gpu.serve({ 'a.png': image })}/a.png`;
  const page = await gpu.library();
  const lengths = await page.run(async (url) => {
    const host = await createHost();
    const inner = mipstream.fileSource(url);
    const kept = [];
    const load = async (first, end, signal) => {
      const levels = await inner.load(first, end, signal);
      for (const [at, data] of levels.entries()) kept[first + at] = data;
      return levels;
    };
    host.want(host.streamer.addTexture({ ...inner, load }), 0);
    await host.settle();
    return kept.slice(0, 3).map(({ length }) => length);
  }, url);
  expect(lengths).toEqual([0, 1, 2].map(levelBytes));
});

/** Makes the GPU seem slow, and counts each of the pool's textures until the work before its end has finished. */
function spyOnFreeing() {
  window.freeing = { bytes: 0, peak: 0, delayMs: 60 };
  const { onSubmittedWorkDone } = GPUQueue.prototype;
  const { createTexture } = GPUDevice.prototype;
  const { destroy } = GPUTexture.prototype;
  let waiting = 0;
  GPUTexture.prototype.destroy = function () {
    waiting += gpuSpy.live.get(this) ?? 0;
    freeing.bytes += gpuSpy.live.get(this) ?? 0;
    destroy.call(this);
  };
  GPUQueue.prototype.onSubmittedWorkDone = async function () {
    const bytes = waiting;
    waiting = 0;
    await Promise.all([onSubmittedWorkDone.call(this), new Promise((resolve) => setTimeout(resolve, freeing.delayMs))]);
    freeing.bytes -= bytes;
  };
  GPUDevice.prototype.createTexture = function (descriptor) {
    const texture = createTexture.call(this, descriptor);
    freeing.peak = Math.max(freeing.peak, gpuSpy.bytes + freeing.bytes);
    return texture;
  };
  window.addBlanks = (host, count) =>
    Array.from({ length: count }, () =>
      host.streamer.addTexture({
        name: 'blank',
        open: () => ({ width: 512, height: 512, format: 'rgba8unorm' }),
        load: (first, end) =>
          Array.from({ length: end - first }, (_, at) => new Uint8Array(4 * (512 >> (first + at)) ** 2)),
      }),
    );
}

test('a cut that replaces every texture stays inside the budget, with all that waits to be freed [long]', async () => {
  const page = await gpu.library({ beforeLoad: spyOnFreeing });
  const budgetBytes = 6 * MIB;
  const { levels, peak, mostRetiring } = await page.run(async (budgetBytes) => {
    const host = await createHost({ budgetBytes });
    const textures = addBlanks(host, 8);
    let mostRetiring = 0;
    for (const half of [0, 1]) {
      for (const [index, texture] of textures.entries()) host.want(texture, index % 2 === half ? 0 : 9);
      await host.until(() => {
        mostRetiring = Math.max(mostRetiring, host.streamer.statistics().memory.retiringBytes);
        return host.streamer.isSettled;
      });
    }
    return {
      levels: textures.filter((_, index) => index % 2).map((each) => each.residentLevel),
      ...freeing,
      mostRetiring,
    };
  }, budgetBytes);
  expect(levels).toEqual([0, 0, 0, 0]);
  expect(mostRetiring).toBeGreaterThan(MIB);
  expect(peak).toBeLessThanOrEqual(budgetBytes);
});

test('a lost device that never finishes its work holds nothing up', async () => {
  const page = await gpu.library({ beforeLoad: spyOnFreeing });
  const found = await page.run(async () => {
    const host = await createHost({ budgetBytes: 2 ** 21 });
    const [first, second] = addBlanks(host, 2);
    const retiring = () => host.streamer.statistics().memory.retiringBytes;
    host.want(first, 0);
    await host.until(() => host.streamer.isSettled && retiring() === 0);
    freeing.delayMs = 1e9;
    host.remove(first);
    const before = retiring();
    host.device.destroy();
    await host.device.lost;
    const lost = retiring();
    freeing.delayMs = 0;
    host.streamer.setDevice(await requestDevice());
    host.want(second, 0);
    await host.settle();
    return { before, lost, level: second.residentLevel };
  });
  expect(found).toEqual({ before: levelBytes(0) + levelBytes(1) + levelBytes(2) + TAIL_BYTES, lost: 0, level: 0 });
});

test('compress makes one scratch for every width, colour space and number of channels [long]', async () => {
  const page = await gpu.library();
  const { scratches, formats, errors } = await page.run(async () => {
    // Too small for the widest level's rows.
    const host = await createHost({ compress: true, budgetBytes: 2 ** 22 });
    const wgsl =
      'fn texel(uv: vec2f, size: vec2f, p: array<vec4f, 4>) -> vec4f { return vec4f(uv.x * uv.y, uv.y, 0.5, 1); }';
    const drawn = (format, width) => mipstream.proceduralSource({ name: format, width, height: 256, format, wgsl });
    const sources = [
      drawn('r8unorm', 256),
      drawn('rg8unorm', 1024),
      drawn('rgba8unorm-srgb', 512),
      drawn('rgba8unorm', 128),
    ];
    const textures = sources.map((source) => host.streamer.addTexture(source));
    await host.settle();
    const before = gpuSpy.live.size;
    let scratches = 0;
    const { createTexture } = host.device;
    host.device.createTexture = (descriptor) => {
      scratches += descriptor.label === 'mipstream/pool/scratch';
      return createTexture.call(host.device, descriptor);
    };
    for (const texture of textures) host.want(texture, 0);
    await host.settle();
    const last = async (texture) => [...(await host.readBytes(texture, 0)).subarray(-4)];
    const wanted = [
      [255, 0, 0, 255],
      [255, 255, 0, 255],
      [255, 255, 188, 255],
      [255, 255, 128, 255],
    ];
    const errors = [];
    for (const [index, texture] of textures.entries())
      errors.push(...(await last(texture)).map((value, channel) => Math.abs(value - wanted[index][channel])));
    return {
      scratches: scratches + gpuSpy.live.size - before,
      formats: textures.map(({ gpuTexture }) => gpuTexture.format),
      errors,
    };
  });
  expect(formats).toEqual(['bc4-r-unorm', 'bc5-rg-unorm', 'bc7-rgba-unorm-srgb', 'bc7-rgba-unorm']);
  expect(scratches).toBe(1);
  expect(Math.max(...errors)).toBeLessThanOrEqual(4);
});
