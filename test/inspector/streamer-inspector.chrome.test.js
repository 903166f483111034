// The inspector on the page of an app that knows nothing of it.
import { describe, expect, test } from 'vitest';
import { solidBlock } from '../../src/inspector/solid-blocks.ts';
import { MIB } from '../../src/model/bytes.ts';
import { psnr } from '../support/demo-page.js';
import { IMAGES, load, serveSquares } from '../support/engine-scenes.js';
import { useEngines } from '../support/engine-suite.js';
import { ENGINES, WEBGL_HOSTS } from '../support/hosts.js';
import { panelsOf } from '../support/panels.js';
import { squaresScene } from '../support/squares.js';
import { imageOf } from '../support/texture-files.js';
import { detailAt } from '../support/three-suite.js';

const { gpu, open } = useEngines();
const POLL = { timeout: 20_000 };
const MARKUP = '<img src=x onerror="window.hacked=1">';

/** The canvas is in the corner that the panels leave free. */
async function inspect(host, squares, size = { width: 1000, height: 600 }) {
  const page = await open(host);
  await page.page.setViewport(size);
  await page.run(load, serveSquares(gpu, squares));
  await page.run(async () => {
    app.canvas.style.marginLeft = 'auto';
    await app.settle();
    window.inspector = await app.inspect();
  });
  const canvasPicture = async () => {
    await page.run(() => app.settle());
    const { at } = await page.picture();
    const pixels = Array.from({ length: 256 * 256 }, (_, index) => at(size.width - 256 + (index % 256), index >> 8));
    return { data: Buffer.from(pixels.flat()), at: (x, y) => pixels[256 * y + x] };
  };
  return { ...page, ...panelsOf(page.page), canvasPicture };
}

const hueOf = (color) => [...'rgb'].sort((a, b) => color['rgb'.indexOf(b)] - color['rgb'.indexOf(a)]).join('');

describe.each([...ENGINES, ...WEBGL_HOSTS])('%s', (host) => {
  test(`it lists the textures, tints them by level and back, and sets the budget${host === 'three' ? '' : ' [long]'}`, async () => {
    // Level 1 of an image, which is green in the legend, and level 3 of a Basis file, which is blue.
    const page = await inspect(host, [
      { baseColor: 'a.png', normal: 'normals.png', uvScale: 0.47, at: [-64, 0] },
      { baseColor: 'ramp.ktx2', pixels: 60, at: [64, 0] },
    ]);
    const before = await page.canvasPicture();
    await page.press('textures');
    expect((await page.texts('#textures td:first-child')).map((name) => name.split('/').pop()).sort()).toEqual([
      'a.png',
      'normals.png',
      'ramp.ktx2',
    ]);
    await page.press('controls');
    const tint = await page.control('Tint by level');
    await tint.click();
    const { at } = await page.canvasPicture();
    expect([hueOf(at(64, 128)), hueOf(at(192, 128))]).toEqual(['grb', 'bgr']);
    expect(await page.texts('#legend b')).toEqual([expect.stringMatching(/^Level/)]);
    await tint.click();
    expect(psnr(before, await page.canvasPicture())).toBeGreaterThan(50);
    await page.enter('Budget, MiB', 0.25);
    expect(await page.run(() => app.settle().then(() => app.streaming.streamer.settings.budgetBytes))).toBe(MIB / 4);
    await page.press('diagnostics');
    expect((await page.texts('#diagnostics p'))[0]).toMatch(
      /lacks \d levels? because the budget .*: raise the budget to/,
    );
    expect(page.logs.filter((line) => /mipstream: (?!Panic)/.test(line))).toEqual([]);
  });
});

