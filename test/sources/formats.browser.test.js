import { deflateSync } from 'node:zlib';
import { Zstd } from '@hpcc-js/wasm-zstd';
import { describe, expect, test } from 'vitest';
import { basisFile, gradientAt } from '../support/basis-files.js';
import { isFirefox } from '../support/browser.js';
import { psnr } from '../support/demo-page.js';
import { useBrowser } from '../support/gpu-test.js';
import { chainOf, ktx2File, levelSizes, VK } from '../support/texture-files.js';

const gpu = useBrowser();
const zstd = await Zstd.load();
const UNALIGNED = 'texture-compression-unaligned';
const COMPRESSION = ['bc', 'astc', 'etc2'].map((family) => `texture-compression-${family}`);
const bytesOf = (Type, ...values) => [...new Uint8Array(new Type(values).buffer)];

/** Loads each file whole. Gives its format, its level count, and the first texel of the last layer of each level. */
async function openAll(files, pageOptions, deviceDescriptor) {
  const folder = gpu.serve(files);
  const page = await gpu.library(pageOptions);
  const open = async (folder, names, deviceDescriptor) => {
    const host = await createHost({ mode: 'full' }, deviceDescriptor);
    const textures = names.map((name) => host.streamer.addTexture(mipstream.fileSource(`${folder}/${name}`, { name })));
    await host.settle();
    const results = {};
    for (const texture of textures) {
      const { name, error, gpuTexture, residentLevel, levelCount } = texture;
      const texels = [];
      for (let level = residentLevel; level < levelCount; level++) {
        const all = await host.readLevel(texture, level);
        const start = all.length - all.length / gpuTexture.depthOrArrayLayers;
        texels.push([...all.slice(start, start + 4)].map((value) => Number(value.toFixed(2))));
      }
      results[name] = {
        error,
        format: gpuTexture.format,
        layers: gpuTexture.depthOrArrayLayers,
        residentLevel,
        texels,
      };
    }
    return results;
  };
  return page.run(open, folder, Object.keys(files), deviceDescriptor);
}

test.each([[[]], [['float32-filterable']]])(
  'uncompressed formats keep their values, stored or made (without %j) [long]',
  async (hiddenFeatures) => {
    const float = hiddenFeatures.length > 0 ? 'rgba16float' : 'rgba32float';
    const cases = {
      r8: [VK.R8, [51], 'r8unorm', [0.2, 0, 0, 1]],
      rg8: [VK.RG8, [51, 102], 'rg8unorm', [0.2, 0.4, 0, 1]],
      rgb8: [VK.RGB8_SRGB, [188, 0, 255], 'rgba8unorm-srgb', [0.5, 0, 1, 1]],
      half: [VK.RGBA16F, bytesOf(Uint16Array, 0x4400, 0x3800, 0, 0x3c00), 'rgba16float', [4, 0.5, 0, 1]],
      float: [VK.RGBA32F, bytesOf(Float32Array, 9, 0.25, -1, 1), float, [9, 0.25, -1, 1]],
      rgb9e5: [123, bytesOf(Uint32Array, (17 << 27) | (64 << 9) | 256), 'rgb9e5ufloat', [2, 0.5, 0, 1]],
    };
    const files = {};
    for (const [name, [vkFormat, texel]] of Object.entries(cases)) {
      const levels = chainOf(130, 7, () => texel);
      const common = { width: 130, height: 7, vkFormat, blockBytes: texel.length };
      files[name] = ktx2File({ ...common, levels });
      files[`${name} zstd, no mips`] = ktx2File({
        ...common,
        levels: levels.slice(0, 1),
        pack: (bytes) => zstd.compress(bytes),
        fields: { supercompressionScheme: 2 },
      });
      files[`${name} zlib, partial`] = ktx2File({
        ...common,
        levels: levels.slice(0, 2),
        pack: deflateSync,
        fields: { supercompressionScheme: 3 },
      });
    }
    const results = await openAll(files, { hiddenFeatures });
    for (const [name, { texels }] of Object.entries(results))
      expect([name, texels]).toEqual([name, Array(8).fill(cases[name.split(' ')[0]][3])]);
    for (const [name, [, , format]] of Object.entries(cases)) expect(results[name].format).toBe(format);
  },
);

