// The URLs that descriptors lead to. Nothing is fetched.
import { afterEach, describe, expect, test, vi } from 'vitest';
import { blobFile } from '../../../src/sources/files/byte-file.ts';
import { openDescriptor } from '../../../src/sources/pyramids/open-descriptor.ts';
import { tapsBetween } from '../../../src/sources/pyramids/taps.ts';

afterEach(() => vi.unstubAllGlobals());

/** @param place The file's `url`, and where that redirects to. */
async function levelsOf(descriptor, place) {
  vi.stubGlobal('location', { href: 'http://localhost/app/' });
  const file = {
    ...blobFile(new Blob([typeof descriptor === 'string' ? descriptor : JSON.stringify(descriptor)])),
    ...place,
  };
  return openDescriptor(file, await file.read(0, 6144), { srgb: true }, {});
}
const firstTile = async (...parts) => (await levelsOf(...parts)).pyramid.levels[0].tile(0, 0);

const dzi = (attributes = '', size = 'Width="1000" Height="600"') =>
  `<Image TileSize="254" Overlap="1" Format="jpg" ${attributes}><Size ${size}/></Image>`;
const V2 = {
  '@context': 'http://iiif.io/api/image/2/context.json',
  profile: ['http://iiif.io/api/image/2/level0.json'],
};
const V3 = { '@context': ['http://localhost/extension', 'http://iiif.io/api/image/3/context.json'], profile: 'level0' };
const TILED = { width: 1001, height: 600, tiles: [{ width: 512, scaleFactors: [1, 2] }] };
const TILE = '0,0,512,512/512,512/0/default.jpg';

describe('Deep Zoom', () => {
  test.each([
    `\ufeff<?xml version='1.0'?>\n<!-- <Image TileSize="1"> --><dz:Image xmlns:dz='x' TileSize = '254' Overlap='1' Format='jpg'><dz:Size Height='600' Width='1000'/></dz:Image>`,
    { Image: { Format: 'jpg', Overlap: '1', TileSize: '254', Size: { Width: '1000', Height: 600 } } },
  ])('%j is read', async (descriptor) => {
    const [level] = (await levelsOf(descriptor, { url: 'a.dzi' })).pyramid.levels;
    expect(level).toMatchObject({ width: 1000, height: 600, tileWidth: 254, overlap: 1 });
    expect(level.tile(3, 2)).toBe('a_files/10/3_2.jpg');
  });

  test.each([
    ['', { url: 'a.jpg.dzi?k=1#view' }, 'a.jpg_files/10/0_0.jpg?k=1'],
    ['', { url: '/scans/7' }, '/scans/7_files/10/0_0.jpg'],
    ['', { url: '/iip?DeepZoom=a.tif.dzi' }, '/iip?DeepZoom=a.tif_files/10/0_0.jpg'],
    ['', { url: '/a.dzi', redirectedTo: 'http://127.0.0.1/b.dzi?signature=1' }, '/a_files/10/0_0.jpg'],
    ['Url="tiles/"', { url: 'scans/a.dzi?k=1' }, 'http://localhost/app/scans/tiles/10/0_0.jpg?k=1'],
    ['Url="http://127.0.0.1/tiles/"', { url: 'a.dzi?k=1' }, 'http://127.0.0.1/tiles/10/0_0.jpg'],
  ])('with %j at %j the first tile is %s', async (attributes, place, url) => {
    expect(await firstTile(dzi(attributes), place)).toBe(url);
  });
});

describe('IIIF', () => {
  test.each([
    [V2, ['512,512,489,88/489,', 'full/501,']],
    [V3, ['512,512,489,88/489,88', 'full/501,300']],
  ])('%j has the canonical URLs', async (version, paths) => {
    const [full, half] = (await levelsOf({ ...version, ...TILED }, { url: '/a/info.json?k' })).pyramid.levels;
    expect([full.tile(1, 1), half.tile(0, 0)]).toEqual(paths.map((path) => `/a/${path}/0/default.jpg?k`));
  });

  test.each([
    [{ url: '/a/info.json' }, '/a/'],
    [{ url: '/iip?IIIF=a.tif/info.json' }, '/iip?IIIF=a.tif/'],
    [{ url: '/copy-of-info.json' }, 'http://127.0.0.1/id/'],
    [{}, 'http://127.0.0.1/id/'],
  ])('at %j the tiles are under %s', async (place, base) => {
    expect(await firstTile({ ...V3, ...TILED, id: 'http://127.0.0.1/id' }, place)).toBe(base + TILE);
  });

  test("a server's tiles keep within its limits, and it is asked for every scale", async () => {
    const info = { ...V2, ...TILED, profile: ['http://iiif.io/api/image/2/level1.json', { maxArea: 20_000 }] };
    const { levels } = (await levelsOf(info, { url: 'info.json' })).pyramid;
    expect(levels.map((level) => level.tile(0, 0).replace('/0/default.jpg', ''))).toEqual([
      '0,0,128,128/128,',
      '0,0,256,256/128,',
      '0,0,512,512/128,',
      'full/126,',
      'full/63,',
    ]);
  });

  test('an info.json may be longer than the first request', async () => {
    expect(await firstTile({ label: 'x'.repeat(9000), ...V3, ...TILED }, { url: 'info.json' })).toBe(TILE);
  });
});

test.each([
  [dzi(), /opened by its URL/],
  [dzi('Url="/"', 'Width="0" Height="5"'), /Width is "0"/],
  [dzi('Url="/"', 'Width="5"'), /Height is missing/],
  [dzi('Url="/"', 'Width="524289" Height="5"'), /524289×5, past the limit/],
  [dzi().replace('jpg', 'tif'), /Format is tif/],
  ['<Collection/>', /collection/],
  ['<!-- 404 --><html><Image src="a">', /HTML page/],
  ['{"width": ', /not valid JSON/],
  [{ error: 'denied' }, /neither/],
  [{ '@context': 'http://iiif.io/api/presentation/3/context.json' }, /manifest/],
  [{ '@context': 'http://library.stanford.edu/iiif/image-api/1.1/context.json' }, /only 2 and 3/],
  [{ ...V3, ...TILED, id: 'https://example.com/iiif/a' }, /does not say where its tiles are/],
  [{ ...V3, ...TILED, id: 'http://127.0.0.1', width: 1e5, height: 1e5 }, /9604 tiles/],
])('%j is refused', async (descriptor, error) => {
  await expect(levelsOf(descriptor).then((levels) => levels.open())).rejects.toThrow(error);
});

test('the filter is a box between whole numbers, and the Catmull-Rom spline for half a texel', () => {
  expect(tapsBetween(4, 8, 20)).toEqual({ first: 4, weights: [0.25, 0.25, 0.25, 0.25] });
  expect(tapsBetween(4.5, 5.5, 20)).toEqual({ first: 3, weights: [-1 / 16, 9 / 16, 9 / 16, -1 / 16] });
});
