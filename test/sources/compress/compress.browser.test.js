import { describe, expect, test } from 'vitest';
import { isFirefox } from '../../support/browser.js';
import { psnr } from '../../support/demo-page.js';
import { useBrowser } from '../../support/gpu-test.js';
import { chainOf, imageOf, ktx2File, VK } from '../../support/texture-files.js';

const gpu = useBrowser();

const byte = (value) => Math.min(255, Math.max(0, Math.round(value)));
const noise = (x, y, seed) =>
  ((Math.imul((x * 7919 + y * 104_729 + seed) ** 2 % 1_000_003, 2_654_435_761) >>> 24) - 128) / 128;
/** Like a photograph: light and shade with edges and grain, on slowly changing hues. */
const shade = (x, y, seed = 0) =>
  120 + 60 * Math.sin(x / 5 + seed) * Math.cos(y / 7) + 40 * ((x + 2 * y + seed) % 37 < 9) + 10 * noise(x, y, seed);
const photo = (x, y) =>
  [1, 0.8 + 0.15 * Math.sin(y / 30), 0.6 + 0.3 * Math.cos(x / 40)].map((tint) => byte(tint * shade(x, y)));
function bumps(x, y) {
  const [u, v] = [0.5 * Math.sin(x / 4) * Math.cos(y / 9), 0.5 * Math.cos(y / 5 + x / 11)];
  return [u, v, Math.sqrt(1 - u * u - v * v)].map((part) => byte(127.5 * (part + 1)));
}

const PICTURES = {
  color: [(x, y) => [...photo(x, y), 255], { usage: 'color' }],
  glass: [(x, y) => [...photo(x, y), byte(shade(y, x, 5))], { usage: 'color', alphaMode: 'blend' }],
  faded: [(x, y) => [...photo(x, y), byte(shade(x, y))], { usage: 'data' }],
  normal: [(x, y) => [...bumps(x, y), 255], { usage: 'normal' }],
  red: [(x, y) => [byte(shade(x, y)), 0, 0, 255], { usage: 'data' }],
  grey: [(x, y) => [...Array(3).fill(byte(shade(x, y))), 255], { usage: 'data' }],
  redGreen: [(x, y) => [byte(shade(x, y)), byte(shade(y, x, 3)), 0, 255], { usage: 'data' }],
  roughMetal: [(x, y) => [255, byte(shade(x, y)), byte(shade(y, x, 3)), 255], { usage: 'data' }],
  smoothRoughMetal: [(x, y) => [255, byte(60 + x / 2 + y / 4), 0, 255].with(2, byte(x / 2)), { usage: 'data' }],
};

const NO_BC = ['texture-compression-bc', 'texture-compression-bc-sliced-3d'];
const pngOf = (width, height, texelAt) => imageOf(width, height, texelAt).png().toBuffer();
const texelsOf = (width, height, texelAt) => ({ data: chainOf(width, height, (_level, x, y) => texelAt(x, y))[0] });

/** Streams files whole, and reads some levels of each back through the GPU's own decoder, as stored bytes. */
async function streamed(files, { levels = [0], options, hiddenFeatures } = {}) {
  const folder = gpu.serve(Object.fromEntries(Object.entries(files).map(([name, [bytes]]) => [name, bytes])));
  const page = await gpu.library({ hiddenFeatures });
  const sources = Object.entries(files).map(([name, [, own]]) => [`${folder}/${name}`, { name, ...own }]);
  const { textures, ...rest } = await page.run(
    async (sources, levels, options) => {
      const host = await createHost({ compress: true, ...options });
      const textures = sources.map((source) => host.streamer.addTexture(mipstream.fileSource(...source)));
      for (const [at, texture] of textures.entries())
        host.want(texture, 0, { kind: sources[at][1].isUnknown ? undefined : sources[at][1].usage });
      await host.settle();
      const { features } = host.device;
      return {
        textures: await Promise.all(textures.map((texture) => host.describe(texture, levels))),
        notices: host.notices,
        swizzles: features.has('texture-component-swizzle'),
        unaligned: features.has('texture-compression-unaligned'),
      };
    },
    sources,
    levels,
    options,
  );
  const decoded = textures.map((texture) => [
    texture.name,
    { ...texture, levels: texture.levels.map((text) => ({ data: Buffer.from(text, 'base64') })) },
  ]);
  return { ...rest, page, textures: Object.fromEntries(decoded) };
}

test('data in a slot of no kind is left alone, and a notice says why [long]', async () => {
  const file = [await pngOf(256, 256, PICTURES.grey[0]), { usage: 'data', isUnknown: true }];
  const { textures, notices } = await streamed({ ids: file });
  expect(textures.ids.format).toBe('rgba8unorm');
  expect(notices).toEqual([expect.stringMatching(/^ids stays uncompressed.*unknown meaning/)]);
});

