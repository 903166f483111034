// The fast chain against the plain one, which the tests in mip-filter.test.js hold to figures worked out on paper.
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { measureDetail } from '../../../src/sources/image/measure-detail.ts';
import { filterLevels } from '../../../src/sources/image/mip-filter.ts';
import { RowMemory } from '../../../src/sources/image/row-memory.ts';
import { makeChain } from '../../../src/sources/image/strip-chain.ts';
import { SEED } from '../../support/property.js';

const memory = await RowMemory.load();
const USES = [
  { srgb: true },
  { srgb: false },
  { srgb: false, normal: true },
  { srgb: true, weightByAlpha: true },
  { srgb: true, weightByAlpha: true, alphaCutoff: 0.5 },
  { srgb: false, weightByAlpha: true, alphaCutoff: 0.1 },
];

/** Noise over gradients, with runs of transparent and of opaque texels. */
function imageOf(width, height, seed) {
  const data = new Uint8Array(4 * width * height);
  for (let at = 0, random = seed + 1; at < data.length; at++) {
    random = (random * 48271) % 2147483647;
    const slope = (((at >> 2) % width) * (1 + (at % 4))) / 2 + at / 4 / width;
    data[at] = at % 4 < 3 ? slope + (random % 64) : Math.min(Math.max((random % 700) - 300, 0), 255);
  }
  const read = (top, rows, into) => into.set(data.subarray(4 * width * top, 4 * width * (top + rows)));
  return { width, height, data, read };
}

const worstStep = (a, b) => a.reduce((worst, value, at) => Math.max(worst, Math.abs(value - b[at])), 0);

test('every level of any size is within a step of the plain filter, and its detail is the same', async () => {
  const side = fc.oneof(fc.integer({ min: 1, max: 300 }), fc.constantFrom(1, 2, 64, 128, 256));
  const property = fc.asyncProperty(
    side,
    side,
    fc.nat(1e6),
    fc.constantFrom(...USES),
    async (width, height, seed, use) => {
      const image = imageOf(width, height, seed);
      const { levels, detail } = await makeChain(memory, image, { ...use, first: 0, measures: true });
      const expected = [
        image.data,
        ...filterLevels(image.data, width, height, { type: 'u8', channels: 4, ...use }, use),
      ];
      expect(levels.map(({ length }) => length)).toEqual(expected.map(({ length }) => length));
      expect(worstStep(levels[0], image.data)).toBe(0);
      for (const [level, data] of levels.entries()) expect(worstStep(data, expected[level])).toBeLessThanOrEqual(1);
      for (const [name, values] of Object.entries(measureDetail(levels, width, height, use))) {
        expect(detail[name]).toHaveLength(values.length);
        // Each is rounded to three digits.
        for (const [at, value] of values.entries())
          expect(Math.abs(detail[name][at] - value)).toBeLessThanOrEqual(0.011 * value);
      }
    },
  );
  await fc.assert(property, { seed: SEED, numRuns: 150 });
});

test.each(USES)('only the levels asked for are made, and they are the same each time, for %o', async (use) => {
  // Several strips.
  const image = imageOf(601, 515, 7);
  const whole = await makeChain(memory, image, { ...use, first: 0, measures: true });
  const { levels, detail } = await makeChain(memory, image, { ...use, first: 2, end: 4 });
  expect({ made: Object.keys(levels), detail }).toEqual({ made: ['2', '3'], detail: undefined });
  for (const level of [2, 3]) expect(worstStep(levels[level], whole.levels[level])).toBe(0);
  expect(worstStep(whole.levels[0], image.data)).toBe(0);
});

test('a window has the texels of its whole level, though rows that it does not need are skipped', async () => {
  const side = fc.integer({ min: 1, max: 150 });
  const place = fc.tuple(fc.nat(4), fc.nat(), fc.nat(), fc.nat(), fc.nat(5));
  const places = fc.array(place, { minLength: 1, maxLength: 3 });
  const property = fc.asyncProperty(side, side, places, fc.constantFrom(...USES), async (width, height, some, use) => {
    const image = imageOf(width, height, 3);
    const { levels } = await makeChain(memory, image, { ...use, first: 0 });
    const windows = some.map(([wanted, left, top, columns, rows]) => {
      const level = wanted % levels.length;
      const [across, down] = [width, height].map((size) => Math.max(size >> level, 1));
      const [x, y] = [left % across, top % down];
      return { level, x, y, width: 1 + (columns % (across - x)), height: 1 + (rows % (down - y)) };
    });
    const parts = (await makeChain(memory, image, { ...use, first: 0, windows, stripRows: 1 })).levels;
    for (const [at, { level, x, y, ...size }] of windows.entries()) {
      const across = Math.max(width >> level, 1);
      const isInside = (column, row) => column >= x && column < x + size.width && row >= y && row < y + size.height;
      const expected = levels[level].filter((_, byte) => isInside((byte >> 2) % across, Math.floor(byte / 4 / across)));
      expect(Buffer.compare(parts[at], expected)).toBe(0);
    }
  });
  await fc.assert(property, { seed: SEED, numRuns: 150 });

  const tops = [];
  const windows = [{ level: 1, x: 0, y: 50, width: 8, height: 5 }];
  await makeChain(
    memory,
    { width: 16, height: 512, read: (top) => tops.push(top) },
    { first: 1, windows, stripRows: 8 },
  );
  expect(tops).toEqual([96, 104]);
});

test("a decoder's BGRX becomes RGBA", async () => {
  const read = (_top, _rows, into) => into.set([1, 2, 3, 0, 11, 12, 13, 9]);
  const { levels } = await makeChain(memory, { width: 2, height: 1, isBgr: true, isOpaque: true, read }, { first: 0 });
  expect(levels.map((data) => [...data])).toEqual([
    [3, 2, 1, 255, 13, 12, 11, 255],
    [8, 7, 6, 255],
  ]);
});

test('the working memory follows the width of an image, not its area', async () => {
  const read = (_top, _rows, into) => into.fill(200);
  await makeChain(memory, { width: 4096, height: 4096, read }, { srgb: true, first: 6, measures: true });
  expect(memory.bytes.length).toBeLessThan(2 * 2 ** 20);
});
