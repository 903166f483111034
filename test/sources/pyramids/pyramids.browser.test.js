// Deep Zoom and IIIF, as sharp writes them and as iiif-processor serves them, against sharp's resizes of the image.
import { tmpdir } from 'node:os';
import sharp from 'sharp';
import { describe, expect, onTestFinished, test } from 'vitest';
import { pngOf } from '../../support/bake.js';
import { psnr } from '../../support/demo-page.js';
import { useBrowser } from '../../support/gpu-test.js';
import { iiifServer, pyramidFiles } from '../../support/pyramids.js';
import { startServer } from '../../support/server.js';

const gpu = useBrowser();
/** Steep enough that a shift by half a texel shows at every level. */
const waves = (x, y) => [
  128 + 90 * Math.sin(x / 11),
  128 + 90 * Math.cos(y / 9),
  128 + 90 * Math.sin((x + y) / 17),
  255,
];
const [WIDTH, HEIGHT] = [523, 301];
const odd = await pngOf(WIDTH, HEIGHT, waves);
const even = await pngOf(512, 256, waves);
const DZ = { size: 128, overlap: 1 };

const rawOf = async (image) => ({ data: await image.ensureAlpha().raw().toBuffer() });
const fromBase64 = (text) => ({ data: Buffer.from(text, 'base64') });
const requestsIn = (folder) =>
  gpu.server.log.flatMap(({ path }) => (path.startsWith(`${folder}/`) ? path.slice(folder.length + 1) : []));
const edited = (json, changes) => JSON.stringify({ ...JSON.parse(json), ...changes });

/** In the page, `open(url, options)` has a streamer open a source, and gives the source and the shape. */
async function openPage(settings = {}) {
  const page = await gpu.library();
  await page.run(async (settings) => {
    window.host = await createHost(settings);
    window.never = new AbortController().signal;
    window.open = (url, options) =>
      new Promise((resolve, reject) => {
        const source = mipstream.fileSource(url, options);
        const open = async (...parts) => {
          const shape = await source.open(...parts);
          resolve({ source, shape, texture });
          return shape;
        };
        const texture = host.streamer.addTexture({ ...source, open });
        host.until(() => host.streamer.isSettled).then(() => reject(new Error(texture.error)));
      });
  }, settings);
  return page;
}

/** The levels that are at least 64 wide, and how many bytes of their regions, on the grid of the tiles, differ from them. */
async function read(url, options = {}) {
  const page = await openPage();
  const result = await page.run(
    async (url, options) => {
      const { source, shape } = await open(url, options);
      const levels = await source.load(0, 32 - Math.clz32(shape.width) - 6, never);
      let differences = 0;
      for (const [level, whole] of levels.entries()) {
        const [columns, rows] = [shape.width >> level, shape.height >> level];
        for (let top = 0; top < rows; top += 128)
          for (let left = 0; left < columns; left += 128) {
            const [x, y] = [Math.max(0, left - 8), Math.max(0, top - 8)];
            const [width, height] = [Math.min(columns, left + 136) - x, Math.min(rows, top + 136) - y];
            const part = await shape.readRegion({ level, x, y, width, height }, never);
            for (let at = 0; at < 4 * width * height; at++)
              if (part[at] !== whole[4 * ((y + Math.floor(at / 4 / width)) * columns + x) + (at % (4 * width))])
                differences++;
          }
      }
      const { width, height, format } = shape;
      return {
        width,
        height,
        format,
        differences,
        notices: host.notices,
        levels: levels.map((data) => data.toBase64()),
      };
    },
    url,
    options,
  );
  return { ...result, levels: result.levels.map(fromBase64) };
}

/** @param least In dB: for level 0, level 1 and the others, where sharp's filter differs most from a box. */
async function expectImage({ width, height, levels, differences }, image, least = [Number.POSITIVE_INFINITY, 50, 40]) {
  expect(differences).toBe(0);
  for (const [level, found] of levels.entries()) {
    const expected = await rawOf(sharp(image).resize(width >> level, height >> level, { fit: 'fill' }));
    expect(psnr(found, expected), `level ${level}`).toBeGreaterThanOrEqual(least[Math.min(level, 2)]);
  }
}

async function errorOf(url) {
  const page = await openPage();
  return page.run(
    (url) =>
      open(url)
        .then(({ source }) => source.load(0, 1, never))
        .then(
          () => 'no error',
          ({ message }) => message,
        ),
    url,
  );
}

