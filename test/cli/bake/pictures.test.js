import { readFileSync } from 'node:fs';
import { crc32 } from 'node:zlib';
import fc from 'fast-check';
import { decompress } from 'fzstd';
import * as ktx from 'ktx-parse';
import sharp from 'sharp';
import { describe, expect, test } from 'vitest';
import { encodeUastcStrip } from '../../../src/cli/bake/encoder.ts';
import { legalSize, prepareForBlocks } from '../../../src/cli/bake/prepare-image.ts';
import { resample } from '../../../src/cli/bake/resample.ts';
import { tasks } from '../../../src/cli/bake/thread.ts';
import { bake, decode, flatPng, pngOf, readScene } from '../../support/bake.js';
import { gradientAt } from '../../support/basis-files.js';
import { folderWith } from '../../support/cli.js';
import { check } from '../../support/property.js';
import { squaresScene } from '../../support/squares.js';
import { imageOf, ktx2File, levelSizes, VK } from '../../support/texture-files.js';

const GL = { nearest: 9728, clamp: 33071, mirror: 33648, repeat: 10497 };
const gradient = await pngOf(64, 64, gradientAt);

const greyTexel = (grey) => [grey, grey, grey, 255];

function noiseAt(x, y) {
  const bits = crc32(`${x * x} ${y} ${x * y}`);
  return [bits & 255, (bits >> 8) & 255, (bits >> 16) & 255, 255];
}

/** Bakes a scene of one square, and gives back what its texture shows. */
async function bakeOne(image, { sampler, material, slot = 'baseColor', ...settings } = {}) {
  const folder = folderWith(squaresScene([{ [slot]: { image: 'a', sampler }, material }], { a: image }));
  const { rows, path, hasFailed } = await bake(folder, 'scene.gltf', settings);
  return { ...rows[0], hasFailed, bytes: readScene(path).texture(0) };
}

function worstError(picture, texelAt, side) {
  let worst = 0;
  for (let y = 0; y < side; y++)
    for (let x = 0; x < side; x++)
      worst = Math.max(worst, ...picture.at(x, y).map((value, channel) => Math.abs(value - texelAt(x, y)[channel])));
  return worst;
}

