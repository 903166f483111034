import { readdirSync, readFileSync, statSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { validateBytes } from 'gltf-validator';
import * as ktx from 'ktx-parse';
import sharp from 'sharp';
import { describe, expect, test } from 'vitest';
import { legalSize } from '../../src/cli/bake/source-image.ts';
import { gradientAt } from '../support/basis-files.js';
import { folderWith, runMipstream } from '../support/cli.js';
import { check } from '../support/property.js';
import { squaresScene } from '../support/squares.js';
import { imageOf, levelSizes } from '../support/texture-files.js';

const png = await imageOf(150, 100, gradientAt).png().toBuffer();
const leaf = await imageOf(128, 128, (x) => [20, 200, 20, x < 40 ? 255 : 0])
  .png()
  .toBuffer();
const SQUARES = [
  { baseColor: 'wall é.png', occlusion: 'wall é.png', normal: 'bumps.png' },
  { baseColor: 'leaf.png', material: { alphaMode: 'MASK' } },
];
const IMAGES = { 'wall é.png': png, 'bumps.png': png, 'leaf.png': leaf };

async function readBaked(folder) {
  // Copies, because the validator ignores the offset of a pooled Buffer.
  const read = (uri) => new Uint8Array(readFileSync(join(folder, decodeURIComponent(uri))));
  const report = await validateBytes(read('scene.gltf'), { externalResourceFunction: async (uri) => read(uri) });
  expect(report.issues.messages.filter(({ severity }) => severity === 0)).toEqual([]);
  const json = JSON.parse(readFileSync(join(folder, 'scene.gltf')));
  const textureOf = ({ index }) =>
    ktx.read(read(json.images[json.textures[index].extensions.KHR_texture_basisu.source].uri));
  return { json, textureOf };
}

describe('bake', () => {
  test.each(['scene.gltf', 'scene.glb'])(
    '%s becomes valid KHR_texture_basisu, with the right encoding for each slot',
    async (name) => {
      const folder = folderWith(squaresScene(SQUARES, IMAGES, { embedImages: name.endsWith('glb') }));
      const { status, stdout } = await runMipstream(folder, 'bake', name, 'out', '--codec', 'etc1s');
      expect([status, stdout]).toEqual([0, expect.stringMatching(/GPU before.*4 in all/s)]);
      const { json, textureOf } = await readBaked(join(folder, 'out'));
      const [wall, cutOut] = json.materials;
      const references = [
        wall.pbrMetallicRoughness.baseColorTexture,
        wall.occlusionTexture,
        wall.normalTexture,
        cutOut.pbrMetallicRoughness.baseColorTexture,
      ];
      const found = references
        .map(textureOf)
        .map(({ pixelWidth, pixelHeight, levels, dataFormatDescriptor: [dfd] }) => {
          return [
            pixelWidth,
            pixelHeight,
            levels.length,
            dfd.colorModel,
            dfd.transferFunction,
            dfd.colorPrimaries,
            dfd.samples[0].channelType,
          ];
        });
      const color = [ktx.KHR_DF_TRANSFER_SRGB, ktx.KHR_DF_PRIMARIES_BT709];
      const data = [
        144,
        96,
        8,
        ktx.KHR_DF_MODEL_UASTC,
        ktx.KHR_DF_TRANSFER_LINEAR,
        ktx.KHR_DF_PRIMARIES_UNSPECIFIED,
        0,
      ];
      expect(found).toEqual([
        [144, 96, 8, ktx.KHR_DF_MODEL_ETC1S, ...color, 0],
        data,
        data,
        [128, 128, 8, ktx.KHR_DF_MODEL_UASTC, ...color, 3],
      ]);
      expect(json.extensionsRequired).toEqual(['KHR_texture_basisu']);
      expect(json.buffers[0].byteLength).toBeLessThan(400);
    },
  );

  test('a rerun bakes only what has changed or is damaged', async () => {
    const folder = folderWith(squaresScene(SQUARES, IMAGES));
    await runMipstream(folder, 'bake', 'scene.gltf', 'out');
    const files = readdirSync(join(folder, 'out')).filter((name) => name.endsWith('.ktx2'));
    writeFileSync(join(folder, 'bumps.png'), leaf);
    writeFileSync(
      join(folder, 'out/scene.leaf.ktx2'),
      readFileSync(join(folder, 'out/scene.leaf.ktx2')).subarray(0, -9),
    );
    const inodes = files.map((name) => statSync(join(folder, 'out', name)).ino);
    await runMipstream(folder, 'bake', 'scene.gltf', 'out');
    expect(files.filter((name, index) => statSync(join(folder, 'out', name)).ino !== inodes[index])).toEqual([
      'scene.bumps.ktx2',
      'scene.leaf.ktx2',
    ]);
  });

  test('it never overwrites its input, even through a link', async () => {
    const files = squaresScene(SQUARES, IMAGES);
    const folder = folderWith(files);
    symlinkSync(folder, join(folder, 'link'));
    for (const output of ['.', 'link']) {
      expect(await runMipstream(folder, 'bake', 'scene.gltf', output)).toMatchObject({
        status: 1,
        stderr: expect.stringMatching(/would be overwritten/),
      });
    }
    expect(readdirSync(folder).sort()).toEqual([...Object.keys(files), 'link'].sort());
  });

  test('a bad image is named, and the rest is baked', async () => {
    const folder = folderWith(
      squaresScene(SQUARES, { ...IMAGES, 'bumps.png': png.subarray(0, 200), 'leaf.png': undefined }),
    );
    const { status, stderr } = await runMipstream(folder, 'bake', 'scene.gltf', 'out');
    expect([status, stderr]).toEqual([1, expect.stringMatching(/bumps\.png: .+\n.*leaf\.png: there is no such file/)]);
    const { images } = JSON.parse(readFileSync(join(folder, 'out/scene.gltf')));
    expect(images.map(({ uri }) => uri)).toEqual([
      'scene.wall_.ktx2',
      'scene.wall_-2.ktx2',
      '../bumps.png',
      '../leaf.png',
    ]);
    expect(readdirSync(join(folder, 'out'))).toHaveLength(4);
  });

  test('a single 4096² image gets past the cap of the encoder; one over 8192 is refused', async () => {
    const flat = (width, height) =>
      sharp({ create: { width, height, channels: 3, background: '#47a' } })
        .png()
        .toBuffer();
    const folder = folderWith({ 'large.png': await flat(4096, 4096), 'wide.png': await flat(8200, 8) });
    expect((await runMipstream(folder, 'bake', 'large.png', '.', '--quality', 'fast')).status).toBe(0);
    const { pixelWidth, levels } = ktx.read(readFileSync(join(folder, 'large.ktx2')));
    expect([pixelWidth, levels.length, levels[0].uncompressedByteLength]).toEqual([4096, 13, 4096 * 4096]);
    expect((await runMipstream(folder, 'bake', 'wide.png', '.')).stderr).toMatch(/wide\.png: it is 8200×8; the limit/);
  });

  test('every baked size is whole blocks down to its tail', () => {
    const side = fc.integer({ min: 1, max: 8192 });
    check(
      fc.property(side, side, (width, height) => {
        const sizes = levelSizes(...legalSize(width, height));
        const tail = sizes.findIndex((size) => Math.max(...size) <= 64);
        expect(
          sizes
            .slice(0, tail + 1)
            .flat()
            .filter((size) => size % 4 !== 0),
        ).toEqual([]);
      }),
    );
    expect([legalSize(1000, 1000), legalSize(2048, 512)]).toEqual([
      [1024, 1024],
      [2048, 512],
    ]);
  });
});
