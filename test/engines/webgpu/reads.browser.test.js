// Reads that are made once, by the texel, or through a view of the app's own choice.
import { expect, test } from 'vitest';
import { isFirefox } from '../../support/browser.js';
import { useBrowser } from '../../support/gpu-test.js';
import { imageOf } from '../../support/texture-files.js';

const gpu = useBrowser();
/** Its red is a column's parity, so any coarser level is the same all over. */
const stripes = await imageOf(512, 512, (x, y) => [255 * (x & 1), y >> 1, 100, 255])
  .png()
  .toBuffer();
const POLL = { timeout: 20_000 };

/** In the page, `texture` is the image, and `compute`, `draw` and `copy` resolve to one of its texels. */
async function open(options = {}, textureOptions = { usage: 'data' }) {
  const page = await gpu.page('/test/support/webgpu.html');
  await page.run(
    async (url, ...parts) => {
      Object.assign(window, await createReader(...parts));
      window.texture = await streaming.loadTexture(url, { name: 'print', ...parts[1] });
    },
    `${gpu.serve({ 'a.png': stripes })}/a.png`,
    options,
    textureOptions,
  );
  return page;
}

test.each([
  ['compute', 'read by a compute pass'],
  ['draw', 'drawn once into a render target'],
])('one %s is warned of, and inside whenSharp it is exact, also with compress', async (method, how) => {
  const page = await open({ compress: true });
  await page.run((method) => window[method](texture.createView()), method);
  await expect.poll(() => page.logs, POLL).toEqual([expect.stringMatching(`print was ${how}.* whenSharp`)]);
  const texel = await page.run((method) => streaming.whenSharp(() => window[method](texture.createView())), method);
  expect(texel).toEqual([255, 100, 100, 255]);
});

test('a read by the texel that the budget cannot hold is warned of, and no notice claims the full size', async () => {
  const page = await open({ budgetBytes: 2 ** 20, keepsNotices: true });
  const notices = await page.run(() =>
    streaming.whenSharp(() => draw(texture.createView(), 'load')).then(() => notices),
  );
  expect(notices).toContainEqual(expect.stringMatching(/^print needs every level, .* by the texel.* only level 1\./));
  expect(notices.join()).not.toMatch(/full size/);
});

test('withImages has every level for a copy, and rejects where the budget is too small', async () => {
  const page = await open({ compress: true });
  expect(await page.run(() => streaming.withImages(texture, () => copy(texture)))).toEqual([255, 100, 100, 255]);
  const refusal = await page.run(() => {
    streaming.streamer.configure({ budgetBytes: 2 ** 20 });
    return streaming.withImages(texture, () => 'ran').catch(({ message }) => message);
  });
  expect(refusal).toMatch(/holds only level 1 of print/);
});

test("a view's format chooses between the stored values and linear light", async () => {
  const page = await open({}, { whole: true });
  const blues = await page.run(async () => {
    const formats = ['rgba8unorm', 'rgba8unorm-srgb', undefined];
    return Promise.all(formats.map(async (format) => (await draw(texture.createView({ format })))[2]));
  });
  // 100 in sRGB is 0.127 of white, or 32.5 in 255.
  expect(blues).toEqual([100, expect.closeTo(32.5, -0.3), expect.closeTo(32.5, -0.3)]);
});

test.skipIf(isFirefox)("a view's swizzle and its levels work", async () => {
  const page = await open({}, { usage: 'data', whole: true });
  const texels = await page.run(() =>
    Promise.all(
      [{ swizzle: 'bgr1' }, { baseMipLevel: 1, mipLevelCount: 1 }].map((each) => draw(texture.createView(each))),
    ),
  );
  expect(texels).toEqual([
    [100, 100, 255, 255],
    [expect.closeTo(127.5, -0.3), 100, 100, 255],
  ]);
});

test('each field that a view cannot have is refused by name', async () => {
  const fields = {
    format: 'r32float',
    dimension: '3d',
    aspect: 'depth-only',
    usage: 16,
    baseMipLevel: 10,
    arrayLayerCount: 2,
  };
  const messages = await (await open()).run(
    (fields) =>
      Object.entries(fields).map(([name, value]) => {
        try {
          return texture.createView({ [name]: value }) && 'none';
        } catch ({ message }) {
          return message;
        }
      }),
    fields,
  );
  expect(messages).toEqual(
    Object.keys(fields).map((name) => expect.stringMatching(`view of print cannot have .*${name}`)),
  );
});

test('a pipeline that has every uniform buffer of the device still gives feedback', async () => {
  const page = await open({}, {});
  // 512 texels on 100 pixels.
  const level = await page.run(() =>
    streaming
      .whenSharp(() => draw(texture.createView(), 'crowded', 100))
      .then(() => streaming.textureOf(texture).residentLevel),
  );
  expect([level, page.logs]).toEqual([2, []]);
});