describe('each result is checked against its source', () => {
  test('a weave is right at every level, and the table gives the worst', async () => {
    // Each block of level 0 is flat, which ETC1S holds well. Further down, the same colours share blocks.
    const THREADS = [
      [200, 40, 40],
      [40, 180, 60],
      [50, 60, 200],
      [220, 210, 60],
    ];
    const texelAt = (x, y) => [
      ...THREADS[(((x >> 2) + 2 * (y >> 2)) % 2) + 2 * ((x >> 6) % 2)].map((value) => value + ((x + y) >> 5)),
      255,
    ];
    const { encoding, error, reason, bytes } = await bakeOne(await pngOf(256, 256, texelAt), { codec: 'etc1s' });
    expect({ encoding, reason }).toEqual({
      encoding: 'UASTC',
      reason: expect.stringMatching(/^ETC1S would be off by \d+ at level [12]/),
    });
    expect(worstError(await decode(bytes), texelAt, 256)).toBeLessThanOrEqual(error + 1);
  });

  test('a smooth picture is ETC1S', async () => {
    const texelAt = (x, y) => [90 + (x >> 2), 70 + (x >> 2), 40 + (y >> 3), 255];
    const { encoding, bytes } = await bakeOne(await pngOf(128, 128, texelAt), { codec: 'auto' });
    expect(encoding).toBe('ETC1S');
    expect(worstError(await decode(bytes), texelAt, 128)).toBeLessThanOrEqual(12);
  });

  test.each(['auto', 'etc1s'])('with --codec %s, a small label on a plain wall steps up to UASTC', async (codec) => {
    const label = (x, y) => ((x + y) % 2 ? [230, 20, 20, 255] : [20, 20, 230, 255]);
    const texelAt = (x, y) => (x < 4 && y < 4 ? label(x, y) : greyTexel(110 + ((x + y) >> 4)));
    const { encoding, reason, bytes } = await bakeOne(await pngOf(256, 256, texelAt), { codec });
    expect([encoding, reason]).toEqual(['UASTC', expect.stringMatching(/ETC1S would be off by \d+/)]);
    expect(worstError(await decode(bytes), texelAt, 8)).toBeLessThanOrEqual(4);
  });

  test('unrelated texels in one corner leave the image alone, unless --max-error allows them', async () => {
    const png = await pngOf(128, 128, (x, y, ...size) => (x < 8 && y < 8 ? noiseAt(x, y) : gradientAt(x, y, ...size)));
    expect(await bakeOne(png)).toMatchObject({
      status: 'left alone',
      reason: expect.stringMatching(/UASTC would be off/),
      bytes: png,
    });
    expect((await bakeOne(png, { maxError: 200 })).encoding).toBe('UASTC');
  });

  test('only the blocks that fail are encoded again, and they come out better', async () => {
    const texelAt = (x, y, ...size) => (x >> 2 === 5 && y >> 2 === 2 ? noiseAt(x, y) : gradientAt(x, y, ...size));
    const pixels = await decode(await pngOf(32, 16, texelAt));
    const job = { pixels, srgb: true, weightByAlpha: false, quality: 'fast' };
    const [once, twice] = [
      await encodeUastcStrip({ ...job, maxError: 255 }),
      await encodeUastcStrip({ ...job, maxError: 30 }),
    ];
    const changed = [...once.blocks.keys()].filter((at) => once.blocks[at] !== twice.blocks[at]);
    expect(new Set(changed.map((at) => at >> 4))).toEqual(new Set([2 * 8 + 5]));
    expect(twice.worst).toBeLessThan(once.worst);
  });

  test('a single image that cannot be Basis is stored texel for texel', async () => {
    const png = await pngOf(50, 30, noiseAt);
    const { path, rows } = await bake(folderWith({ 'a.png': png }), 'a.png');
    const { vkFormat, levels } = ktx.read(readFileSync(path));
    expect([rows[0].encoding, vkFormat, levels.length]).toEqual(['RGBA8', VK.RGBA8_SRGB, 6]);
    expect(Buffer.from(decompress(levels[0].levelData))).toEqual((await decode(png)).data);
  });
});

describe('what is left alone, byte for byte', () => {
  const swatches = (side) => (x, y) => noiseAt(Math.floor(x / side), Math.floor(y / side));
  const bmp = Buffer.from(
    '424d3a0000000000000036000000280000000100000001000000010018000000000004000000000000000000000000000000000000001020f000',
    'hex',
  );
  const bc1 = ktx2File({ width: 4, vkFormat: VK.BC1, levels: [new Uint8Array(8)], blockBytes: 8 });
  const unknownSlot = { extensions: { ACME_glitter: { seedTexture: { index: 0 } } } };
  const bareIndex = { extensions: { ACME_glitter: { seedTexture: 0 } } };

  test.each([
    ['a palette of single texels', () => pngOf(5, 5, noiseAt), {}, /palette/],
    ['a palette in one row', () => pngOf(256, 1, noiseAt), {}, /palette/],
    ['swatches that would be resized', () => pngOf(100, 100, swatches(10)), {}, /palette/],
    ['swatches that straddle blocks', () => pngOf(128, 128, swatches(6)), {}, /palette/],
    ['art that is magnified with NEAREST', () => gradient, { sampler: { magFilter: GL.nearest } }, /NEAREST/],
    ['art that is minified with NEAREST', () => gradient, { sampler: { minFilter: GL.nearest } }, /NEAREST/],
    ['an image that an unknown slot shares', () => gradient, { material: unknownSlot }, /an extension uses it/],
    ['an image that a bare index shares', () => gradient, { material: bareIndex }, /an extension uses it/],
    ['a thin strip', () => pngOf(2048, 1, gradientAt), {}, /stretch 2048×1 to 2048×128/],
    [
      'a pattern that resizing would wipe out',
      () => pngOf(100, 100, (x) => [0, 0, 255 * (x % 2), 255]),
      {},
      /resizing/,
    ],
    ['a BMP', () => bmp, {}, /BMP/],
    ['a KTX2 file in a GPU format', () => bc1, {}, /of KTX2 files/],
  ])('%s', async (_name, make, options, reason) => {
    const bytes = await make();
    const expected = { status: 'left alone', reason: expect.stringMatching(reason), bytes, hasFailed: false };
    expect(await bakeOne(bytes, options)).toMatchObject(expected);
  });

  test.each([64, 16])('swatches of %i texels, on whole blocks, are baked exactly', async (side) => {
    const { encoding, bytes } = await bakeOne(await pngOf(128, 128, swatches(side)), { codec: 'auto' });
    expect([encoding, worstError(await decode(bytes), swatches(side), 128)]).toEqual(['UASTC', 0]);
  });
});

