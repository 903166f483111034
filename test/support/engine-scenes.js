// Squares for the apps of engines-page.js. Their levels are worked out on paper: 512 texels on 128 pixels is 2.
import { describe, expect } from 'vitest';
import { basisFile } from './basis-files.js';
import { isFirefox } from './browser.js';
import { ENGINES, WEBGL_HOSTS } from './hosts.js';
import { named, squaresScene } from './squares.js';
import { greyLevels, imageOf } from './texture-files.js';
import { detailAt } from './three-suite.js';

const detail = await imageOf(512, 512, detailAt(1)).png().toBuffer();
const ramp = (x, y) => [y >> 1, 128 + 100 * Math.sin(x / 6 + Math.sin(y / 30)), x >> 1, 255];
export const IMAGES = {
  ...named(['a.png', 'b.png', 'c.png'], detail),
  'normals.png': await imageOf(512, 512, (x, y) => detailAt(2)(x, y).with(2, 240))
    .png()
    .toBuffer(),
  'wires.png': await imageOf(512, 512, (x, y) => detailAt(3)(x, y).with(3, x % 128 < 64 ? 255 : 0))
    .png()
    .toBuffer(),
  // Its tail has no holes.
  'threads.png': await imageOf(512, 512, (x, y) => [200, 200, 200, (x + y) % 128 < 64 || x % 8 < 5 ? 255 : 0])
    .png()
    .toBuffer(),
  'small.png': await imageOf(128, 64, detailAt(1)).png().toBuffer(),
  'grey.ktx2': greyLevels(512),
  'ramp.png': await imageOf(512, 512, ramp).png().toBuffer(),
  'ramp.ktx2': await basisFile(512, 512, { isUASTC: true, generateMipmap: true }, ramp),
};
/** A little under 128, so that no LOD lies on a whole number. */
const PIXELS = 120;

/** Returns the URL of a glTF of the squares, with only the images that they name. */
export function serveSquares(gpu, squares, { change = () => {}, ...options } = {}) {
  const used = Object.entries(IMAGES).filter(([name]) => JSON.stringify(squares).includes(`"${name}"`));
  const files = squaresScene(
    squares.map((square) => ({ pixels: PIXELS, ...square })),
    Object.fromEntries(used),
    options,
  );
  if (options.embedImages) return `${gpu.serve(files)}/scene.glb`;
  const json = JSON.parse(files['scene.gltf']);
  change(json, files);
  return `${gpu.serve({ ...files, 'scene.gltf': JSON.stringify(json) })}/scene.gltf`;
}
export const load = (url) => app.loadGltf(url).then((dispose) => void Object.assign(window, { dispose }));

export function expectAlike({ psnr, newMessages, levels }, expected) {
  expect({ newMessages, levels }).toEqual({ newMessages: [], levels: expected });
  expect(psnr).toBeGreaterThanOrEqual(35);
}

export const TRANSFORM = { KHR_texture_transform: { scale: [0.5, 0.5], offset: [0.3, 0.1], rotation: 0.3 } };

/** Runs `cases` for each engine on each API. In Firefox that is WebGL alone, since its WebGPU has tests of its own. */
export function describeHosts(cases) {
  for (const host of isFirefox ? [] : ENGINES) describe(host, () => cases(host, false));
  for (const host of WEBGL_HOSTS) describe(`${host} [long]`, () => cases(host, true));
}
