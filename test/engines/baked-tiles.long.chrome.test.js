// A large image that `bake` has cut into tiles, in each engine, in the demo, and as a source.
import { dirname } from 'node:path';
import { expect, test } from 'vitest';
import { bake, decode, pngOf, snapshot } from '../support/bake.js';
import { folderWith } from '../support/cli.js';
import { psnr } from '../support/demo-page.js';
import { useEngines } from '../support/engine-suite.js';
import { squaresScene } from '../support/squares.js';

const { gpu, open } = useEngines();
const waves = (x, y) => [128 + 90 * Math.sin(x / 40), 60 + 16 * y, 128 + 90 * Math.cos(x / 90), 255];
const image = await pngOf(8192, 8, waves);
const scene = squaresScene([{ baseColor: 'a.png', uvScale: 1 / 16 }], { 'a.png': image });
const plainPictures = {};
let baked;

async function serveBake(damage = () => {}) {
  baked ??= snapshot(dirname((await bake(folderWith(scene), 'scene.gltf')).path));
  const files = Object.fromEntries(Object.entries(baked).map(([name, text]) => [name, Buffer.from(text, 'base64')]));
  const json = JSON.parse(files['scene.gltf']);
  const [{ uri, extensions }] = json.images;
  damage(extensions.MIPSTREAM_image_tiles, files, dirname(uri));
  const folder = gpu.serve({ ...files, 'scene.gltf': JSON.stringify(json) });
  const fetched = (ending) => gpu.server.log.some(({ path }) => path.startsWith(`${folder}/`) && path.endsWith(ending));
  return {
    url: `${folder}/scene.gltf`,
    imageUrl: `${folder}/${uri}`,
    tiles: extensions.MIPSTREAM_image_tiles,
    fetched,
  };
}

async function show(host, url, streaming) {
  const page = await open(host, { streaming });
  await page.run((file) => app.loadGltf(file).then(() => app.settle()), url);
  return { picture: await page.picture(), messages: page.logs.filter((line) => line.includes('mipstream')) };
}

async function plainPictureIn(host, url) {
  plainPictures[host] ??= (await show(host, url, false)).picture;
  return plainPictures[host];
}

test.each(['three', 'babylon', 'playcanvas'])('%s shows the tiles as it shows the ordinary image', async (host) => {
  const { url, fetched } = await serveBake();
  const { picture, messages } = await show(host, url, {});
  expect([messages, fetched('image.png'), fetched('.avif')]).toEqual([[], false, true]);
  const plain = await plainPictureIn(host, url);
  expect(new Set(plain.data).size).toBeGreaterThan(50);
  expect(psnr(plain, picture)).toBeGreaterThan(42);
});

test.each([
  ['a later version', (tiles) => Object.assign(tiles, { version: 2 }), /a\.png.*without its tiles.*version is 2/],
  ['a damaged field', (tiles) => Object.assign(tiles, { tileSize: '256' }), /a\.png.*tileSize/],
  ['a missing tile', (_, files, folder) => delete files[`${folder}/7/0_0.avif`], /a\.png.*7\/0_0\.avif.*404/],
])('with %s, an error names the image, and the ordinary one shows', async (_name, damage, error) => {
  const { url, fetched } = await serveBake(damage);
  const { picture, messages } = await show('three', url, {});
  expect([messages, fetched('image.png')]).toEqual([[expect.stringMatching(error)], true]);
  expect(psnr(await plainPictureIn('three', url), picture)).toBeGreaterThan(42);
});

test('the demo streams the tiles', async () => {
  const { url, fetched } = await serveBake();
  const demo = await gpu.demo({ scene: url, mode: 'feedback', anisotropy: 1, camera: '0,0,0,0,0,-1,90' });
  await demo.settle();
  expect([Object.values(await demo.levels()), fetched('2/7_0.avif'), fetched('image.png')]).toEqual([[2], true, false]);
});

test('a region is read from the tiles under it', async () => {
  const { imageUrl, tiles, fetched } = await serveBake();
  const region = { level: 0, x: 504, y: 0, width: 144, height: 8 };
  const data = await (await gpu.library()).run(
    async (url, levels, wanted) => {
      const host = await createHost();
      const own = mipstream.fileSource(url, { levels });
      let shape;
      host.streamer.addTexture({ ...own, open: async (...parts) => (shape = await own.open(...parts)) });
      await host.settle();
      return [...(await shape.readRegion(wanted, new AbortController().signal))];
    },
    imageUrl,
    { tiles },
    region,
  );
  const whole = await decode(image);
  const expected = Array.from({ length: 144 * 8 }, (_, at) => whole.at(504 + (at % 144), Math.floor(at / 144))).flat();
  expect(psnr({ data: Buffer.from(expected) }, { data: Buffer.from(data) })).toBeGreaterThan(40);
  expect([0, 1, 2, 3].map((column) => fetched(`/0/${column}_0.avif`))).toEqual([false, true, true, false]);
});
