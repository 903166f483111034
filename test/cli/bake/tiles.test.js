// The tiles of large images. What is written is read with sharp and the validator, and with none of mipstream's code.
import { readdirSync, readFileSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import sharp from 'sharp';
import { describe, expect, test } from 'vitest';
import { tasks } from '../../../src/cli/bake/thread.ts';
import { bake, decode, flatPng, pngOf, readScene, snapshot } from '../../support/bake.js';
import { folderWith, runMipstream } from '../../support/cli.js';
import { squaresScene } from '../../support/squares.js';

const waves = (x, y) => [128 + 90 * Math.sin(x / 19), 128 + 90 * Math.cos(y / 7), (x >> 6) & 255, 255];
const STRIP = await pngOf(8192, 4, waves);
const sceneOf = (image, square = { baseColor: 'a.png' }, options) =>
  folderWith(squaresScene([square], { 'a.png': image }, options));

function tilesOf(path, texture = 0) {
  const { json } = readScene(path);
  const { uri, extensions } = json.images[json.textures[texture].source];
  const folder = join(dirname(path), dirname(decodeURIComponent(uri)));
  const tile = (name) => decode(readFileSync(join(folder, `${name}.avif`)));
  return { ...extensions.MIPSTREAM_image_tiles, folder, tile };
}

function errorOf(picture, texelAt) {
  const squares = picture.data.reduce(
    (sum, value, at) =>
      sum + (value - texelAt((at >> 2) % picture.width, Math.floor(at / 4 / picture.width))[at & 3]) ** 2,
    0,
  );
  return Math.sqrt(squares / picture.data.length);
}

describe('bake of a large image', () => {
  test('writes tiles beside the image, and a rerun encodes nothing', async () => {
    const folder = sceneOf(STRIP);
    const { path, rows, notes } = await bake(folder, 'scene.gltf');
    const scene = readScene(path);
    expect([await scene.errors(), notes, scene.json.extensionsRequired]).toEqual([[], [], undefined]);
    expect(rows).toMatchObject([{ status: 'baked', encoding: 'AVIF tiles' }]);
    expect(scene.texture(0).equals(STRIP)).toBe(true);
    const tiles = tilesOf(path);
    expect(tiles).toMatchObject({ version: 1, width: 8192, height: 4, tileSize: 256 });
    const counts = [0, 1, 2, 3, 4, 5, 6, 7].map((level) => readdirSync(join(tiles.folder, `${level}`)).length);
    expect(counts).toEqual([32, 16, 8, 4, 2, 1, 1, 1]);
    expect(errorOf(await tiles.tile('0/31_0'), (x, y) => waves(31 * 256 + x, y))).toBeLessThan(3);

    const first = snapshot(dirname(path));
    const again = await bake(folder, 'scene.gltf', { threads: { size: 1, run: () => Promise.reject(new Error()) } });
    expect(again.rows).toMatchObject([{ status: 'unchanged' }]);
    expect(snapshot(dirname(path))).toEqual(first);
  });

  test('[long] has rows of tiles and odd sizes, and is reduced for other viewers, from a GLB to a GLB', async () => {
    const folder = sceneOf(await pngOf(8301, 261, waves), undefined, { embedImages: true });
    const { path, notes } = await bake(folder, 'scene.glb', { glb: true, codec: 'avif' });
    const scene = readScene(path);
    expect(await scene.errors()).toEqual([]);
    expect(notes).toEqual([expect.stringMatching(/reduced to 4150×130/), expect.stringMatching(/beside the GLB/)]);
    expect(await sharp(scene.texture(0)).metadata()).toMatchObject({ format: 'jpeg', width: 4150, height: 130 });
    expect(readFileSync(path).length).toBeLessThan(4096);
    const { tile } = tilesOf(path);
    const [corner, halved] = [await tile('0/32_1'), await tile('1/16_0')];
    expect([corner.width, corner.height, halved.width, halved.height]).toEqual([109, 5, 54, 130]);
    expect(errorOf(corner, (x, y) => waves(8192 + x, 256 + y))).toBeLessThan(3);
    const centreOf = (at, size) => ((at + 0.5) * size) / (size >> 1) - 0.5;
    expect(errorOf(halved, (x, y) => waves(centreOf(4096 + x, 8301), centreOf(y, 261)))).toBeLessThan(3);
  });

  test('[long] takes a side beyond 32768, and filters each use in its own way', async () => {
    const stripes = await pngOf(32770, 2, (x) => (x % 2 ? [255, 255, 255, 255] : [0, 0, 0, 255]));
    const { path, hasFailed } = await bake(sceneOf(stripes, { baseColor: 'a.png', occlusion: 'a.png' }), 'scene.gltf');
    expect([hasFailed, await readScene(path).errors()]).toEqual([false, []]);
    // Half of the light is 188 in sRGB.
    const greys = await Promise.all([0, 1].map(async (use) => (await tilesOf(path, use).tile('1/64_0')).at(0, 0)[0]));
    expect(greys).toEqual([expect.closeTo(188, -0.5), expect.closeTo(128, -0.5)]);
  });

  test('[long] keeps the coverage of a cut-out, and the length of normals', async () => {
    const sparse = (x) => ((x * x * 7919) % 10007 < 3000 ? 255 : 0);
    const images = {
      'leaf.png': await pngOf(8192, 1, (x) => [40, 160, 40, sparse(x)]),
      'bumps.png': await pngOf(8192, 1, (x) => [x % 2 ? 218 : 37, 128, 218, 9]),
    };
    const square = { baseColor: 'leaf.png', normal: 'bumps.png', material: { alphaMode: 'MASK' } };
    const { path } = await bake(folderWith(squaresScene([square], images)), 'scene.gltf');
    const coverageOf = ({ data }) =>
      data.filter((value, at) => at % 4 === 3 && value >= 128).length / (data.length / 4);
    const wanted = coverageOf(await decode(images['leaf.png']));
    expect(coverageOf(await tilesOf(path).tile('5/0_0'))).toBeCloseTo(wanted, 1);
    expect(errorOf(await tilesOf(path, 1).tile('1/0_0'), () => [128, 128, 255, 255])).toBeLessThan(2);
    expect((await tilesOf(path, 1).tile('0/0_0')).at(0, 0)[3]).toBe(255);
  });

  test('[long] makes a lost tile again, spares an edited one, and tidies the folder away', async () => {
    const folder = sceneOf(STRIP);
    const { path } = await bake(folder, 'scene.gltf');
    const [out, tile] = [dirname(path), join(tilesOf(path).folder, '0/3_0.avif')];
    const first = snapshot(out);
    rmSync(tile);
    await bake(folder, 'scene.gltf');
    expect(snapshot(out)).toEqual(first);

    writeFileSync(tile, 'edited');
    expect((await bake(folder, 'scene.gltf')).rows[0].reason).toMatch(/3_0\.avif is not what an earlier bake/);
    expect(readFileSync(tile, 'utf8')).toBe('edited');
    await bake(folder, 'scene.gltf', { overwrite: true });
    expect(snapshot(out)).toEqual(first);

    writeFileSync(join(folder, 'a.png'), await flatPng(9));
    await bake(folder, 'scene.gltf');
    expect(readdirSync(out).filter((name) => /tiles|scratch/.test(name))).toEqual([]);
  });

  test('[long] is known to inspect, and is copied by a second bake, unless a tile is at fault', async () => {
    const folder = sceneOf(STRIP);
    expect(await runMipstream(folder, 'bake', 'scene.gltf', 'out', '--quality', 'fast')).toMatchObject({ status: 0 });
    const { path, rows } = await bake(folder, 'out/scene.gltf', { to: 'again', glb: true });
    const [before, after] = [tilesOf(join(folder, 'out/scene.gltf')), tilesOf(path)];
    const { 'bake.json': _, ...files } = snapshot(before.folder);
    expect([rows[0].status, snapshot(after.folder), await readScene(path).errors()]).toEqual(['copied', files, []]);
    expect(await runMipstream(folder, 'inspect', 'again/scene.glb')).toMatchObject({
      status: 0,
      stdout: expect.stringMatching(/AVIF tiles +8192×4 +8 /),
    });

    const tile = join(before.folder, '2/1_0.avif');
    rmSync(tile);
    expect(await runMipstream(folder, 'inspect', 'out/scene.gltf')).toMatchObject({
      status: 1,
      stdout: expect.stringMatching(/tile 2\/1_0\.avif: there is no such file/),
    });
    symlinkSync(join(folder, 'scene.bin'), tile);
    const refused = await bake(folder, 'out/scene.gltf', { to: 'third' });
    expect(refused.rows[0]).toMatchObject({
      status: 'failed',
      reason: expect.stringMatching(/loses its tiles.*outside/),
    });
    expect(readScene(refused.path).texture(0).equals(STRIP)).toBe(true);
  });

  test('leaves alone what NEAREST samples, and leaves nothing behind of a damaged file', async () => {
    const nearest = { baseColor: { image: 'a.png', sampler: { magFilter: 9728, minFilter: 9728 } } };
    expect((await bake(sceneOf(STRIP, nearest), 'scene.gltf')).rows[0].status).toBe('left alone');
    const { path, rows } = await bake(sceneOf(STRIP.subarray(0, 200)), 'scene.gltf');
    expect(rows[0].status).toBe('failed');
    expect(readdirSync(dirname(path)).filter((name) => /tiles|scratch/.test(name))).toEqual([]);
  });

  test.each([
    ['16-bit grey', (image) => image.toColourspace('grey16').png()],
    ['WebP', (image) => image.webp()],
  ])('reads %s as sharp does', async (_, encode) => {
    const source = await encode(sharp(await pngOf(40, 9, waves)).removeAlpha()).toBuffer();
    const raw = { path: join(folderWith({}), 'levels.v'), width: 40, height: 9 };
    await tasks.writeRawLevels({ source, raw, use: { usage: 'color' } });
    const tile = { level: 0, x: 0, y: 0, width: 40, height: 9 };
    const { file } = await tasks.encodeTile({ raw, tile, weight: 1, maxError: 0, quality: 'fast' });
    const expected = await sharp(source).toColourspace('srgb').ensureAlpha().raw().toBuffer();
    expect((await decode(file)).data.equals(expected)).toBe(true);
  });
});
