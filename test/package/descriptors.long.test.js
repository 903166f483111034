// The build shortens the names of properties, and must leave those of other people's formats alone.
import { expect, test } from 'vitest';
import { buildPackage } from '../support/build-package.js';

const IIIF = { '@context': 'http://iiif.io/api/image/3/context.json', profile: 'level0', width: 128, height: 128 };

test.each([
  ['a.dzi', '<Image TileSize="32" Overlap="1" Format="png"><Size Width="99" Height="9"/></Image>', 'a_files/6/1_0.png'],
  ['info.json', { ...IIIF, tiles: [{ width: 32, scaleFactors: [1, 2] }] }, '64,0,64,64/32,32/0/default.jpg'],
  ['info.json', { ...IIIF, sizes: [{ width: 70, height: 70 }] }, 'full/70,70/0/default.jpg'],
])('the built package reads %s: %j', async (url, descriptor, tile) => {
  await buildPackage();
  const { fileSource } = await import(new URL('../../dist/package/index.js', import.meta.url).href);
  const asked = [];
  const text = typeof descriptor === 'string' ? descriptor : JSON.stringify(descriptor);
  const fetch = async (to) => new Response(text, { status: asked.push(to) === 1 ? 200 : 404 });
  await expect(fileSource(url, { fetch }).open({ device: {} }, new AbortController().signal)).rejects.toThrow(/404/);
  expect(asked).toContain(tile);
});
