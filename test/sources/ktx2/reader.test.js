import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { deflateSync } from 'node:zlib';
import { Zstd } from '@hpcc-js/wasm-zstd';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { blobFile } from '../../../src/sources/files/byte-file.ts';
import { decodeKtx2Level } from '../../../src/sources/ktx2/decode-level.ts';
import { parseHeader, slice } from '../../../src/sources/ktx2/header.ts';
import { inflate } from '../../../src/sources/ktx2/inflate.ts';
import { Ktx2Reader } from '../../../src/sources/ktx2/ktx2-reader.ts';
import { BASIS_TARGET, planFor } from '../../../src/sources/ktx2/plan.ts';
import { rewrapLevel } from '../../../src/sources/ktx2/rewrap.ts';
import { transcode } from '../../../src/sources/ktx2/transcoder.ts';
import { basisFile } from '../../support/basis-files.js';
import { encodedFile } from '../../support/encoded-files.js';
import { check } from '../../support/property.js';
import { hasSharedData, sharedData } from '../../support/shared-data.js';
import { chainOf, greyLevels, ktx2File, VK } from '../../support/texture-files.js';

const require = createRequire(import.meta.url);
const transcoderPath = require.resolve('three/examples/jsm/libs/basis/basis_transcoder.js');
const createBasis = new Function('require', '__dirname', `${readFileSync(transcoderPath, 'utf8')}; return BASIS;`)(
  require,
  '',
);
const basis = await createBasis({ wasmBinary: readFileSync(transcoderPath.replace(/js$/, 'wasm')) });
basis.initializeBasis();
const zstd = await Zstd.load();

const speckled = (x, y) => [(x * 37) & 255, (y * 91) & 255, (x * y) & 255, (x + y) & 255];
const etc1s = await basisFile(100, 52, { isUASTC: false }, speckled);
const uastc = await basisFile(100, 52, { isUASTC: true, needSupercompression: true }, speckled);
const deviceWith = (...families) => ({
  has: (feature) => families.some((family) => feature.endsWith(family)),
  maxSize: 8192,
});

describe('a level transcoded alone equals that level of the whole file', () => {
  async function compareLevels(bytes) {
    const header = parseHeader(bytes, bytes.length);
    const whole = new basis.KTX2File(bytes);
    whole.startTranscoding();
    for (const [level, range] of header.levels.entries()) {
      const isZstd = header.supercompression === 'zstd';
      const data = isZstd ? zstd.decompress(slice(bytes, range)) : slice(bytes, range);
      for (const target of [BASIS_TARGET.bc7, BASIS_TARGET.astc, BASIS_TARGET.etc2, BASIS_TARGET.rgba8]) {
        const images = Array.from({ length: header.chain.layers }, (_, index) => {
          const place = [level, Math.floor(index / header.faces), index % header.faces, target];
          const image = new Uint8Array(whole.getImageTranscodedSizeInBytes(...place));
          expect(whole.transcodeImage(image, ...place, 0, -1, -1)).toBeTruthy();
          return image;
        });
        expect(Buffer.concat(images).equals(transcode(basis, rewrapLevel(header, bytes, level, data), target))).toBe(
          true,
        );
      }
    }
  }

  test('ETC1S with alpha', () => compareLevels(etc1s));
  test('UASTC with Zstd', () => compareLevels(uastc));
  const samples = ['2d', 'array', 'cubemap'].flatMap((kind) => [
    `ktx2-samples/${kind}_etc1s`,
    `ktx2-samples/${kind}_uastc`,
  ]);
  test.skipIf(!hasSharedData).each([...samples, 'ktx-parse/test_padding', 'ktx-parse/test_uastc'])('%s', (name) =>
    compareLevels(readFileSync(`${sharedData}/ktx2/${name}.ktx2`)),
  );
});

test.each([
  ['uastc', ['bc', 'astc', 'etc2'], 'bc7-rgba-unorm'],
  ['uastc', ['astc', 'etc2'], 'astc-4x4-unorm'],
  ['uastc', ['etc2'], 'etc2-rgba8unorm'],
  ['etc1s', ['astc', 'etc2'], 'etc2-rgba8unorm'],
  ['etc1s', [], 'rgba8unorm'],
])('%s on a device with %j becomes %s', (codec, families, format) => {
  expect(planFor(parseHeader({ uastc, etc1s }[codec]), deviceWith(...families), false).shape.format).toBe(format);
});