describe('what sharp writes', () => {
  test.each([
    ['Deep Zoom', DZ, 'image.dzi'],
    ['Deep Zoom with a wide overlap [long]', { size: 100, overlap: 7 }, 'image.dzi'],
    ['Deep Zoom that stops at one tile [long]', { size: 300, depth: 'onetile' }, 'image.dzi'],
    ['IIIF 2', { size: 128, layout: 'iiif' }, 'image/info.json'],
    ['IIIF 3 [long]', { size: 128, layout: 'iiif3' }, 'image/info.json'],
    ['IIIF 2 in one tile [long]', { size: 1024, layout: 'iiif' }, 'image/info.json'],
    ['IIIF 3 in one tile [long]', { size: 1024, layout: 'iiif3' }, 'image/info.json'],
  ])('%s: odd levels lie where the image does, and regions agree with them', async (_name, tile, descriptor) => {
    const result = await read(`${gpu.serve(await pyramidFiles(odd, tile))}/${descriptor}`);
    expect(result).toMatchObject({ width: WIDTH, height: HEIGHT, format: 'rgba8unorm-srgb', notices: [] });
    await expectImage(result, odd);
  });

  test('transparent texels keep their colour, or are premultiplied [long]', async () => {
    const image = await pngOf(300, 200, (x, y) => [200, 100, 50, (x + y) & 255]);
    const url = `${gpu.serve(await pyramidFiles(image, DZ))}/image.dzi`;
    const straight = await read(url, { usage: 'data' });
    expect(straight).toMatchObject({ format: 'rgba8unorm', differences: 0 });
    expect(straight.levels[0].data.equals((await rawOf(sharp(image))).data)).toBe(true);
    const { levels } = await read(url, { treatment: { premultiplies: true } });
    expect([...levels[0].data.subarray(4 * 51, 4 * 52)]).toEqual([40, 20, 10, 51]);
  });

  test('gaps in the scale factors are filtered from the next larger level [long]', async () => {
    const files = await pyramidFiles(odd, { size: 128, layout: 'iiif3' });
    files['image/info.json'] = edited(files['image/info.json'], {
      tiles: [{ width: 128, scaleFactors: [4, 1] }],
      preferredFormats: ['tif', 'png'],
    });
    const folder = gpu.serve(files);
    await expectImage(await read(`${folder}/image/info.json`), odd);
    expect(requestsIn(folder).filter((path) => /jpg|0,0,256,256|full/.test(path))).toEqual([]);
  });
});

describe('static IIIF of other makers [long]', () => {
  const INFO = { '@context': 'http://iiif.io/api/image/3/context.json', profile: 'level0', width: 512, height: 256 };
  const resized = (width, height) => sharp(even).resize(width, height).png().toBuffer();

  test('tiles that are not square', async () => {
    const tiles = [{ width: 512, height: 100, scaleFactors: [1] }];
    const files = { 'info.json': JSON.stringify({ ...INFO, tiles, extraFormats: ['png'] }) };
    for (const top of [0, 100, 200]) {
      const height = Math.min(100, 256 - top);
      const tile = sharp(even).extract({ left: 0, top, width: 512, height });
      files[`0,${top},512,${height}/512,${height}/0/default.png`] = await tile.png().toBuffer();
    }
    await expectImage(await read(`${gpu.serve(files)}/info.json`), even);
  });

  test('no tiles, but sizes and the whole image', async () => {
    const folder = gpu.serve({
      'info.json': JSON.stringify({ ...INFO, sizes: [{ width: 150, height: 75 }], preferredFormats: ['png'] }),
      'full/150,75/0/default.png': await resized(150, 75),
      'full/max/0/default.png': even,
    });
    await expectImage(await read(`${folder}/info.json`), even);
    expect(requestsIn(folder)).toEqual(['info.json', 'full/150,75/0/default.png', 'full/max/0/default.png']);
  });

  test('where the full size is withheld, the largest that is listed takes its place', async () => {
    const half = await resized(256, 128);
    const info = { ...INFO, maxWidth: 300, sizes: [{ width: 256, height: 128 }], preferredFormats: ['png'] };
    const result = await read(
      `${gpu.serve({ 'info.json': JSON.stringify(info), 'full/256,128/0/default.png': half })}/info.json`,
    );
    expect(result).toMatchObject({ width: 256, notices: [expect.stringMatching(/256×128, the largest/)] });
    await expectImage(result, half);
  });
});

describe('a IIIF server', () => {
  async function readServed(path, options) {
    const server = await startServer({ '/iiif/': tmpdir() }, iiifServer(odd, options));
    onTestFinished(server.close);
    // With alpha it asks for PNG, so that only the filter differs.
    return { ...(await read(`${server.url}/iiif/${path}`, { alphaMode: 'blend' })), log: server.log };
  }

  test.each([
    ['version 2', '2/image/info.json'],
    ['version 3, by an address that redirects to info.json [long]', '3/image'],
  ])('%s', async (_name, path) => {
    await expectImage(await readServed(path), odd);
  });

  test('no more is asked than it allows, and one warning tells of the resolution that it withholds [long]', async () => {
    const result = await readServed('3/image/info.json', { max: { width: 400 } });
    const sides = result.log.slice(1).flatMap(({ path }) => path.split('/')[5].split(',').map(Number));
    expect(Math.max(...sides)).toBe(256);
    expect(result.notices).toEqual([expect.stringMatching(/less than its full resolution/)]);
    await expectImage(result, odd, [50, 50, 40]);
  });
});

