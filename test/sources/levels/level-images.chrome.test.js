// Textures whose levels are separate images: listed ones, those of an AVIF bake, and those of a host that really resizes.
import { readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import sharp from 'sharp';
import { describe, expect, test } from 'vitest';
import { bake, pngOf } from '../../support/bake.js';
import { folderWith } from '../../support/cli.js';
import { psnr } from '../../support/demo-page.js';
import { useBrowser } from '../../support/gpu-test.js';
import { serveResizing } from '../../support/image-host.js';
import { levelStreamer, RESIZED } from '../../support/level-streamer.js';
import { CAMERA, squaresScene } from '../../support/squares.js';

const gpu = useBrowser();
const waves = (x, y) => [128 + 60 * Math.sin(x / 40), 128 + 60 * Math.cos(y / 30), 100 + (x >> 3), 255];
const wall = await pngOf(512, 256, waves);
const bumps = (x, y) => [128 + 70 * Math.sin(2 * x), 128 + 70 * Math.sin(2 * y), 230, 255];
const normals = await sharp(await pngOf(512, 256, bumps))
  .removeAlpha()
  .toBuffer();
const atLevel = (level) => sharp(wall).resize(512 >> level, 256 >> level);

async function stream(...parts) {
  const result = await levelStreamer(gpu)(...parts);
  return { ...result, psnr: psnr(result, { data: await atLevel(result.level).ensureAlpha().raw().toBuffer() }) };
}

describe('listed levels', () => {
  async function serveLevels(changes = {}) {
    const files = { '0.png': wall };
    for (const level of [1, 2, 3]) files[`${level}.png`] = await atLevel(level).png().toBuffer();
    const folder = gpu.serve({ ...files, ...changes });
    const levels = { width: 512, height: 256, files: [1, 2, 3].map((level) => `${folder}/${level}.png`) };
    const fetched = () => gpu.server.log.flatMap(({ path }) => (path.startsWith(`${folder}/`) ? path.at(-5) : []));
    return { url: `${folder}/0.png`, options: JSON.stringify({ levels }), fetched };
  }

  test.each([
    [{}, 'rgba8unorm-srgb'],
    [{ compress: true }, 'bc7-rgba-unorm-srgb'],
  ])('only the tail and the wanted level are fetched, with %j', async (settings, format) => {
    const { url, options, fetched } = await serveLevels();
    const result = await stream(url, options, [1], settings);
    expect(result).toMatchObject({ level: 1, format, notices: [] });
    expect(result.psnr).toBeGreaterThan(42);
    expect(fetched()).toEqual(['3', '1']);
  });

  test.each([
    ['missing', undefined, /level 1: .*1\.png.*404/],
    ['of the wrong size', wall, /level 1: .*1\.png.*512×256.*256×128/],
  ])('a level that is %s is named, and the texture keeps what it has', async (_name, file, error) => {
    const { url, options } = await serveLevels({ '1.png': file });
    const result = await stream(url, options, [2, 1]);
    expect(result).toMatchObject({ level: 2, error: expect.stringMatching(error) });
    expect(result.psnr).toBeGreaterThan(42);
  });
});

describe('a host that resizes [long]', () => {
  const roundUp = (image, { width }) => image.resize(100 * Math.ceil(width / 100)).png();
  const roundDown = (image, { width }) => image.resize(Math.max(100 * Math.floor(width / 100), 50)).png();
  const ignores = /ignores the size/;
  const fails = /does not give a size/;

  test.each([
    ['as it is asked', undefined, ['head', 64, 128], []],
    ['to another format', (image, size) => image.resize(size).webp({ quality: 95 }), ['head', 64, 128], []],
    ['to a larger round size', roundUp, ['head', 64, 128], []],
    ['to a smaller round size', roundDown, ['head', 64, 128, 128, 256], []],
    ['not at all', (image) => image.png(), ['head', 64], [ignores]],
    ['to a square', (image, { width }) => image.resize(width, width).png(), ['head', 64, 'full'], [fails]],
    ['with an error', () => undefined, ['head', 64, 'full'], [fails]],
  ])('%s gives the right picture', async (name, resize, requests, notices) => {
    const url = `/${name.replaceAll(' ', '-')}.png`;
    const asked = serveResizing(gpu.server, url, wall, resize);
    const result = await stream(url, `{ ${RESIZED} }`, [2]);
    expect({ level: result.level, asked, notices: result.notices }).toEqual({
      level: 2,
      asked: requests,
      notices: notices.map((pattern) => expect.stringMatching(pattern)),
    });
    expect(result.psnr).toBeGreaterThan(39);
  });

  test('with fullSize, the original is never touched', async () => {
    const asked = serveResizing(gpu.server, '/sized.png', wall);
    await stream('/sized.png', `{ ${RESIZED}, fullSize: () => ({ width: 512, height: 256 }) }`, [1]);
    expect(asked).toEqual([64, 256]);
  });

  test('normals that it averages in linear light are not used, and a cut-out is never left to it', async () => {
    const inLinearLight = (image, size) => image.pipelineColourspace('scrgb').resize(size).png();
    const askedOfNormals = serveResizing(gpu.server, '/normals.png', normals, inLinearLight);
    const { data, notices } = await stream('/normals.png', `{ ${RESIZED}, usage: 'normal' }`, [2]);
    const mean = data.reduce((sum, value, at) => sum + (at % 4 === 0 ? value : 0), 0) / (data.length / 4);
    expect(Math.abs(mean - 127.5)).toBeLessThan(2);
    expect({ askedOfNormals, notices }).toEqual({
      askedOfNormals: ['head', 128, 'full'],
      notices: [expect.stringMatching(/normals as if they were colours/)],
    });

    const askedOfCutOut = serveResizing(gpu.server, '/leaf.png', wall);
    await stream('/leaf.png', `{ ${RESIZED}, alphaMode: 'mask' }`, [2]);
    expect(askedOfCutOut).toEqual(['full']);
  });
});

describe('an AVIF bake [long]', () => {
  const squares = [
    { baseColor: 'a.png', pixels: 100, at: [-60, 0] },
    { baseColor: 'b.png', pixels: 100, at: [60, 0] },
  ];
  async function serveBake(glb) {
    const images = { 'a.png': await pngOf(512, 512, waves), 'b.png': await pngOf(512, 512, (x, y) => waves(y, x)) };
    const files = squaresScene(squares, images);
    const { path } = await bake(folderWith(files), 'scene.gltf', { codec: 'avif', glb });
    const entries = readdirSync(dirname(path), { recursive: true, withFileTypes: true }).filter((each) =>
      each.isFile(),
    );
    const paths = entries.map(({ parentPath, name }) => join(parentPath, name));
    const folder = gpu.serve(
      Object.fromEntries(paths.map((each) => [each.slice(dirname(path).length + 1), readFileSync(each)])),
    );
    return { source: `${gpu.serve(files)}/scene.gltf`, folder, url: `${folder}/scene.${glb ? 'glb' : 'gltf'}` };
  }
  async function inThree(url, streaming) {
    const page = await gpu.page('/test/support/three.html');
    await page.run((...parts) => createApp(...parts), url, { streaming });
    await page.run((camera) => app.setCamera(camera) ?? app.settle(), CAMERA);
    return page;
  }

  test.each([false, true])('looks like its source in three.js, with mipstream and without (GLB: %s)', async (glb) => {
    const { source, folder, url } = await serveBake(glb);
    const expected = await (await inThree(source, false)).picture();
    const streamed = await inThree(url, { mode: 'feedback' });
    expect(Object.values(await streamed.run(() => app.levels()))).toEqual([2, 2]);
    expect(psnr(expected, await streamed.picture())).toBeGreaterThan(42);
    const fetched = gpu.server.log.flatMap(
      ({ path }) => (path.startsWith(`${folder}/`) && path.match(/(tails|[ab]-2)\b|\.avif/)?.[0]) || [],
    );
    expect(fetched.sort()).toEqual(glb ? [] : ['a-2', 'b-2', 'tails']);
    expect(psnr(expected, await (await inThree(url, false)).picture())).toBeGreaterThan(42);
  });

  test.each([
    [
      'a field that is missing',
      (extension) => delete extension.levels.at(-1).byteLength,
      /a\.png.*levels\[2]\.byteLength/,
    ],
    ['a wrong size', (extension) => Object.assign(extension, { width: 400 }), /a\.png.* width and height/],
    [
      'a level that is missing',
      (extension) => Object.assign(extension.levels[1], { uri: 'gone.avif' }),
      /a\.png.*gone\.avif/,
    ],
  ])('with %s, an error names the image, which shows from level 0', async (_name, damage, error) => {
    const { source, url } = await serveBake(false);
    const json = JSON.parse(gpu.server.files.get(url));
    damage(json.images[0].extensions.MIPSTREAM_image_levels);
    gpu.server.files.set(url, JSON.stringify(json));
    const streamed = await inThree(url, { mode: 'feedback' });
    expect(streamed.logs.filter((line) => line.includes('mipstream'))).toEqual([expect.stringMatching(error)]);
    expect(psnr(await (await inThree(source, false)).picture(), await streamed.picture())).toBeGreaterThan(42);
  });

  test('the demo streams it', async () => {
    const { url } = await serveBake(false);
    const demo = await gpu.demo({ scene: url, mode: 'feedback', anisotropy: 1, camera: '0,0,0,0,0,-1,90' });
    await demo.settle();
    expect(Object.values(await demo.levels())).toEqual([2, 2]);
  });
});
