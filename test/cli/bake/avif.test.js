// `bake --codec avif`. What it writes is read with sharp and the validator, and with none of mipstream's code.
import { readdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import sharp from 'sharp';
import { describe, expect, test } from 'vitest';
import { tasks } from '../../../src/cli/bake/thread.ts';
import { bake, decode, pngOf, readScene, snapshot } from '../../support/bake.js';
import { folderWith, runMipstream } from '../../support/cli.js';
import { squaresScene } from '../../support/squares.js';

const waves = (x, y) => [128 + 90 * Math.sin(x / 9), 128 + 90 * Math.cos(y / 7), (x + y) >> 2, 255];
const IMAGES = {
  'wall.png': await pngOf(300, 200, waves),
  'leaf.png': await pngOf(128, 128, (x, y) => waves(x, y).with(3, x % 32 < 13 ? 255 : 0)),
  'pixels.png': await pngOf(128, 128, waves),
};
const SQUARES = [
  { baseColor: 'wall.png' },
  { baseColor: 'leaf.png', material: { alphaMode: 'MASK' } },
  { baseColor: { image: 'pixels.png', sampler: { magFilter: 9728, minFilter: 9728 } } },
];
const codec = 'avif';
const levelsOf = ({ json }, texture) =>
  json.images[json.textures[texture].extensions.EXT_texture_avif.source].extensions.MIPSTREAM_image_levels;

function levelFile(scene, { uri, bufferView, byteOffset = 0, byteLength }) {
  return (uri ? scene.file(uri) : scene.view(bufferView)).subarray(byteOffset, byteOffset + byteLength);
}

describe('bake --codec avif', () => {
  test.each([false, true])('writes a valid glTF with an image for each level (GLB: %s)', async (glb) => {
    const scene = readScene((await bake(folderWith(squaresScene(SQUARES, IMAGES)), 'scene.gltf', { codec, glb })).path);
    // The validator does not know the type yet.
    expect((await scene.errors()).filter((error) => !/^VALUE_NOT_IN_LIST .*mimeType/.test(error))).toEqual([]);
    expect(scene.json.extensionsRequired).toEqual(['EXT_texture_avif']);

    const { version, width, height, levels, detail } = levelsOf(scene, 0);
    expect({ version, width, height }).toEqual({ version: 1, width: 300, height: 200 });
    expect(detail.mean.length).toBeGreaterThanOrEqual(3);
    const images = await Promise.all([scene.texture(0), ...levels.map((each) => levelFile(scene, each))].map(decode));
    expect(images.map((image) => `${image.width}×${image.height}`)).toEqual(['300×200', '150×100', '75×50', '37×25']);
    const source = await decode(IMAGES['wall.png']);
    const squares = source.data.reduce((sum, value, at) => sum + (value - images[0].data[at]) ** 2, 0);
    expect(Math.sqrt(squares / source.data.length)).toBeLessThan(3);
    // No level is darker or lighter than the source, in linear light.
    const meanOf = ({ data }) =>
      data.reduce((sum, value, at) => sum + (at % 4 === 0 ? (value / 255) ** 2.2 : 0), 0) / (data.length / 4);
    for (const image of images) expect(meanOf(image)).toBeCloseTo(meanOf(source), 2);

    const tails = [0, 1].map((texture) => levelsOf(scene, texture).levels.at(-1));
    expect(tails[1].uri ?? tails[1].bufferView).toBe(tails[0].uri ?? tails[0].bufferView);
    const leaf = await decode(scene.texture(1));
    expect(leaf.data.every((value, at) => at % 4 < 3 || value >= 128 === (at >> 2) % 32 < 13)).toBe(true);
    expect(scene.texture(2).equals(IMAGES['pixels.png'])).toBe(true);
  });

  test('a rerun encodes nothing and changes nothing, and makes again a level that has gone', async () => {
    const folder = folderWith(squaresScene(SQUARES, IMAGES));
    const out = join(folder, 'out');
    const ran = [];
    const threads = { size: 1, run: (name, input) => ran.push(name) && tasks[name](input) };
    await bake(folder, 'scene.gltf', { codec });
    const first = snapshot(out);
    await bake(folder, 'scene.gltf', { codec, threads });
    expect(ran).not.toContain('encodeAvifLevel');
    expect(snapshot(out)).toEqual(first);

    rmSync(
      join(
        out,
        readdirSync(out, { recursive: true }).find((name) => /wall-1\b.*\.avif$/.test(name)),
      ),
    );
    await bake(folder, 'scene.gltf', { codec });
    expect(snapshot(out)).toEqual(first);
  });

  test('a palette is stored with no loss', async () => {
    const palette = await pngOf(128, 128, (x, y) => [37 * (x >> 4), 31 * (y >> 4), 255 * ((x >> 4) & 1), 255]);
    const folder = folderWith(squaresScene([{ baseColor: 'palette.png' }], { 'palette.png': palette }));
    const scene = readScene((await bake(folder, 'scene.gltf', { codec })).path);
    const [before, after] = await Promise.all(
      [palette, scene.texture(0)].map((file) => sharp(file).ensureAlpha().raw().toBuffer()),
    );
    expect(after.equals(before)).toBe(true);
  });

  test('the command bakes a scene that inspect knows, and refuses a single image', async () => {
    const folder = folderWith(squaresScene(SQUARES.slice(0, 1), { 'wall.png': IMAGES['wall.png'] }));
    expect(await runMipstream(folder, 'bake', 'scene.gltf', 'out', '--codec', codec)).toMatchObject({ status: 0 });
    expect(await runMipstream(folder, 'inspect', 'out/scene.gltf')).toMatchObject({
      status: 0,
      stdout: expect.stringMatching(/AVIF levels +300×200 +4 /),
    });
    expect(await runMipstream(folder, 'bake', 'wall.png', 'out', '--codec', codec)).toMatchObject({ status: 2 });
  });
});