describe('sizes', () => {
  test('every baked size is whole blocks down to its tail', () => {
    const side = fc.integer({ min: 1, max: 16384 });
    check(
      fc.property(side, side, (width, height) => {
        const sizes = levelSizes(...legalSize(width, height));
        const tail = sizes.findIndex((size) => Math.max(...size) <= 64);
        return sizes
          .slice(0, tail + 1)
          .flat()
          .every((size) => size % 4 === 0);
      }),
    );
    expect([legalSize(1000, 1000), legalSize(2048, 512)]).toEqual([
      [1024, 1024],
      [2048, 512],
    ]);
  });

  test('a large image goes to the encoder in strips, far below its cap, which join without a seam', async () => {
    const texelAt = (x, y) => [x >> 2, y >> 2, 60, 255];
    const heights = [];
    const run = (name, input) => {
      if (input.pixels?.width === 1024) heights.push(input.pixels.height);
      return tasks[name](input);
    };
    const { bytes } = await bakeOne(await pngOf(1024, 576, texelAt), { threads: { size: 1, run } });
    expect([heights, worstError(await decode(bytes), texelAt, 576)]).toEqual([[256, 256, 64], 0]);
  });

  test('no size takes more GPU bytes once baked', async () => {
    const total = (width, height, bytesOf) =>
      levelSizes(width, height).reduce((sum, size) => sum + bytesOf(...size), 0);
    const use = { usage: 'data', alphaMode: 'opaque', wrap: ['clamp', 'clamp'] };
    let accepted = 0;
    for (const width of [1, 2, 3, 4, 5, 7, 65, 300]) {
      for (const height of [1, 2, 3, 4, 5, 9, 33]) {
        const bytes = await pngOf(width, height, () => [9, 9, 9, 255]);
        const baked = await prepareForBlocks({ bytes, use, maxError: 48 });
        if (baked.reason) continue;
        accepted++;
        const blocks = total(baked.width, baked.height, (w, h) => 16 * Math.ceil(w / 4) * Math.ceil(h / 4));
        expect(blocks, `${width}×${height}`).toBeLessThanOrEqual(total(width, height, (w, h) => 4 * w * h));
      }
    }
    expect(accepted).toBeGreaterThan(20);
  });
});

