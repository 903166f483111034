import { expect, test } from 'vitest';
import { useBrowser } from '../support/gpu-test.js';
import { chainOf, greyLevels, imageOf, levelOfGrey } from '../support/texture-files.js';

const gpu = useBrowser();

test('PNG, JPEG and WebP stream, and their colour is filtered in linear light', async () => {
  const stripes = imageOf(512, 512, (x) => (x % 2 ? [255, 255, 255, 255] : [0, 0, 0, 255]));
  const images = {
    'a.png': await stripes.png().toBuffer(),
    'b.jpg': await stripes.jpeg({ quality: 100 }).toBuffer(),
    'c.webp': await stripes.webp({ lossless: true }).toBuffer(),
  };
  const squares = Object.keys(images).map((baseColor, index) => ({ baseColor, pixels: 80, at: [84 * (index - 1), 0] }));
  const demo = await gpu.squares(squares, images);
  await demo.settle();
  const picture = await demo.picture();
  expect(Object.values(await demo.levels())).toEqual([2, 2, 2]);
  for (const x of [44, 128, 212]) expect(Math.abs(picture.at(x, 128)[0] - 188)).toBeLessThanOrEqual(1);
  expect(gpu.server.log.filter(({ path }) => /\.(png|jpg|webp)$/.test(path))).toHaveLength(3);
});

test('a level is the same however it was reached, with or without the CPU cache, and level 0 is the file', async () => {
  const texelAt = (x, y) => [(x * 7) & 255, (y * 13) & 255, (x * y) & 255, (x + y) % 5 ? 255 : 0];
  const url = `${gpu.serve({ 'a.png': await imageOf(299, 399, texelAt).png().toBuffer() })}/a.png`;
  const page = await gpu.library();
  const { routes, base } = await page.run(async (url) => {
    const reach = async (steps, cpuCacheBytes, level = 1) => {
      const host = await createHost({ cpuCacheBytes });
      const texture = host.streamer.addTexture(mipstream.fileSource(url, { usage: 'data', alphaMode: 'mask' }));
      for (const step of steps) {
        host.want(texture, step);
        // Only want of room evicts, so make the budget just what the step needs.
        host.streamer.configure({ budgetBytes: 900_000 / 4 ** step });
        await host.settle();
        if (texture.residentLevel !== step) throw new Error(`level ${texture.residentLevel} is resident, not ${step}`);
      }
      return [...(await host.readLevel(texture, level))].map((value) => Math.round(255 * value));
    };
    const routes = [
      await reach([1], 2 ** 28),
      await reach([2, 1], 0),
      await reach([0, 1], 0),
      await reach([0, 2, 1], 2 ** 28),
    ];
    return { routes: routes.map(String), base: String(await reach([0], 0, 0)) };
  }, url);
  expect(new Set(routes).size).toBe(1);
  expect(base === String(chainOf(299, 399, (_level, x, y) => texelAt(x, y))[0])).toBe(true);
});

test('a procedural texture is drawn level by level, and one that does not compile fails alone', async () => {
  const page = await gpu.library();
  const { corners, error } = await page.run(async () => {
    const host = await createHost({ uploadBytesPerFrame: 50_000 });
    const add = (name, body) => {
      const wgsl = `fn texel(uv: vec2f, texelSize: vec2f, p: array<vec4f, 4>) -> vec4f { return ${body}; }`;
      return host.streamer.addTexture(
        mipstream.proceduralSource({
          name,
          width: 256,
          height: 128,
          format: 'rgba16float',
          wgsl,
          parameters: [0, 0, 0, 0, 7],
        }),
      );
    };
    const [good, bad] = [add('good', 'vec4f(uv / texelSize, 1.0 / texelSize.x, p[1].x)'), add('bad', 'nonsense')];
    host.want(good, 0);
    await host.settle();
    const lastTexel = async (level) => [...(await host.readLevel(good, level)).slice(-4)];
    return { corners: [await lastTexel(0), await lastTexel(3)], error: bad.error };
  });
  expect(corners).toEqual([
    [255.5, 127.5, 256, 7],
    [31.5, 15.5, 32, 7],
  ]);
  expect(error).toMatch(/^bad: its WGSL does not compile.*nonsense/s);
});

test('a missing or corrupt image shows a placeholder and an error that names it; the rest works', async () => {
  const png = await imageOf(256, 256, (x, y) => [x, y, x ^ y, 255])
    .png()
    .toBuffer();
  const images = {
    'missing.png': undefined,
    'cut.png': png.subarray(0, 60),
    'text.jpg': 'hello',
    'good.ktx2': greyLevels(1024),
  };
  const squares = Object.keys(images).map((baseColor, index) => ({
    baseColor,
    pixels: 64,
    uvScale: 1 / 4,
    at: [64 * index - 96, 0],
  }));
  const demo = await gpu.squares(squares, images);
  await demo.settle();
  expect(await demo.levels('error')).toEqual({
    'missing.png': expect.stringMatching(/^missing\.png: .*404/),
    'cut.png': expect.stringMatching(/^cut\.png: .*damaged/),
    'text.jpg': expect.stringMatching(/^text\.jpg: .*not a PNG/),
    'good.ktx2': undefined,
  });
  const picture = await demo.picture();
  expect([32, 96, 160].map((x) => picture.at(x, 128))).toEqual(Array(3).fill([255, 0, 255]));
  expect(levelOfGrey(picture.at(224, 128)[0])).toBe(2);
});