test.each([
  ['three', true],
  ['three-webgl', false],
])('in %s, a large blurred texture has tiles among its remedies: %s [long]', async (host, suggests) => {
  const image = await imageOf(1024, 1024, detailAt(1)).png().toBuffer();
  const page = await open(host, { streaming: { budgetBytes: MIB } });
  await page.run(
    load,
    `${gpu.serve(squaresScene([{ baseColor: 'a.png', pixels: 1024 }], { 'a.png': image }))}/scene.gltf`,
  );
  await page.page.setViewport({ width: 1000, height: 600 });
  await page.run(() => app.settle().then(async () => void (await app.inspect())));
  const { press, texts } = panelsOf(page.page);
  await press('diagnostics');
  const [advice] = await texts('#diagnostics p');
  expect([/raise the budget/.test(advice), /tiles/.test(advice)]).toEqual([true, suggests]);
});

test("it lists what escapes the budget, names stay text, and the page's styles and keys are its own", async () => {
  const page = await inspect('three', [{ baseColor: 'a.png' }], { width: 375, height: 667 });
  await page.run(
    async (url, name) => {
      const { THREE } = app.own;
      const [material] = app.meshes().map((mesh) => mesh.material);
      material.emissiveMap = await new THREE.TextureLoader().loadAsync(url);
      material.map = await app.loadTexture(url, { name });
      material.needsUpdate = true;
      await app.settle();
      window.heard = [];
      for (const type of ['keydown', 'pointerdown']) addEventListener(type, ({ key }) => heard.push(key ?? type));
      const sheet = new CSSStyleSheet();
      sheet.replaceSync(
        'body > :not(canvas) { display: none } * { font-size: 40px; line-height: 3 } button { width: 300px }',
      );
      document.adoptedStyleSheets = [sheet];
    },
    `${gpu.serve(IMAGES)}/b.png`,
    MARKUP,
  );
  for (const tab of ['controls', 'charts', 'diagnostics']) {
    await page.press(tab);
    const { coveredShare, cutOff } = await page.layout();
    expect([tab, cutOff, coveredShare > 0.2 && coveredShare < 0.5]).toEqual([tab, [], true]);
  }
  await expect
    .poll(() => page.texts('#diagnostics p'), POLL)
    .toContainEqual(expect.stringMatching(/b\.png, 1\.3 MiB: an image, which would stream with the option adopt$/));
  await page.press('textures');
  await page.page.keyboard.press('w');
  await page.page.type('>>> #textures input', 'img');
  expect(await page.texts('#textures td:first-child')).toEqual([MARKUP]);
  expect(await page.page.$$('>>> img')).toEqual([]);
  const state = await page.run(() => {
    inspector.dispose();
    return [heard, document.querySelectorAll('style, link[rel="stylesheet"], mipstream-inspector').length];
  });
  expect(state).toEqual([['w'], 0]);
});

test("the GPU's own decoders read each solid block as its colour", async () => {
  const color = [53, 131, 201];
  const formats = ['bc1-rgba', 'bc3-rgba', 'bc7-rgba', 'etc2-rgb8', 'etc2-rgb8a1', 'etc2-rgba8', 'astc-4x4'].map(
    (name) => `${name}${name.startsWith('etc') ? '' : '-'}unorm`,
  );
  const texels = await (await gpu.library()).run(
    async (blocks) => {
      const host = await createHost();
      const textures = blocks.map(([format, bytes]) =>
        host.streamer.addTexture({
          name: format,
          open: () => ({ width: 4, height: 4, format, levelCount: 1 }),
          load: () => [Uint8Array.from(bytes)],
        }),
      );
      await host.settle();
      return Promise.all(textures.map(async (texture) => [...(await host.readBytes(texture, 0))]));
    },
    formats.map((format) => [format, solidBlock(format, color)]),
  );
  const errorOf = (block) => Math.max(...block.map((value, at) => Math.abs(value - [...color, 255][at % 4])));
  // Five bits are steps of 8.
  for (const [at, block] of texels.entries()) expect(errorOf(block), formats[at]).toBeLessThanOrEqual(8);
});