describe('resizing', () => {
  test('what is transparent does not darken a cut-out', async () => {
    const png = await pngOf(100, 100, (x, y) => (Math.hypot(x - 50, y - 47) < 30 ? [0, 230, 0, 255] : [0, 0, 0, 0]));
    const { data, width } = await decode((await bakeOne(png, { material: { alphaMode: 'MASK' } })).bytes);
    const visible = data.filter((_, at) => at % 4 === 1 && data[at + 2] >= 128);
    expect([width, Math.min(...visible), Math.max(...visible)]).toEqual(
      [104, 230, 230].map((n) => expect.closeTo(n, -1)),
    );
    expect(visible.length / (Math.PI * (30 * 1.04) ** 2)).toBeCloseTo(1, 1);
  });

  test('alpha that is not opacity does not weigh on the colour', async () => {
    const png = await pngOf(100, 100, (x) => (x < 49 ? [0, 0, 0, 0] : [200, 200, 200, 200]));
    const { at } = await decode((await bakeOne(png, { slot: 'metallicRoughness' })).bytes);
    for (let x = 47; x < 55; x++) expect(Math.abs(at(x, 9)[0] - at(x, 9)[3])).toBeLessThan(8);
  });

  test.each([
    ['clamp', false],
    ['mirror', false],
    ['repeat', true],
  ])('under %s, the far edge reaching in is %s', async (wrap, reaches) => {
    const png = await pngOf(13, 100, (x) => greyTexel(x < 6 ? 0 : 255));
    const { at } = await decode((await bakeOne(png, { sampler: { wrapS: GL[wrap] }, slot: 'occlusion' })).bytes);
    expect(at(0, 30)[0] > 10).toBe(reaches);
  });

  test('a ramp keeps its place: each texel has the value at its own centre', () => {
    const side = fc.integer({ min: 40, max: 120 });
    check(
      fc.property(side, side, (width, height) => {
        const data = new Uint8Array(4 * width * height).map(
          (_, at) => 2 * (at % 2 ? Math.floor(at / 4 / width) : (at >> 2) % width),
        );
        const [toWidth, toHeight] = legalSize(width, height);
        const result = resample({ width, height, data }, toWidth, toHeight, { wrap: ['clamp', 'clamp'] }).data;
        for (let step = 4; step < 36; step++) {
          const expected = [width / toWidth, height / toHeight].map((scale) => 2 * ((step + 0.5) * scale - 0.5));
          for (const axis of [0, 1])
            expect(Math.abs(result[4 * step * (toWidth + 1) + axis] - expected[axis])).toBeLessThan(0.6);
        }
      }),
      20,
    );
  });
});

describe('an image is read as the runtime reads it', () => {
  test('EXIF does not turn it', async () => {
    const jpeg = await imageOf(96, 64, gradientAt).withMetadata({ orientation: 6 }).jpeg({ quality: 95 }).toBuffer();
    const picture = await decode((await bakeOne(jpeg)).bytes);
    expect([picture.width, picture.height]).toEqual([96, 64]);
    expect(worstError(picture, (x, y) => gradientAt(x, y, 96, 64), 64)).toBeLessThan(10);
  });

  test('CMYK is multiplied out as in a browser, with no printer’s profile', async () => {
    const inks = Buffer.alloc(4 * 16 * 16, Uint8Array.of(0, 102, 255, 51));
    const image = sharp(inks, { raw: { width: 16, height: 16, channels: 4 } });
    const jpeg = await image.pipelineColourspace('cmyk').toColourspace('cmyk').jpeg({ quality: 100 }).toBuffer();
    const { space } = await sharp(jpeg).metadata();
    const stored = await sharp(jpeg).pipelineColourspace('cmyk').toColourspace('cmyk').raw().toBuffer();
    const expected = [0, 1, 2].map((ink) => expect.closeTo(((255 - stored[ink]) * (255 - stored[3])) / 255, -0.5));
    expect([space, (await decode((await bakeOne(jpeg)).bytes)).at(8, 8)]).toEqual(['cmyk', [...expected, 255]]);
  });

  test.each([
    [524289, 8, 'failed', /524289×8, past the limit of 524288/],
    [524288, 524288, 'failed', /524288×524288, which takes .* and the disk has less room/],
  ])('a header of %i×%i is %s, with nothing decoded', async (width, height, status, reason) => {
    const png = await flatPng(1);
    png.writeUInt32BE(width, 16);
    png.writeUInt32BE(height, 20);
    expect(await bakeOne(png)).toMatchObject({ status, reason: expect.stringMatching(reason) });
  });

  test('one image under two alpha modes gets the levels of each', async () => {
    const png = await pngOf(64, 64, (x, y) => [255, 255, 255, x % 2 && y % 2 && noiseAt(x, y)[0] ? 255 : 0]);
    const squares = ['BLEND', 'MASK'].map((alphaMode) => ({ baseColor: 'a', material: { alphaMode } }));
    const levelsOf = async (list, texture) => {
      const { path } = await bake(folderWith(squaresScene(list, { a: png })), 'scene.gltf');
      return ktx.read(readScene(path).texture(texture)).levels;
    };
    expect(await levelsOf(squares, 0)).toEqual(await levelsOf([squares[0]], 0));
    expect(await levelsOf(squares, 1)).toEqual(await levelsOf([squares[1]], 0));
    expect(await levelsOf(squares, 1)).not.toEqual(await levelsOf(squares, 0));
  });
});
