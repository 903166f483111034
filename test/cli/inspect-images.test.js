import { deflateSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { folderWith, runMipstream } from '../support/cli.js';
import { pngChunk } from '../support/image-files.js';
import { squaresScene } from '../support/squares.js';
import { imageOf } from '../support/texture-files.js';

/** Black, at one bit a texel, which keeps a huge one quick to make and to read. */
function blackPng(width, height) {
  const header = Buffer.from([...Array(8).fill(0), 1, 0, 0, 0, 0]);
  header.writeUInt32BE(width, 0);
  header.writeUInt32BE(height, 4);
  const rows = deflateSync(Buffer.alloc(height * (1 + width / 8)), { level: 1 });
  const chunks = [pngChunk('IHDR', header), pngChunk('IDAT', rows), pngChunk('IEND', [])];
  return Buffer.concat([Buffer.from('89504e470d0a1a0a', 'hex'), ...chunks]);
}

test('inspect reads an image by the rule of the runtime', async () => {
  const noise = () => imageOf(96, 64, (x, y) => [(x * x * y) & 255, (x * y * y) & 255, x ^ y, 255]);
  const jpeg = await noise().jpeg().toBuffer();
  const tables = jpeg.indexOf('ffc4', 0, 'hex');
  const images = {
    'largest.png': blackPng(16384, 16384),
    'strip.png': blackPng(40000, 8),
    'turned.jpg': await noise().withMetadata({ orientation: 6 }).jpeg().toBuffer(),
    'untidy.jpg': Buffer.concat([jpeg.subarray(0, tables), Buffer.from('stray'), jpeg.subarray(tables)]),
    'cut.jpg': jpeg.subarray(0, -900),
    'cut.png': (await noise().png().toBuffer()).subarray(0, -900),
    'a.avif': await noise().avif({ effort: 0 }).toBuffer(),
  };
  const squares = Object.keys(images).map((baseColor) => ({ baseColor }));
  const { stdout } = await runMipstream(folderWith(squaresScene(squares, images)), 'inspect', 'scene.gltf', '--json');
  const damaged = { error: expect.stringMatching(/damaged or cut short/) };
  expect(JSON.parse(stdout).textures).toMatchObject([
    { width: 16384, height: 16384 },
    { error: expect.stringMatching(/40000×8, past the limits/) },
    { width: 96, height: 64, warnings: [expect.stringMatching(/EXIF orientation is ignored/)] },
    { width: 96, warnings: [] },
    damaged,
    damaged,
    { width: 96, encoding: 'AVIF' },
  ]);
});
