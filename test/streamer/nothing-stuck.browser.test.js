import sharp from 'sharp';
import { expect, test } from 'vitest';
import { useBrowser } from '../support/gpu-test.js';
import { sendBytes } from '../support/server.js';
import { greyLevels } from '../support/texture-files.js';

const gpu = useBrowser();
const pngOf = (width, height = width) =>
  sharp({ create: { width, height, channels: 3, background: 'orange' } })
    .png()
    .toBuffer();
const NOTHING = { cacheBytes: 0, fileBytes: 0, decodeBytes: 0 };

test('in 64 MiB, an image that must be decoded alone loads after five of odd sizes', async () => {
  const sizes = [
    [300, 300],
    [697, 511],
    [394, 722],
    [791, 933],
    [488, 444],
    [4096, 4096],
  ];
  const files = await Promise.all(sizes.map(async (size, at) => [`${at}.png`, await pngOf(...size)]));
  const page = await gpu.library();
  const result = await page.run(
    async (folder) => {
      const { streamer, settle, until } = await createHost({ budgetBytes: 64 * 2 ** 20 });
      const add = (name) => streamer.addTexture(mipstream.fileSource(`${folder}/${name}.png`));
      for (const name of [0, 1, 2, 3, 4]) add(name);
      await settle();
      const { decodeBytes } = streamer.statistics().memory;
      const large = add(5);
      await until(() => large.bytes > 0 || streamer.diagnostics().stalled.length > 0);
      return { decodeBytes, width: large.width };
    },
    gpu.serve(Object.fromEntries(files)),
  );
  expect(result).toEqual({ decodeBytes: 0, width: 4096 });
});

test.each(['removeTexture', 'destroy'])('after %s, the server sees no request go on and no retry', async (ending) => {
  const open = new Set();
  const hold = (response) => open.add(response.on('close', () => open.delete(response)));
  const trickle = (_request, response) => hold(response) && response.writeHead(200).write('\x89PNG');
  const folder = gpu.serve({
    'loaded.png': await pngOf(512),
    'silent.png': (_request, response) => hold(response),
    'partial.png': trickle,
    'level.png': trickle,
    'busy.png': (_request, response) => response.writeHead(503).end(),
    'tail-only.ktx2': (request, response) =>
      Number(request.headers.range.match(/\d+$/)) > 100_000
        ? hold(response)
        : sendBytes(request, response, greyLevels(512)),
  });
  const requests = () => gpu.server.log.filter(({ path }) => path.startsWith(folder)).length;
  const page = await gpu.library();
  const before = await page.run(async (folder) => {
    window.host = await createHost();
    const add = (name, options) => host.streamer.addTexture(mipstream.fileSource(`${folder}/${name}`, options));
    const [image, ktx2] = ['loaded.png', 'tail-only.ktx2', 'silent.png', 'partial.png', 'busy.png'].map((name) =>
      add(name),
    );
    add('original.png', { levels: { width: 128, height: 128, files: [`${folder}/level.png`] } });
    host.want(ktx2, 0);
    await host.until(() => image.bytes > 0 && ktx2.bytes > 0 && host.streamer.statistics().requests.loading === 5);
    return host.streamer.statistics().memory;
  }, folder);
  expect(Math.min(before.fileBytes, before.cacheBytes)).toBeGreaterThan(0);
  await expect.poll(() => open.size).toBe(4);

  await page.run((ending) => {
    if (ending === 'destroy') host.streamer.destroy();
    else for (const texture of host.streamer.textures) host.streamer.removeTexture(texture);
  }, ending);
  await expect.poll(() => open.size).toBe(0);
  const count = requests();
  // Longer than the wait before a second or a third attempt.
  await new Promise((resolve) => setTimeout(resolve, 1200));
  expect(requests()).toBe(count);
  expect(await page.run(() => host.streamer.statistics().memory)).toMatchObject(NOTHING);
});

test('a file that fails to open is not held', async () => {
  const folder = gpu.serve({ 'cut.png': (await pngOf(512)).subarray(0, 40), 'page.png': '<html>' });
  const page = await gpu.library();
  const result = await page.run(async (folder) => {
    const { streamer, settle } = await createHost();
    const files = ['cut.png', 'page.png'].map((name) => mipstream.openFile(`${folder}/${name}`));
    for (const file of files) streamer.addTexture(mipstream.fileSource(file));
    await settle();
    const { memory, requests } = streamer.statistics();
    return { memory, failed: requests.failed, held: files.filter(({ held }) => held).length };
  }, folder);
  expect(result).toMatchObject({ memory: NOTHING, failed: 2, held: 0 });
});

test('an app that only awaits whenLoaded hears what each texture waits for', async () => {
  const folder = gpu.serve({ 'silent.png': () => {} });
  const page = await gpu.library();
  const { notices, stalled } = await page.run(async (folder) => {
    const { streamer, notices, until } = await createHost();
    // The watch counts ticks, so its 20 seconds pass in half of one.
    const native = setInterval;
    window.setInterval = (tick, ms) => native(tick, ms === 1000 ? 25 : ms);
    streamer.addTexture(mipstream.fileSource(`${folder}/silent.png`), { name: 'wall' });
    await until(() => streamer.statistics().requests.loading === 1);
    streamer.addTexture(mipstream.fileSource(`${folder}/unasked.png`), { name: 'floor' });
    void streamer.whenLoaded();
    while (notices.length < 2) await new Promise((resolve) => setTimeout(resolve, 25));
    return { notices, stalled: streamer.diagnostics().stalled };
  }, folder);
  expect(stalled).toEqual([
    { name: 'wall', waitsFor: `the server to send ${folder}/silent.png` },
    { name: 'floor', waitsFor: expect.stringMatching(/^update\(\)/) },
  ]);
  expect(notices.toSorted()).toEqual([
    expect.stringMatching(/^floor: /),
    expect.stringMatching(/^wall: .*silent\.png/),
  ]);
});