test('a cube map and an array stream as one unit, each layer with mips of its own', async () => {
  const layered = (layers, fields) => {
    const base = Buffer.concat(
      Array.from({ length: layers }, (_, layer) => Buffer.alloc(4 * 128 * 128, Buffer.of(51 * layer, 0, 0, 255))),
    );
    return ktx2File({ width: 128, vkFormat: VK.RGBA8, levels: [base], fields });
  };
  expect(await openAll({ cube: layered(6, { faceCount: 6 }), array: layered(3, { layerCount: 3 }) })).toMatchObject({
    cube: { layers: 6, texels: Array(8).fill([1, 0, 0, 1]) },
    array: { layers: 3, texels: Array(8).fill([0.4, 0, 0, 1]) },
  });
});

test.each([
  [[], 'bc7-rgba-unorm', 'bc7-rgba-unorm'],
  // Lavapipe has neither ASTC nor ETC2.
  ...(isFirefox ? [] : [[COMPRESSION.slice(0, 1), 'astc-4x4-unorm', 'etc2-rgb8unorm']]),
  [COMPRESSION, 'rgba8unorm', 'rgba8unorm'],
])('without %j, UASTC becomes %s and ETC1S %s [long]', async (hiddenFeatures, uastcFormat, etc1sFormat) => {
  const flat = (isUASTC) => basisFile(128, 128, { isUASTC }, () => [204, 102, 51, 255]);
  const texels = Array(8).fill([0.8, 0.4, 0.2, 1].map((value) => expect.closeTo(value, 1.2)));
  expect(await openAll({ uastc: await flat(true), etc1s: await flat(false) }, { hiddenFeatures })).toMatchObject({
    uastc: { format: uastcFormat, texels },
    etc1s: { format: etc1sFormat, texels },
  });
});

/** BC1 blocks of one colour each, which follow the gradient. */
function bc1Gradient(width, height) {
  const levels = levelSizes(width, height).map(([w, h]) => {
    const [blocks] = chainOf(Math.ceil(w / 4), Math.ceil(h / 4), (_level, x, y) => {
      const [red, green, blue] = gradientAt(Math.min(4 * x + 1.5, w - 1), Math.min(4 * y + 1.5, h - 1), w, h);
      return bytesOf(
        Uint16Array,
        (Math.round(red / 8.226) << 11) | (Math.round(green / 4.048) << 5) | (blue >> 3),
        0,
        0,
        0,
      );
    });
    return blocks;
  });
  return ktx2File({ width, height, vkFormat: VK.BC1, blockBytes: 8, levels });
}

test('a format that the device lacks is refused by name; a texture larger than it allows starts from what fits', async () => {
  const wide = ktx2File({
    width: 16384,
    height: 2,
    vkFormat: VK.R8,
    blockBytes: 1,
    levels: chainOf(16384, 2, (level) => [51 * (level % 5)]),
  });
  const results = await openAll({ 'old.ktx2': bc1Gradient(64, 64), wide }, { hiddenFeatures: COMPRESSION });
  expect(results['old.ktx2'].error).toMatch(/^old\.ktx2: .*bc1.*texture-compression-bc/);
  expect([results.wide.residentLevel, results.wide.texels[0][0]]).toEqual([1, 0.2]);
});

describe('sizes that do not shrink in whole blocks [long]', async () => {
  const files = {};
  for (const [width, height] of [
    [1000, 1000],
    [1324, 1236],
    [1024, 4],
    [299, 399],
  ]) {
    files[`${width}x${height} bc1`] = bc1Gradient(width, height);
    files[`${width}x${height} uastc`] = await basisFile(width, height, { isUASTC: true });
  }

  test.each([
    // Firefox lacks the feature.
    ...(isFirefox ? [] : [['with', [], [4, 4, 5, 5, 4, 4, 3, 3]]]),
    ['without', [UNALIGNED], [1, 1, 0, 0, 0, 0, 3, 3]],
  ])(
    'are right at every residency, and charged their true bytes, %s the unaligned feature',
    async (_name, hiddenFeatures, tails) => {
      const page = await gpu.library({ hiddenFeatures });
      const walk = async (folder, names) => {
        const results = [];
        for (const name of names) {
          const host = await createHost({ uploadBytesPerFrame: 200_000 });
          const texture = host.streamer.addTexture(mipstream.fileSource(`${folder}/${name}`));
          await host.settle();
          const result = { tail: texture.residentLevel, worstError: 0, miscounted: 0, levels: [] };
          // Up through every level, and down again by want of room.
          const up = Array.from({ length: result.tail + 1 }, (_, step) => result.tail - step);
          const bytesAt = [];
          for (const level of [...up, ...up.toReversed().slice(1)]) {
            host.want(texture, level);
            if (bytesAt[level])
              host.streamer.configure({ budgetBytes: bytesAt[level] + (bytesAt[level + 1] ?? bytesAt[level]) });
            await host.settle();
            bytesAt[level] = texture.bytes;
            result.levels.push(texture.residentLevel - level);
            result.miscounted += Math.abs(texture.bytes - gpuSpy.bytes);
            const [width, height] = [texture.width, texture.height].map((size) => Math.max(1, size >> level));
            const texels = await host.readLevel(texture, level);
            // The encoder's own mips wrap around at the edges.
            for (let y = 4; y < height - 4 || y === 4; y++) {
              for (let x = 4; x < width - 4; x++) {
                const at = 4 * (Math.min(y, height - 1) * width + x);
                const greenError = height > 8 ? Math.abs(texels[at + 1] - (y + 0.5) / height) : 0;
                result.worstError = Math.max(result.worstError, Math.abs(texels[at] - (x + 0.5) / width), greenError);
              }
            }
          }
          host.streamer.destroy();
          results.push(result);
        }
        return results;
      };
      const results = await page.run(walk, gpu.serve(files), Object.keys(files));
      expect(results.map(({ tail }) => tail)).toEqual(tails);
      for (const { worstError, miscounted, levels } of results) {
        expect([miscounted, new Set(levels)]).toEqual([0, new Set([0])]);
        expect(worstError).toBeLessThan(0.08);
      }
    },
  );
});