test.each([
  ['ASTC_HDR_6x6', 'ASTC HDR 6×6'],
  ['UASTC_HDR_6x6', 'UASTC HDR 6×6'],
  ['XUASTC_LDR_6x6', 'XUASTC LDR'],
  ['XUBC7', 'XUBC7'],
])("the encoder's %s is refused as %s", (mode, name) => {
  expect(() => parseHeader(encodedFile(mode))).toThrow(`its format, ${name}, is not supported`);
});

describe('limits', () => {
  const patched = (fields) => {
    const bytes = Buffer.from(greyLevels(16));
    for (const [offset, value] of Object.entries(fields)) bytes.writeUInt32LE(value, Number(offset));
    return bytes;
  };

  test.each([
    ['a side past 32768', { 20: 40000 }, /40000×16; the limit/],
    ['too many levels', { 40: 2 ** 31 }, /levels, too many for 16×16/],
    ['too many layers', { 32: 1e6 }, /layers, past the limit of 2048/],
    ['a level past 1 GiB', { 20: 32768, 24: 32768 }, /past the limit of 1073741824/],
    ['a huge header', { 60: 2 ** 30 }, /header claims/],
    ['a 3D texture', { 28: 4 }, /3D texture/],
    ['an integer format', { 12: 41 }, /VkFormat 41/],
    ['an offset past the end', { 80: 2 ** 30 }, /past the end/],
  ])('%s is refused from the header alone', (_name, fields, message) => {
    const bytes = patched(fields);
    expect(() => parseHeader(bytes, bytes.length)).toThrow(message);
  });

  test('a level that grows past 1 GiB as it is decoded is refused, where it would be decoded', () => {
    const header = parseHeader(etc1s);
    const array = { ...header, chain: { ...header.chain, width: 8192, height: 8192, layers: 8 } };
    expect(planFor(array, deviceWith('bc'), false).shape.format).toBe('bc7-rgba-unorm');
    expect(() => planFor(array, deviceWith(), false)).toThrow(/past the limits/);
    expect(planFor(array, { ...deviceWith(), maxSize: 4096 }, false).shape.format).toBe('rgba8unorm');
  });

  test.each(['zstd', 'zlib'])('%s data that holds more than its level is stopped', async (scheme) => {
    const bomb = scheme === 'zstd' ? zstd.compress(new Uint8Array(2 ** 22)) : deflateSync(new Uint8Array(2 ** 22));
    await expect(inflate(scheme, bomb, 1024)).rejects.toThrow(/more than the 1024 bytes/);
  });
});

test('a mutated or truncated file gives levels or a clear error', async () => {
  const levels = chainOf(20, 12, (_level, x, y) => speckled(x, y).slice(0, 3));
  const packed = (supercompressionScheme, pack) =>
    ktx2File({
      width: 20,
      height: 12,
      vkFormat: VK.RGB8_SRGB,
      blockBytes: 3,
      levels,
      pack,
      fields: { supercompressionScheme },
    });
  const files = [greyLevels(16), etc1s, uastc, packed(2, (bytes) => zstd.compress(bytes)), packed(3, deflateSync)];
  const edit = fc.tuple(fc.integer({ min: 12, max: 420 }), fc.oneof(fc.constantFrom(0, 1, 127, 255), fc.nat(255)));
  const outcomes = new Set();

  const property = fc.asyncProperty(
    fc.nat(files.length - 1),
    fc.array(edit, { maxLength: 3 }),
    fc.option(fc.nat(1500), { freq: 2 }),
    async (index, edits, length) => {
      const bytes = new Uint8Array(files[index].subarray(0, length ?? undefined));
      for (const [at, value] of edits) bytes[at] = value;
      try {
        const reader = new Ktx2Reader(blobFile(new Blob([bytes])), bytes.subarray(0, 100));
        const header = await reader.readHeader();
        const plan = planFor(header, deviceWith('bc'), false);
        for (const [level, data] of (await reader.readLevels(header, [...header.levels.keys()])).entries()) {
          // The transcoder itself is fetched by URL, which only a browser can do.
          const job = {
            header,
            plan: { ...plan, basisTarget: undefined },
            filter: {},
            head: reader.prefix,
            level,
            data,
          };
          const [decoded] = (await decodeKtx2Level(job)).levels;
          if (plan.basisTarget !== undefined)
            transcode(basis, rewrapLevel(header, reader.prefix, level, decoded), plan.basisTarget);
        }
        outcomes.add('levels');
      } catch (error) {
        // A RangeError or a TypeError would be an accident, not a diagnosis.
        expect(`${error.name}: ${error.message}`).toMatch(/^Error: (it|its|the file|level|supercompression) /);
        outcomes.add('error');
      }
    },
  );
  await check(property, 2500);
  expect(outcomes.size).toBe(2);
});