describe('downloads', () => {
  test('opening fetches one tile, and regions that come at once fetch each of theirs once, with no cache', async () => {
    const folder = gpu.serve(await pyramidFiles(even, DZ));
    const page = await openPage({ cpuCacheBytes: 0 });
    await page.run(async (url) => void Object.assign(window, await open(url)), `${folder}/image.dzi`);
    expect(requestsIn(folder)).toEqual(['image.dzi', 'image_files/6/0_0.png']);
    const outcomes = await page.run(async () => {
      const left = new AbortController();
      const reads = [left.signal, never, never].map((signal, at) =>
        shape.readRegion({ level: 0, x: 60 * at, y: 0, width: 100, height: 100 }, signal),
      );
      left.abort();
      return (await Promise.allSettled(reads)).map(({ value, reason }) => value?.length ?? reason.name);
    });
    expect(outcomes).toEqual(['AbortError', 40_000, 40_000]);
    expect(requestsIn(folder).slice(2).sort()).toEqual(['image_files/9/0_0.png', 'image_files/9/1_0.png']);
  });

  test('the far corner of an image of 524,288² takes one tile [long]', async () => {
    const [tail, corner] = await Promise.all([64, 256].map((side) => pngOf(side, side, waves)));
    const folder = gpu.serve({
      'a.dzi': '<Image TileSize="256" Overlap="0" Format="png"><Size Width="524288" Height="524288"/></Image>',
      'a_files/6/0_0.png': tail,
      'a_files/19/2047_2047.png': corner,
    });
    const page = await openPage();
    const texels = await page.run(async (url) => {
      const region = { level: 0, x: 2 ** 19 - 136, y: 2 ** 19 - 136, width: 136, height: 136 };
      return (await (await open(url)).shape.readRegion(region, never)).toBase64();
    }, `${folder}/a.dzi`);
    const expected = await rawOf(sharp(corner).extract({ left: 120, top: 120, width: 136, height: 136 }));
    expect(fromBase64(texels).data.equals(expected.data)).toBe(true);
    expect(requestsIn(folder)).toHaveLength(3);
  });

  test('a download that no region wants is broken off, the cache keeps its limit, and closing frees it [long]', async () => {
    const url = `${gpu.serve(await pyramidFiles(even, DZ))}/image.dzi`;
    const page = await openPage({ cpuCacheBytes: 200_000 });
    const result = await page.run(async (url) => {
      const signals = [];
      const fetcher = (to, init) => signals.push(init.signal) && fetch(to, init);
      const { source, shape, texture } = await open(url, { fetch: fetcher });
      const left = new AbortController();
      const reading = shape.readRegion({ level: 0, x: 0, y: 0, width: 9, height: 9 }, left.signal);
      left.abort();
      await reading.catch(() => {});
      await new Promise((resolve) => setTimeout(resolve));
      const isAborted = signals.at(-1).aborted;
      await source.load(0, 1, never);
      const held = host.streamer.statistics().cpuCacheBytes;
      host.streamer.removeTexture(texture);
      return { isAborted, held, after: host.streamer.statistics().cpuCacheBytes };
    }, url);
    expect(result).toEqual({
      isAborted: true,
      held: expect.toSatisfy((bytes) => bytes > 0 && bytes <= 200_000),
      after: 0,
    });
  });

  test("tiles get the query and the app's fetch, and no image host is asked [long]", async () => {
    const folder = gpu.serve(await pyramidFiles(even, DZ));
    const page = await openPage();
    const urls = await page.run(async (url) => {
      const urls = [];
      await open(url, { fetch: (to, init) => urls.push(to) && fetch(to, init), resizedUrl: () => '/resized' });
      return urls;
    }, `${folder}/image.dzi?token=a/b.c`);
    expect(urls).toEqual([`${folder}/image.dzi?token=a/b.c`, `${folder}/image_files/6/0_0.png?token=a/b.c`]);
  });

  test('tiles are looked for where a redirect has led [long]', async () => {
    const location = `${gpu.serve(await pyramidFiles(even, DZ))}/image.dzi`;
    const folder = gpu.serve({ 'old.dzi': (_request, response) => response.writeHead(302, { location }).end() });
    await expectImage(await read(`${folder}/old.dzi`), even);
  });
});

describe('faults', () => {
  test.each([
    ['missing', undefined, /tile .*image_files\/9\/1_1\.png: .*404/],
    ['of the wrong size [long]', even, /tile .*9\/1_1\.png: it is 512×256, but should be 130×129/],
    ['an error page [long]', '<html>', /tile .*9\/1_1\.png: it is an HTML page/],
  ])('a tile is named that is %s', async (_name, file, error) => {
    const folder = gpu.serve({ ...(await pyramidFiles(even, DZ)), 'image_files/9/1_1.png': file });
    expect(await errorOf(`${folder}/image.dzi`)).toMatch(error);
  });
});