test('orientation and swizzle metadata are applied [long]', async () => {
  const levels = chainOf(8, 8, (_level, x, y) => [x < 4 ? 200 : 0, y < 4 ? 100 : 0, 50, 255]);
  const file = (keyValue) => ktx2File({ width: 8, vkFormat: VK.RGBA8_SRGB, levels, keyValue });
  const images = {
    'plain.ktx2': file({}),
    'up.ktx2': file({ KTXorientation: 'ru' }),
    'left.ktx2': file({ KTXorientation: 'ld' }),
    'mixed.ktx2': file({ KTXswizzle: 'b1r1' }),
  };
  const demo = await gpu.squares(
    Object.keys(images).map((baseColor, index) => ({ baseColor, pixels: 64, at: [64 * index - 96, 0] })),
    images,
  );
  await demo.settle();
  const picture = await demo.picture();
  expect([16, 80, 144, 208].map((x) => picture.at(x, 112))).toEqual([
    [200, 100, 50],
    [200, 0, 50],
    [0, 100, 50],
    [50, 255, 200],
  ]);
});

test('a two-channel normal map shades as the three-channel one does [long]', async () => {
  // (0.6, 0, 0.8) on the left, and (0, -0.6, 0.8) on the right.
  const normalAt = (x) => (x < 4 ? [204, 128, 230, 255] : [128, 51, 230, 255]);
  const file = (vkFormat, texelAt, keyValue) =>
    ktx2File({
      width: 8,
      vkFormat,
      blockBytes: texelAt(0).length,
      levels: chainOf(8, 8, (_level, x) => texelAt(x)),
      keyValue,
    });
  const bc5Block = ([red, green]) => [red, red, 0, 0, 0, 0, 0, 0, green, green, 0, 0, 0, 0, 0, 0];
  const variants = [
    file(VK.RGBA8, normalAt),
    file(VK.RG8, (x) => normalAt(x).slice(0, 2)),
    file(VK.RGBA8, (x) => [normalAt(x)[0], 9, 9, normalAt(x)[1]], { KTXswizzle: 'ra01' }),
    ktx2File({
      width: 8,
      vkFormat: VK.BC5,
      blockBytes: 16,
      levels: chainOf(2, 2, (_level, x) => bc5Block(normalAt(4 * x))).slice(0, 1),
    }),
  ];
  const pictures = [];
  for (const bytes of variants) {
    const material = { pbrMetallicRoughness: { baseColorFactor: [0.4, 0.4, 0.4, 1] } };
    const demo = await gpu.squares(
      [{ normal: { image: 'n.ktx2', sampler: { magFilter: 9728 } }, pixels: 256, material }],
      { 'n.ktx2': bytes },
      { view: 'shaded' },
    );
    await demo.settle();
    pictures.push(await demo.picture());
  }
  // The sun is above and to the right.
  expect(pictures[0].at(64, 128)[0] - pictures[0].at(192, 128)[0]).toBeGreaterThan(20);
  for (const picture of pictures.slice(1)) expect(psnr(picture, pictures[0])).toBeGreaterThan(45);
});