const FAMILIES = [
  ['BC', [], { whole: 'bc7-rgba-unorm', one: 'bc4-r-unorm', two: 'bc5-rg-unorm' }],
  // lavapipe has only BC.
  ...(isFirefox
    ? []
    : [['ASTC and EAC', NO_BC, { whole: 'astc-4x4-unorm', one: 'eac-r11unorm', two: 'eac-rg11unorm' }]]),
];

describe.each(FAMILIES)('%s [long]', (_family, hiddenFeatures, { whole, one, two }) => {
  test('each kind of image gets its format, and the GPU decodes it to the source', async () => {
    const files = {};
    for (const [name, [texelAt, options]] of Object.entries(PICTURES))
      files[name] = [await pngOf(128, 256, texelAt), options];
    const { textures, swizzles } = await streamed(files, { hiddenFeatures });
    const formats = Object.fromEntries(Object.entries(textures).map(([name, { format }]) => [name, format]));
    expect(formats).toEqual({
      color: `${whole}-srgb`,
      glass: `${whole}-srgb`,
      faded: whole,
      normal: whole,
      red: one,
      grey: swizzles ? one : whole,
      redGreen: two,
      roughMetal: swizzles ? two : whole,
      smoothRoughMetal: swizzles ? two : whole,
    });
    for (const [name, [texelAt]] of Object.entries(PICTURES))
      expect.soft(psnr(textures[name].levels[0], texelsOf(128, 256, texelAt)), name).toBeGreaterThan(36);
  });

  test('a cut-out keeps every texel on its side of the cutoff, and what is opaque stays so', async () => {
    const leaf = (x, y) => [...photo(x, y), byte(128 + 200 * Math.sin(x / 3) * Math.sin(y / 4 + x / 9))];
    const files = {
      leaf: [await pngOf(256, 256, leaf), { alphaMode: 'mask', alphaCutoff: 0.4 }],
      solid: [await pngOf(256, 256, PICTURES.color[0])],
    };
    const levels = [0, 1, 2, 3];
    const { textures } = await streamed(files, { hiddenFeatures, levels });
    const { textures: plain } = await streamed(files, { levels, options: { compress: false } });
    const passing = ({ data }) => data.filter((_, at) => at % 4 === 3).map((alpha) => alpha >= 0.4 * 255);
    expect([textures.leaf.format, plain.leaf.format]).toEqual([`${whole}-srgb`, 'rgba8unorm-srgb']);
    for (const level of levels) {
      expect(passing(textures.leaf.levels[level]).equals(passing(plain.leaf.levels[level])), `level ${level}`).toBe(
        true,
      );
      expect(textures.solid.levels[level].data.every((value, at) => at % 4 !== 3 || value === 255)).toBe(true);
    }
  });

  test('odd sizes are right in every level, through the least scratch and a few rows a frame', async () => {
    const sizes = { odd: [299, 203], wide: [1100, 12], blocks: [200, 136] };
    const files = {};
    for (const [name, size] of Object.entries(sizes)) files[name] = [await pngOf(...size, PICTURES.color[0])];
    const levels = [0, 1, 2, 5, 7];
    const options = { budgetBytes: 2 ** 20, uploadBytesPerFrame: 40_000 };
    const { textures, unaligned, notices } = await streamed(files, { hiddenFeatures, levels, options });
    const { textures: plain } = await streamed(files, { levels, options: { compress: false } });
    expect(textures.odd.format).toBe(unaligned ? `${whole}-srgb` : 'rgba8unorm-srgb');
    expect(notices.some((notice) => notice.includes('does not halve into whole blocks'))).toBe(!unaligned);
    for (const name of Object.keys(sizes))
      for (const at of levels.keys())
        expect.soft(psnr(textures[name].levels[at], plain[name].levels[at]), `${name} ${at}`).toBeGreaterThan(36);
  });
});

test('a palette and a table of unrelated numbers stay exact, and it says so', async () => {
  const swatch = (x, y) => [0, 1, 2].map((seed) => byte(128 + 127 * noise(x, y, 31 * seed))).concat(255);
  const table = chainOf(512, 512, (_level, x, y) => swatch(x, y));
  const files = {
    palette: [await pngOf(16, 16, swatch)],
    'table.ktx2': [ktx2File({ width: 512, vkFormat: VK.RGBA8, levels: table }), { usage: 'data' }],
  };
  const { textures, notices } = await streamed(files);
  expect(psnr(textures.palette.levels[0], texelsOf(16, 16, swatch))).toBe(Number.POSITIVE_INFINITY);
  expect(psnr(textures['table.ktx2'].levels[0], { data: table[0] })).toBe(Number.POSITIVE_INFINITY);
  expect(notices.join()).toMatch(/palette stays uncompressed.*table\.ktx2 stays uncompressed/);
});

