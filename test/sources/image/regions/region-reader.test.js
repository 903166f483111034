// How many decodes the reader asks for, and what it holds. Each texel of the scripted decoder tells its own place.
import { expect, onTestFinished, test } from 'vitest';
import { regionsOf } from '../../../../src/sources/image/regions/lazy-regions.ts';
import { SourceServices } from '../../../../src/sources/services.ts';
import { tileRegion, viewer } from '../../../support/tile-views.js';

const CACHE_BYTES = 2 ** 24;
const size = { width: 8192, height: 8192 };
const never = () => new AbortController().signal;

function texelsOf({ level, x, y, width, height }) {
  const words = new Uint32Array(width * height);
  for (let row = 0, at = 0; row < height; row++)
    for (let column = 0; column < width; column++) words[at++] = (level << 26) | ((y + row) << 13) | (x + column);
  return new Uint8Array(words.buffer);
}

function rigOf(count = 1, cpuCacheBytes = CACHE_BYTES) {
  const services = new SourceServices({}, () => ({ cpuCacheBytes }), {});
  onTestFinished(() => services.destroy());
  const rig = { services, decodes: 0, beforeDecode() {} };
  const decode = async ({ windows }, signal) => {
    rig.decodes++;
    await rig.beforeDecode(signal);
    return windows.map(texelsOf);
  };
  rig.shapes = Array.from({ length: count }, () => {
    const owner = { blobs: [], tailBytes: 0 };
    services.heldFiles.set(owner, never());
    return { ...size, owner, readRegion: regionsOf({ services, owner, size, finestAtHand: () => 0, decode }) };
  });
  rig.check = (region, data) => {
    if (Buffer.compare(data, texelsOf(region))) throw new Error(`wrong texels in ${JSON.stringify(region)}`);
    if (services.memory.cacheBytes > cpuCacheBytes) throw new Error('the cache is over its limit');
  };
  rig.read = async (region, signal = never()) => rig.check(region, await rig.shapes[0].readRegion(region, signal));
  return rig;
}

test.each([
  ['to the right', 1, 1, 0, 1],
  ['down [long]', 1, 0, 1, 1],
  ['aslant', 1, 0.8, 0.6, 1],
  ['at almost two texels a pixel [long]', 1.9, 1, 0, 2],
])('a close-up and a pan of 2000 pixels %s take few decodes', async (_, scale, across, down, firstDecodes) => {
  const rig = rigOf();
  const show = viewer(rig.shapes, rig.check);
  const viewAt = (pixels) => {
    const [x, y, width, height] = [700 + pixels * across, 900 + pixels * down, 1280, 720].map((n) => (n * scale) | 0);
    return { x, y, width, height };
  };
  expect(await show(viewAt(0))).toBeGreaterThan(100);
  expect(rig.decodes).toBe(firstDecodes);
  for (let pixels = 20; pixels <= 2000; pixels += 20) await show(viewAt(pixels));
  expect(rig.decodes - firstDecodes).toBeLessThanOrEqual(4);
});

test('three maps that are close at once share the cache, and closing them empties it', async () => {
  const rig = rigOf(3);
  await viewer(rig.shapes, rig.check)({ x: 700, y: 900, width: 1280, height: 720 });
  expect(rig.decodes).toBeLessThanOrEqual(7);
  expect(rig.services.cache.bytes).toBeGreaterThan(0);
  for (const { owner } of rig.shapes) rig.services.release(owner);
  expect(rig.services.cache.bytes).toBe(0);
  await expect(rig.read(tileRegion(size, 0, 1, 1))).rejects.toMatchObject({ remedy: 'reopen' });
});

test('a strip of a tile at the edge needs no decode, even after that tile has been given', async () => {
  const rig = rigOf();
  await rig.read(tileRegion(size, 0, 63, 5));
  await rig.read({ ...tileRegion(size, 0, 63, 5), x: 8184, width: 8 });
  expect(rig.decodes).toBe(1);
});

test('with no cache, regions on the grid and off it come from one decode', async () => {
  const rig = rigOf(1, 0);
  const tile = tileRegion(size, 2, 3, 3);
  const others = [
    { level: 1, x: 100, y: 7, width: 300, height: 2 },
    { level: 13, x: 0, y: 0, width: 1, height: 1 },
  ];
  await Promise.all([tile, tile, ...others].map((region) => rig.read(region)));
  expect(rig.decodes).toBe(1);
  await expect(rig.read({ ...tile, x: 2000 })).rejects.toThrow(
    'level 2 of 8192×8192 has no 144×144 texels at 2000, 376',
  );
});

test('a cancelled request ends at once and alone, and the last one cancels the decode', async () => {
  const rig = rigOf();
  const [first, second] = [new AbortController(), new AbortController()];
  let finish;
  const begun = new Promise((begin) => {
    rig.beforeDecode = (signal) =>
      new Promise((resolve) => {
        finish = resolve;
        begin(signal);
      });
  });
  const reads = [first, second].map(({ signal }, at) => rig.read(tileRegion(size, 0, 9 + at, 9), signal));
  const decoding = await begun;
  first.abort();
  await expect(reads[0]).rejects.toMatchObject({ name: 'AbortError' });
  expect(decoding.aborted).toBe(false);
  second.abort();
  await expect(reads[1]).rejects.toMatchObject({ name: 'AbortError' });
  expect(decoding.aborted).toBe(true);
  // A worker that had begun still answers, and its work is used.
  const later = rig.read(tileRegion(size, 0, 11, 9));
  finish();
  await later;
  expect(rig.decodes).toBe(1);
});

test('a failed decode fails its requests, and the next request tries again', async () => {
  const rig = rigOf();
  rig.beforeDecode = () => Promise.reject(new Error('it is damaged'));
  await expect(rig.read(tileRegion(size, 0, 9, 9))).rejects.toThrow('it is damaged');
  rig.beforeDecode = () => {};
  await rig.read(tileRegion(size, 0, 9, 9));
  expect(rig.decodes).toBe(2);
});
