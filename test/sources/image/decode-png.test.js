import { deflateSync } from 'node:zlib';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { decodePng } from '../../../src/sources/image/decode-png.ts';
import { pngChunk, storedTexels } from '../../support/image-files.js';
import { check } from '../../support/property.js';

/** Each colour type, with its channels and its depths. */
const TYPES = [
  [0, 1, [1, 2, 4, 8, 16]],
  [2, 3, [8, 16]],
  [3, 1, [1, 2, 4, 8]],
  [4, 2, [8, 16]],
  [6, 4, [8, 16]],
].flatMap(([type, channels, depths]) => depths.map((depth) => ({ type, channels, depth })));
/** The pass of each texel in an interlaced 8×8 block, as the PNG specification draws it. */
const PASSES = ['16462646', '77777777', '56565656', '77777777', '36463646', '77777777', '56565656', '77777777'];

/** Any bytes are valid rows, under any filter. So the file is noise, and libpng says what it means. */
function noisePng({ type, channels, depth }, width, height, isInterlaced, hasTransparency, noise) {
  let used = 0;
  const take = (length) => Array.from({ length }, () => noise[used++ % noise.length]);
  const rows = [];
  for (const pass of isInterlaced ? '1234567' : '*') {
    for (let y = 0; y < height; y++) {
      const columns = [...Array(width).keys()].filter((x) => pass === '*' || PASSES[y % 8][x % 8] === pass).length;
      if (columns > 0) rows.push(take(1)[0] % 5, ...take(Math.ceil((columns * channels * depth) / 8)));
    }
  }
  const transparency = type === 3 ? take(2 ** depth / 2) : Array(2 * channels).fill(0);
  return Buffer.concat([
    Buffer.from('89504e470d0a1a0a', 'hex'),
    pngChunk('IHDR', [0, 0, 0, width, 0, 0, 0, height, depth, type, 0, 0, Number(isInterlaced)]),
    ...(type === 3 ? [pngChunk('PLTE', take(3 * 2 ** depth))] : []),
    ...(hasTransparency && type < 4 ? [pngChunk('tRNS', transparency)] : []),
    ...[[0, 5], [5]].map((part) => pngChunk('IDAT', deflateSync(Buffer.from(rows)).subarray(...part))),
    pngChunk('IEND', []),
  ]);
}

test('every kind of PNG decodes as libpng decodes it', async () => {
  const side = fc.integer({ min: 1, max: 19 });
  const noise = fc.array(fc.oneof(fc.constant(0), fc.nat(255)), { minLength: 1, maxLength: 90 });
  const property = fc.asyncProperty(
    fc.constantFrom(...TYPES),
    side,
    side,
    fc.boolean(),
    fc.boolean(),
    noise,
    async (...args) => {
      const bytes = noisePng(...args);
      const [ours, theirs] = [await decodePng(new Blob([bytes])), await storedTexels(bytes)];
      expect([ours.width, ours.height, ours.data.join()]).toEqual([theirs.width, theirs.height, theirs.data.join()]);
    },
  );
  await check(property, 200);
});

test('a PNG that is cut short is refused', async () => {
  const bytes = noisePng(TYPES.at(-1), 9, 9, false, false, [...Array(251).keys()]);
  await expect(decodePng(new Blob([bytes.subarray(0, -40)]))).rejects.toThrow(/damaged/);
});
