// A bake as the input of the commands.
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { expect, test } from 'vitest';
import { bake, decode, pngOf, readScene } from '../../support/bake.js';
import { folderWith, runMipstream } from '../../support/cli.js';
import { psnr } from '../../support/demo-page.js';
import { squaresScene } from '../../support/squares.js';

const waves = (x, y) => [128 + 90 * Math.sin(x / 19), 128 + 90 * Math.cos(y / 17), (x + y) >> 2, 255];
const images = { 'a.png': await pngOf(256, 128, waves), 'b.png': await pngOf(128, 128, (x, y) => waves(y, x)) };
const scene = () => folderWith(squaresScene([{ baseColor: 'a.png' }, { baseColor: 'b.png' }], images));
const FORMS = ['avif', 'uastc'].flatMap((codec) => [false, true].map((glb) => ({ codec, glb })));

test.each(FORMS)('a bake to $codec (GLB: $glb) can be baked to every form [long]', async (first) => {
  const folder = scene();
  const input = (await bake(folder, 'scene.gltf', first)).path.slice(folder.length + 1);
  for (const [at, form] of FORMS.entries()) {
    const { path, hasFailed } = await bake(folder, input, { ...form, to: `again-${at}` });
    const result = readScene(path);
    const errors = (await result.errors()).filter((error) => !/^(IMAGE_UNRECOGNIZED|VALUE_NOT_IN_LIST)/.test(error));
    expect({ form, hasFailed, errors }).toEqual({ form, hasFailed: false, errors: [] });
    if (form.glb) expect(readdirSync(dirname(path)).sort()).toEqual(['scene.glb', 'scene.glb.bake.json']);
    expect(psnr(await decode(result.texture(0)), await decode(images['a.png']))).toBeGreaterThan(33);
    const levels = result.json.images[0].extensions?.MIPSTREAM_image_levels.levels ?? [];
    const widths = levels.map(async ({ uri, bufferView, byteOffset = 0, byteLength }) => {
      const bytes = uri ? result.file(uri) : result.view(bufferView);
      return (await decode(bytes.subarray(byteOffset, byteOffset + byteLength))).width;
    });
    expect(await Promise.all(widths)).toEqual(first.codec === 'avif' && form.codec === 'avif' ? [128, 64] : []);
  }
});

test('inspect and bake name the image and the field of a damaged extension [long]', async () => {
  const folder = scene();
  const { path } = await bake(folder, 'scene.gltf', { codec: 'avif' });
  const json = JSON.parse(readFileSync(path));
  delete json.images[0].extensions.MIPSTREAM_image_levels.levels[1].byteLength;
  writeFileSync(path, JSON.stringify(json));
  const named = expect.stringMatching(/a\.png.*levels\[1]\.byteLength/);
  expect(await runMipstream(folder, 'inspect', path)).toMatchObject({ status: 1, stdout: named });
  const again = await bake(folder, 'out/scene.gltf', { codec: 'avif', to: 'again' });
  expect(again).toMatchObject({ hasFailed: true, warnings: [named] });
  expect(readScene(again.path).json.images[0].extensions.MIPSTREAM_image_levels.levels).toHaveLength(2);
});
