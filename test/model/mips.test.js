import fc from 'fast-check';
import { expect, test } from 'vitest';
import { chainBytes, fullLevelCount, levelBytes, levelOffset } from '../../src/model/mips/chain.ts';
import { blockOf } from '../../src/model/mips/formats.ts';
import { Ladder } from '../../src/model/mips/ladder.ts';
import { check } from '../support/property.js';

const chainOf = (width, height, format, layers = 1) => ({
  width,
  height,
  layers,
  levelCount: fullLevelCount(width, height),
  block: blockOf(format),
});

test('1024² has 1,398,101 texels, and its levels start where the series says', () => {
  const chain = chainOf(1024, 1024, 'r8unorm');
  expect(chainBytes(chain)).toBe(1_398_101);
  expect([0, 1, 2, 3].map((level) => levelOffset(chain, level))).toEqual([0, 1_048_576, 1_310_720, 1_376_256]);
});

test('a compressed level is padded to whole blocks', () => {
  expect(levelBytes(chainOf(14, 18, 'bc7-rgba-unorm'), 0)).toBe(16 * 20);
  expect(levelBytes(chainOf(1024, 1024, 'bc1-rgba-unorm'), 10)).toBe(8);
});

test('sizes and offsets equal a plain loop for any size, format and layer count', () => {
  const size = fc.oneof(
    fc.integer({ min: 1, max: 32768 }),
    fc.tuple(fc.constantFrom(1, 3, 5, 15), fc.nat(11)).map(([odd, shift]) => odd << shift),
  );
  const formats = fc.constantFrom(
    ['r8unorm', 1, 1, 1],
    ['rgba8unorm-srgb', 1, 1, 4],
    ['rgb9e5ufloat', 1, 1, 4],
    ['rgba32float', 1, 1, 16],
    ['bc1-rgba-unorm', 4, 4, 8],
    ['etc2-rgba8unorm', 4, 4, 16],
    ['eac-r11unorm', 4, 4, 8],
    ['astc-10x6-unorm', 10, 6, 16],
  );
  const property = fc.property(
    size,
    size,
    formats,
    fc.constantFrom(1, 6, 42),
    (width, height, [format, across, down, bytes], layers) => {
      const sizes = [];
      for (let w = width, h = height; ; w = Math.max(1, Math.floor(w / 2)), h = Math.max(1, Math.floor(h / 2))) {
        sizes.push(Math.ceil(w / across) * Math.ceil(h / down) * bytes * layers);
        if (w === 1 && h === 1) break;
      }
      const sum = (list) => list.reduce((total, value) => total + value, 0);
      const chain = chainOf(width, height, format, layers);
      expect(chain.levelCount).toBe(sizes.length);
      expect(
        sizes.map((_, level) => [levelBytes(chain, level), levelOffset(chain, level), chainBytes(chain, level)]),
      ).toEqual(sizes.map((value, level) => [value, sum(sizes.slice(0, level)), sum(sizes.slice(level))]));
    },
  );
  check(property, 1000);
});

test.each([
  { size: [1024, 1024], unaligned: false, tail: 4 },
  { size: [1000, 1000], unaligned: false, tail: 1 },
  { size: [1000, 1000], unaligned: true, tail: 4 },
  { size: [1324, 1236], unaligned: false, tail: 0 },
  { size: [1024, 4], unaligned: false, tail: 0 },
])('BC7 of $size shrinks to level $tail (unaligned: $unaligned)', ({ size, unaligned, tail }) => {
  expect(new Ladder(chainOf(...size, 'bc7-rgba-unorm'), { maxSize: 8192, unaligned }).tail).toBe(tail);
});

test('a texture larger than the device allows starts at the finest level that fits', () => {
  const ladder = new Ladder(chainOf(20000, 100, 'rgba8unorm'), { maxSize: 8192, unaligned: false });
  expect([ladder.finest, ladder.holding(0)]).toEqual([2, 2]);
});
