import { afterAll, beforeAll, expect, inject, test } from 'vitest';
import { basisFile } from './basis-files.js';
import { openPage } from './demo-page.js';
import { useBrowser } from './gpu-test.js';
import { squaresScene } from './squares.js';
import { greyLevels, imageOf } from './texture-files.js';

const SIZE = 512;

function noise(x, y, seed) {
  let bits = Math.imul(x, 0x9e3779b1) + Math.imul(y, 0x85ebca77) + Math.imul(seed, 0xc2b2ae3d);
  bits = Math.imul(bits ^ (bits >>> 15), 0x2c1b3c6d);
  return (Math.imul(bits ^ (bits >>> 13), 0x297a2d39) >>> 0) / 2 ** 32 - 0.5;
}

/** As much contrast at each scale as at any other, so that the loss of any one level shows. */
export function detailAt(seed) {
  const channel = (x, y, index) =>
    [0, 1, 2, 3, 4, 6].reduce(
      (sum, level) => sum + 64 * noise(x >> level, y >> level, 99 * seed + 9 * index + level),
      128,
    );
  return (x, y) => [...[0, 1, 2].map((index) => Math.min(Math.max(channel(x, y, index), 0), 255)), 255];
}

/** A glTF of one unlit square that shows 0.4 of `image`, and fills the picture of a camera at the origin. */
function squareGltf(image, files, change = () => {}) {
  const square = { baseColor: image, pixels: 256, uvScale: 0.4, material: { extensions: { KHR_materials_unlit: {} } } };
  const scene = squaresScene([square], { [image]: files[image] });
  const json = JSON.parse(scene['scene.gltf']);
  json.extensionsUsed.push('KHR_materials_unlit');
  json.buffers[0].uri = `data:application/octet-stream;base64,${scene['scene.bin'].toString('base64')}`;
  change(json);
  return JSON.stringify(json);
}

async function suiteFiles() {
  const detail = imageOf(SIZE, SIZE, detailAt(1));
  // Smooth enough for a block format, and unlike itself upside down.
  const wave = (x, y) => 128 + 100 * Math.sin(x / 1.5 + Math.sin(y / 9));
  const ramp = (x, y) => [y >> 1, wave(x, y), wave(x, y), 255];
  const files = {
    'detail.png': await detail.png().toBuffer(),
    'detail.jpg': await detail.jpeg().toBuffer(),
    'detail.webp': await detail.webp({ effort: 0 }).toBuffer(),
    'detail.avif': await detail.avif({ effort: 0 }).toBuffer(),
    'other.png': await imageOf(SIZE, SIZE, detailAt(2)).png().toBuffer(),
    // `detail.png` is no normal map: its vectors are near zero, so a rounding of half a step turns them anywhere.
    'normals.png': await imageOf(SIZE, SIZE, (x, y) => detailAt(1)(x, y).with(2, 240))
      .png()
      .toBuffer(),
    'wires.png': await imageOf(SIZE, SIZE, (x) => [255, 255, 255, x % 16 < 3 ? 255 : 0])
      .png()
      .toBuffer(),
    'ramp.png': await imageOf(256, 256, ramp).png().toBuffer(),
    'ramp.ktx2': await basisFile(256, 256, { isUASTC: true, generateMipmap: true }, ramp),
    'grey.ktx2': greyLevels(SIZE),
  };
  const glowing = { emissive: 'detail.png', pixels: 256, uvScale: 0.4, material: { emissiveFactor: [1, 1, 1] } };
  return {
    ...files,
    'square.gltf': squareGltf('detail.png', files, (json) => Object.assign(json.images[0], { extras: { artist: 7 } })),
    'square.glb': squaresScene([glowing], { 'detail.png': files['detail.png'] }, { embedImages: true })['scene.glb'],
    'ramp.gltf': squareGltf('ramp.ktx2', files),
    'missing.gltf': squareGltf('missing.png', files),
    'twice.gltf': squareGltf('detail.png', files, (json) => {
      json.images.push({ uri: './detail.png' });
      json.textures.push({ source: 1 });
      json.materials[0].emissiveTexture = { index: 1 };
      json.materials[0].emissiveFactor = [1, 1, 1];
      json.materials[0].extensions = {};
    }),
    'toon.gltf': squareGltf('detail.png', files, (json) => {
      json.images.push({ uri: 'other.png' });
      json.textures.push({ source: 1 });
      json.materials[0].extensions.ACME_toon = { shadeTexture: { index: 1 } };
    }),
  };
}

/**
 * One page for all the tests of a file. In it, `FILES` is the URL of the folder of test files.
 * @param ownFiles Gives more of those.
 */
export function useThreePage(ownFiles = () => ({})) {
  const gpu = useBrowser();
  let page;
  beforeAll(async () => {
    const files = gpu.serve({ ...(await suiteFiles()), ...(await ownFiles()) });
    page = await openPage(gpu.browser, `${gpu.server.url}/test/support/three.html`);
    await page.run((url) => Object.assign(window, { FILES: url }) && undefined, files);
  });
  afterAll(() => page?.close());

  async function run(action, ...parts) {
    // A test may have opened another tab, and a hidden one gets no frames.
    await page.page.bringToFront();
    const result = await page.run(action, ...parts);
    expect(await page.run(() => gpuSpy.errors.splice(0, Number.POSITIVE_INFINITY).slice(0, 3))).toEqual([]);
    return result;
  }

  /** Runs `use(app)` in the page. */
  function inApp(use, streaming = {}) {
    return run(`createTwin({ files: FILES, streaming: ${JSON.stringify(streaming)} }).then(async (app) => {
    const sleep = (ms) => new Promise((resolve) => setTimeout(resolve, ms));
    try {
      return await (${use})(app, sleep);
    } finally {
      await app.end();
    }
  })`);
  }

  /**
   * Tests that the app which `setUp` builds is the same with mipstream as without.
   * @param levels The wanted level of each file, worked out on paper. With a level above 0, memory must have been saved.
   * @param startsSharp The first frame is right already. Otherwise it must be wrong, or the case would prove nothing.
   * @param since The first of the tested releases of three.js that can draw the app.
   */
  function twins(name, { levels, startsSharp = false, psnr = 35, messages = [], value, since, ...options }, setUp) {
    test.skipIf(inject('threeRelease') < since)(name, async () => {
      const result = await run(`runTwins(${setUp}, { files: FILES, ...${JSON.stringify(options)} })`);
      expect(result.newMessages).toEqual(messages);
      expect(result.values[1]).toEqual(result.values[0]);
      if (value !== undefined) expect(result.values[1]).toEqual(value);
      expect(result.levels).toEqual(levels);
      expect(result.psnr).toBeGreaterThanOrEqual(psnr);
      if (!startsSharp) expect(result.firstPsnr).toBeLessThan(33);
      if (Object.values(levels).some((level) => level > 0)) expect(result.share).toBeLessThan(0.95);
    });
  }

  return { run, inApp, twins, gpu };
}