test('raw KTX2 of one, two and four channels is compressed [long]', async () => {
  const texelAt = PICTURES.redGreen[0];
  const raw = (vkFormat, blockBytes) => {
    const levels = chainOf(256, 256, (level, x, y) => texelAt(x << level, y << level).slice(0, blockBytes));
    return [ktx2File({ width: 256, vkFormat, blockBytes, levels }), { usage: 'data' }];
  };
  const { textures } = await streamed({ one: raw(VK.R8, 1), two: raw(VK.RG8, 2), four: raw(VK.RGBA8, 4) });
  expect(Object.values(textures).map(({ format }) => format)).toEqual([
    'bc4-r-unorm',
    'bc5-rg-unorm',
    'bc7-rgba-unorm',
  ]);
  for (const [name, expected] of Object.entries({ one: PICTURES.red[0], two: texelAt, four: texelAt }))
    expect.soft(psnr(textures[name].levels[0], texelsOf(256, 256, expected)), name).toBeGreaterThan(36);
});

test('a procedural texture is compressed tile by tile, inside the budget, and its scratch is freed at rest', async () => {
  const page = await gpu.library();
  const budgetBytes = 2 ** 20;
  const texture = await page.run(async (budgetBytes) => {
    const host = await createHost({ compress: true, budgetBytes });
    const wgsl = `fn texel(uv: vec2f, texelSize: vec2f, parameters: array<vec4f, 4>) -> vec4f {
      return vec4f(uv, 0.5 + 0.4 * sin(40 * uv.x * uv.y), 1);
    }`;
    const source = mipstream.proceduralSource({ name: 'ramp', width: 1024, height: 512, format: 'rgba8unorm', wgsl });
    const texture = host.streamer.addTexture(source);
    host.want(texture, 0);
    await host.settle();
    host.update();
    return host.describe(texture, [0]);
  }, budgetBytes);
  const ramp = (x, y) => {
    const [u, v] = [(x + 0.5) / 1024, (y + 0.5) / 512];
    return [u, v, 0.5 + 0.4 * Math.sin(40 * u * v), 1].map((part) => byte(255 * part));
  };
  expect(psnr({ data: Buffer.from(texture.levels[0], 'base64') }, texelsOf(1024, 512, ramp))).toBeGreaterThan(45);
  const { bytes, peak } = await page.memory();
  expect([texture.format, bytes]).toEqual(['bc7-rgba-unorm', texture.bytes]);
  expect(peak).toBeGreaterThan(bytes);
  expect(peak).toBeLessThanOrEqual(budgetBytes);
});

test('the encoders are fetched only for `compress`, and a failure to fetch them costs only memory [long]', async () => {
  const files = { color: [await pngOf(128, 128, PICTURES.color[0])] };
  const encoderRequests = () => gpu.server.log.filter(({ path }) => /\/compressor-.*\.js$/.test(path));
  gpu.server.log.length = 0;
  await streamed(files, { options: { compress: false } });
  expect(encoderRequests()).toEqual([]);
  await streamed(files);
  const [{ path }] = encoderRequests();
  gpu.server.files.set(path, (_request, response) =>
    response.writeHead(503, { 'Content-Type': 'text/javascript' }).end(),
  );
  const { textures, notices } = await streamed(files).finally(() => gpu.server.files.delete(path));
  expect([textures.color.format, textures.color.error]).toEqual(['rgba8unorm-srgb', undefined]);
  expect(notices.join()).toMatch(/color stays uncompressed.*encoders did not load/);
});

test('a grainy normal map is compressed on stone, and left alone on metal, as is whole data that no material explains', async () => {
  const grainy = (x, y) =>
    [128, 128, 230].map((mean, axis) => byte(mean + 16 * noise(x + 300 * axis, y, axis))).concat(255);
  const folder = gpu.serve({
    'a.png': await pngOf(256, 256, grainy),
    'b.png': await pngOf(256, 256, (x, y) => [x, y, 0, 255]),
  });
  const formats = await (await gpu.library()).run(async (folder) => {
    const host = await createHost({ compress: true });
    const add = (name, usage, options) =>
      host.streamer.addTexture(mipstream.fileSource(`${folder}/${name}`, { usage }), options);
    for (const metalness of [0, 1])
      host.streamer.addMaterial({ metalness, slots: [{ texture: add('a.png', 'normal'), kind: 'normal' }] });
    add('b.png', 'data', { whole: true });
    await host.settle();
    return host.streamer.textures.map(({ gpuTexture }) => gpuTexture.format);
  }, folder);
  expect(formats).toEqual(['bc7-rgba-unorm', 'rgba8unorm', 'rgba8unorm']);
});
