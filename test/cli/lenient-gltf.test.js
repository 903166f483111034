// Files that are not quite to the letter, which three.js reads all the same.
import sharp from 'sharp';
import { expect, test } from 'vitest';
import { stripMetadata } from '../../src/sources/image/strip-metadata.ts';
import { bake, flatPng, readScene } from '../support/bake.js';
import { gradientAt } from '../support/basis-files.js';
import { folderWith, runMipstream } from '../support/cli.js';
import { squaresScene } from '../support/squares.js';
import { imageOf } from '../support/texture-files.js';

test('indices that are written as text are read as numbers, and text elsewhere stays', async () => {
  const scene = squaresScene([{ baseColor: 'a.png', material: { name: '0', extras: { index: '7' } } }], {
    'a.png': await flatPng(90),
  });
  const text = scene['scene.gltf'].replace(
    /"(index|source|sampler|material|bufferView|POSITION)": (\d+)/g,
    '"$1":"$2"',
  );
  expect(text).toContain('"index":"0"');
  const folder = folderWith({ ...scene, 'scene.gltf': text });
  const { textures } = JSON.parse((await runMipstream(folder, 'inspect', 'scene.gltf', '--json')).stdout);
  expect(textures).toMatchObject([{ name: 'a.png', width: 8 }]);
  const { rows, path } = await bake(folder, 'scene.gltf');
  expect(rows).toMatchObject([{ status: 'baked' }]);
  expect(readScene(path).json.materials).toMatchObject([{ name: '0', extras: { index: '7' } }]);
  expect(await readScene(path).errors()).toEqual([]);
});

test('bake names files as they are on the disk', async () => {
  const scene = squaresScene([{ baseColor: 'a.png' }], { 'a.png': await flatPng(90) });
  const text = scene['scene.gltf'].replace('"a.png"', '"m%C3%BCr%20one.png"');
  const { rows } = await bake(
    folderWith({ ...scene, 'scene.gltf': text, 'mür one.png': scene['a.png'] }),
    'scene.gltf',
  );
  expect(rows).toMatchObject([{ name: 'mür one.png', status: 'baked' }]);
});

test.each([
  ['jpeg', false],
  ['webp', false],
  ['webp', true],
  ['png', false],
])('a %s reaches the decoder with no profile, and the same texels (alpha: %s)', async (format, hasAlpha) => {
  const image = imageOf(32, 32, (...at) => gradientAt(...at).with(3, hasAlpha ? 128 : 255));
  const bytes = await (hasAlpha ? image : image.removeAlpha()).withIccProfile('p3').toFormat(format).toBuffer();
  const { blob, isOpaque } = await stripMetadata(new Blob([bytes]));
  const bare = Buffer.from(await blob.arrayBuffer());
  const texelsOf = (file) => sharp(file, { ignoreIcc: true }).raw().toBuffer();
  expect((await sharp(bytes).metadata()).hasProfile).toBe(true);
  expect({ hasProfile: (await sharp(bare).metadata()).hasProfile, isOpaque }).toEqual({
    hasProfile: false,
    isOpaque: !hasAlpha,
  });
  expect(await texelsOf(bare)).toEqual(await texelsOf(bytes));
});
