// The build shortens the names of properties, and must leave those of the extension alone.
import { expect, test } from 'vitest';
import { buildPackage } from '../support/build-package.js';

test("the built package finds a baked image's tiles, with the image's query", async () => {
  await buildPackage();
  const { fileSource } = await import(new URL('../../dist/package/index.js', import.meta.url).href);
  const asked = [];
  const fetch = async (to) => new Response('', { status: asked.push(to) && 404 });
  const levels = { tiles: { version: 1, width: 8192, height: 8, tileSize: 256 } };
  const source = fileSource('a.tiles/image.png?key=a/b', { fetch, levels });
  await expect(source.open({ device: {} }, new AbortController().signal)).rejects.toThrow(/404/);
  expect(asked).toEqual(['a.tiles/7/0_0.avif?key=a/b']);
});
