import fc from 'fast-check';
import { expect, test } from 'vitest';
import { filterLevels } from '../../../src/sources/image/mip-filter.ts';
import { convertTexels } from '../../../src/sources/image/texels.ts';
import { LevelCache } from '../../../src/sources/level-cache.ts';
import { check } from '../../support/property.js';
import { chainOf } from '../../support/texture-files.js';

const RGBA = { type: 'u8', channels: 4 };
const halved = (texels, layout, options = {}) => [
  ...filterLevels(Uint8Array.from(texels.flat()), texels.length, 1, layout, options)[0],
];

test('colour is averaged in linear light, and data as it is', () => {
  const blackAndWhite = [
    [0, 0, 0, 255],
    [255, 255, 255, 255],
  ];
  expect(halved(blackAndWhite, { ...RGBA, srgb: true })).toEqual([188, 188, 188, 255]);
  expect(halved(blackAndWhite, RGBA)).toEqual([128, 128, 128, 255]);
});

test('normals are renormalised', () => {
  // +x and +z average to (0.707, 0, 0.707).
  expect(
    halved(
      [
        [255, 128, 128, 255],
        [128, 128, 255, 255],
      ],
      RGBA,
      { normal: true },
    ),
  ).toEqual([218, 128, 218, 255]);
});

test('a transparent texel lends no colour', () => {
  expect(
    halved(
      [
        [255, 0, 0, 255],
        [0, 255, 0, 0],
      ],
      RGBA,
      { weightByAlpha: true },
    ),
  ).toEqual([255, 0, 0, 128]);
});

test('a cut-out keeps its coverage, where a plain filter loses it', () => {
  const size = 256;
  let seed = 1;
  const [base] = chainOf(size, size, () => {
    seed = (seed * 48271) % 2147483647;
    return [0, 0, 0, seed / 2147483647 < 0.2 ? 255 : 0];
  });
  const coverage = (bytes) => bytes.filter((byte, at) => at % 4 === 3 && byte >= 128).length / (bytes.length / 4);
  const kept = filterLevels(base, size, size, RGBA, { alphaCutoff: 0.5 });
  for (const level of kept.slice(0, 5)) expect(Math.abs(coverage(level) - coverage(base))).toBeLessThan(0.05);
  expect(coverage(kept.at(-1))).toBe(1);
  expect(coverage(filterLevels(base, size, size, RGBA, {})[2])).toBe(0);
});

test('every texel of any size counts alike in the last level', () => {
  const side = fc.integer({ min: 2, max: 37 });
  check(
    fc.property(side, side, fc.nat(), (width, height, spot) => {
      const values = new Float32Array(width * height);
      values[spot % values.length] = 1;
      const last = filterLevels(new Uint8Array(values.buffer), width, height, { type: 'f32', channels: 1 }, {}).at(-1);
      expect(new Float32Array(last.buffer)[0] * values.length).toBeCloseTo(1, 4);
    }),
  );
});

test('floats become the half floats of IEEE 754', () => {
  const floats = new Float32Array([0, 1, -2, 65504, 1e9, 2 ** -24, 1 / 3, 1.9999]);
  const halves = convertTexels(
    new Uint8Array(floats.buffer),
    { type: 'f32', channels: 1 },
    { type: 'f16', channels: 1 },
  );
  expect([...new Uint16Array(halves.buffer)]).toEqual([0, 0x3c00, 0xc000, 0x7bff, 0x7bff, 1, 0x3555, 0x4000]);
});

test('the CPU cache stays within its limit, and gives up large old levels first', () => {
  const cache = new LevelCache(() => 2200);
  const owners = [{}, {}, {}];
  for (const owner of owners) {
    cache.set(owner, 0, new Uint8Array(1000));
    cache.set(owner, 1, new Uint8Array(50));
  }
  expect(owners.map((owner) => [0, 1].map((level) => cache.get(owner, level)?.length))).toEqual([
    [undefined, 50],
    [1000, 50],
    [1000, 50],
  ]);
  for (const owner of owners) cache.drop(owner);
  expect(cache.bytes).toBe(0);
});
