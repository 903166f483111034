import { readdirSync, readFileSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import * as ktx from 'ktx-parse';
import { describe, expect, test } from 'vitest';
import { PROBE_BYTES } from '../../../src/sources/file-source.ts';
import { flatPng, pngOf, readScene } from '../../support/bake.js';
import { gradientAt } from '../../support/basis-files.js';
import { folderWith, runMipstream } from '../../support/cli.js';
import { squaresScene } from '../../support/squares.js';

const png = await pngOf(150, 100, gradientAt);
const leaf = await pngOf(128, 128, (x) => [20, 200, 20, x < 40 ? 255 : 0]);
const SQUARES = [
  { baseColor: 'wall é.png', occlusion: 'wall é.png', normal: 'bumps.png' },
  { baseColor: 'leaf.png', material: { alphaMode: 'MASK' } },
];
// Of one hue, since ETC1S cannot hold a coarse level whose few blocks each span many.
const plaster = await pngOf(150, 100, (x, y) => [120 + (x >> 2), 100 + (x >> 2), 80 + (x >> 2) + (y >> 4), 255]);
const IMAGES = { 'wall é.png': plaster, 'bumps.png': png, 'leaf.png': leaf };

describe('the bake command', () => {
  test('a GLB becomes valid KHR_texture_basisu, with the right encoding for each slot', async () => {
    const folder = folderWith(squaresScene(SQUARES, IMAGES, { embedImages: true }));
    const flags = ['--codec', 'etc1s', '--quality', 'fast', '--jobs', '1'];
    const { status, stdout } = await runMipstream(folder, 'bake', 'scene.glb', 'out', ...flags);
    expect([status, stdout]).toEqual([0, expect.stringMatching(/GPU before.*not used with alpha.*4 in all/s)]);
    const { json, texture, errors } = readScene(join(folder, 'out/scene.gltf'));
    expect(await errors()).toEqual([]);
    const [wall, cutOut] = json.materials;
    const references = [
      wall.pbrMetallicRoughness.baseColorTexture,
      wall.occlusionTexture,
      wall.normalTexture,
      cutOut.pbrMetallicRoughness.baseColorTexture,
    ];
    const found = references.map(({ index }) => {
      const { pixelWidth, pixelHeight, levels, dataFormatDescriptor } = ktx.read(texture(index));
      const [{ colorModel, transferFunction, colorPrimaries, samples }] = dataFormatDescriptor;
      const size = `${pixelWidth}×${pixelHeight}, ${levels.length} levels`;
      return [size, colorModel, transferFunction, colorPrimaries, samples[0].channelType];
    });
    const color = [ktx.KHR_DF_TRANSFER_SRGB, ktx.KHR_DF_PRIMARIES_BT709];
    const linear = [ktx.KHR_DF_TRANSFER_LINEAR, ktx.KHR_DF_PRIMARIES_UNSPECIFIED];
    expect(found).toEqual([
      ['144×96, 8 levels', ktx.KHR_DF_MODEL_ETC1S, ...color, 0],
      ['144×96, 8 levels', ktx.KHR_DF_MODEL_UASTC, ...linear, 0],
      ['144×96, 8 levels', ktx.KHR_DF_MODEL_UASTC, ...linear, 0],
      ['128×128, 8 levels', ktx.KHR_DF_MODEL_UASTC, ...color, 3],
    ]);
    expect(json.extensionsRequired).toEqual(['KHR_texture_basisu']);
    expect(json.buffers[0].byteLength).toBeLessThan(400);
  });

  test('each file says what its levels add, within the first request', async () => {
    // Columns of 100 and 140 average out in level 1, from which level 0 thus differs by 20 everywhere.
    const stripes = await pngOf(256, 256, (x) => [...Array(3).fill(100 + 40 * (x % 2)), 255]);
    const folder = folderWith({ 'stripes.png': stripes });
    await runMipstream(folder, 'bake', 'stripes.png', 'out', '--usage', 'data', '--quality', 'fast');
    const file = readFileSync(join(folder, 'out/stripes.ktx2'));
    const { version, mean, worst } = JSON.parse(
      Buffer.from(ktx.read(file).keyValue.mipstreamDetail).toString().replace(/\0$/, ''),
    );
    expect([version, mean.slice(0, 2).map(Math.round), worst.slice(0, 2).map(Math.round)]).toEqual([
      1,
      [20, 0],
      [20, 0],
    ]);
    expect(file.subarray(0, PROBE_BYTES).includes('"worst"')).toBe(true);
  });

  test('it never overwrites its input, even through a link and when told to overwrite', async () => {
    const files = squaresScene(SQUARES, IMAGES);
    const folder = folderWith(files);
    symlinkSync(folder, join(folder, 'link'));
    expect(await runMipstream(folder, 'bake', 'scene.gltf', 'link', '--overwrite')).toMatchObject({
      status: 1,
      stderr: expect.stringMatching(/one of the inputs, and would be overwritten/),
    });
    expect(readdirSync(folder).sort()).toEqual([...Object.keys(files), 'link'].sort());
  });

  test('a bad image is named, and the rest is baked', async () => {
    const images = { 'wall é.png': await flatPng(90), 'bumps.png': png.subarray(0, 200), 'leaf.png': undefined };
    const folder = folderWith(squaresScene(SQUARES, images));
    const flags = ['--glb', '--codec', 'uastc', '--jobs', '1'];
    const { status, stderr } = await runMipstream(folder, 'bake', 'scene.gltf', 'out', ...flags);
    expect([status, stderr]).toEqual([1, expect.stringMatching(/bumps\.png: .+\n.*leaf\.png: there is no such file/)]);
    const { json, image } = readScene(join(folder, 'out/scene.glb'));
    expect(json.images.map(({ mimeType, uri }) => uri ?? mimeType)).toEqual([
      'image/ktx2',
      'image/png',
      '../leaf.png',
      'image/ktx2',
    ]);
    expect(image(1)).toEqual(images['bumps.png']);
    expect(readdirSync(join(folder, 'out'))).toEqual(['scene.glb', 'scene.glb.bake.json']);
  });
});
