// `measure` must never understate. The expected bytes are worked out on paper.
import { beforeAll, expect, test } from 'vitest';
import { basisFile, gradientAt } from '../support/basis-files.js';
import { provideChrome } from '../support/chrome.js';
import { folderWith, runMipstream } from '../support/cli.js';
import { CAMERA, squaresScene } from '../support/squares.js';
import { greyLevels, imageOf } from '../support/texture-files.js';

beforeAll(() => provideChrome().then(() => {}));

/** Of a square RGBA8 chain from `size` down. */
const chainBytes = (size) => (4 * (4 * size * size - 1)) / 3;
const PATH = JSON.stringify({ version: 1, keys: [{ ...CAMERA, time: 0 }] });

/** `edit` gets the JSON, and a function from an image's name to a reference. */
function sceneFolder(squares, images, edit) {
  const files = squaresScene(squares, images);
  const json = JSON.parse(files['scene.gltf']);
  const reference = (name, more) => {
    const image = { source: Object.keys(images).indexOf(name) };
    const texture = name.endsWith('.ktx2') ? { extensions: { KHR_texture_basisu: image } } : image;
    return { index: json.textures.push(texture) - 1, ...more };
  };
  edit(json, reference);
  return folderWith({ ...files, 'scene.gltf': JSON.stringify(json), 'path.json': PATH });
}

const measure = (folder, ...args) =>
  runMipstream(folder, 'measure', 'scene.gltf', '--path', 'path.json', '--size', '256x256', ...args);

test('every texture is counted: by feedback where that can follow it, and whole where it cannot', async () => {
  const names = [
    'base',
    'second',
    'coat',
    'third',
    'vendor',
    'matcap',
    'ids',
    'loose',
    'variant',
    'bare',
    'lines',
    'behind',
  ];
  const images = Object.fromEntries(names.map((name) => [`${name}.ktx2`, greyLevels(512)]));
  images['odd.ktx2'] = await basisFile(150, 150, { isUASTC: true }, gradientAt);
  const squares = [
    { baseColor: 'base.ktx2', emissive: { image: 'second.ktx2', texCoord: 1 }, pixels: 100 },
    { baseColor: 'odd.ktx2', at: [900, 0] },
    { baseColor: 'behind.ktx2', depth: 2, pixels: 80 },
  ];
  const folder = sceneFolder(squares, images, (json, reference) => {
    json.materials[0].extensions = {
      KHR_materials_clearcoat: {
        clearcoatTexture: reference('coat.ktx2', { extensions: { KHR_texture_transform: { scale: [0.5, 0.5] } } }),
        clearcoatRoughnessTexture: reference('third.ktx2', { texCoord: 2 }),
      },
      KHR_materials_transmission: { transmissionFactor: 1 },
      VRMC_materials_mtoon: { matcapTexture: reference('matcap.ktx2') },
      ACME_sparkle: { glintTexture: reference('vendor.ktx2'), glintColorTexture: reference('second.ktx2') },
    };
    const [primitive] = json.meshes[0].primitives;
    primitive.extensions = { EXT_mesh_features: { featureIds: [{ texture: reference('ids.ktx2') }] } };
    reference('loose.ktx2');
    json.materials.push({ emissiveTexture: reference('variant.ktx2') }, { emissiveTexture: reference('lines.ktx2') });
    json.meshes[0].primitives.push({ ...primitive, extensions: {}, mode: 1, material: 4 });
    json.extensionsUsed.push('KHR_materials_variants', 'ACME_sparkle');
  });
  const { status, stdout, stderr } = await measure(folder, '--json', '--budget', '10');
  const report = JSON.parse(stdout || stderr);
  const rows = Object.fromEntries(report.textures.map((row) => [row.name.replace('.ktx2', ''), row]));
  const whole = (reason) => ({ countedWhole: expect.stringMatching(reason), wastedBytes: 0 });
  expect(report.textures).toHaveLength(names.length + 1);
  expect(rows).toMatchObject({
    base: { finestSampledLevel: 2 },
    coat: { finestSampledLevel: 1 },
    behind: { finestSampledLevel: 2 },
    second: whole(/ACME_sparkle/),
    third: whole(/third UV set/),
    vendor: whole(/ACME_sparkle samples glintTexture/),
    matcap: whole(/not sampled by the UVs/),
    ids: whole(/outside any material/),
    loose: whole(/no material slot/),
    variant: whole(/KHR_materials_variants/),
    bare: whole(/no texture names/),
    lines: whole(/points or lines/),
  });
  // 150 is not whole blocks, so it is RGBA8 where the device cannot hold it as BC7.
  const rgba8 = (sizes) => sizes.reduce((sum, size) => sum + 4 * size * size, 0);
  expect(rows.odd.fullBytes).toBe(rgba8([150, 75, 37, 18, 9, 4, 2, 1]));
  // Two base colours, the coat, nine whole, the unseen tail, and the second copy of a resize.
  expect(report.budgetNeededBytes).toBe(
    2 * chainBytes(128) + chainBytes(256) + 9 * chainBytes(512) + rgba8([37, 18, 9, 4, 2, 1]) + chainBytes(256),
  );
  expect(report.ignored.join()).toMatch(/ACME_sparkle.*Points and lines/);
  expect({ status, fits: report.fits }).toEqual({ status: 1, fits: false });
});

test('the text says what is counted whole and what is not counted, and a file that cannot be counted fails', async () => {
  const images = { 'base.ktx2': greyLevels(64), 'spare.ktx2': greyLevels(512), 'lost.png': undefined };
  const folder = sceneFolder([{ baseColor: 'base.ktx2' }], images, (json, reference) => {
    json.materials.push({ emissiveTexture: reference('spare.ktx2') });
    reference('lost.png');
  });
  const { status, stdout, stderr } = await measure(folder);
  expect(stdout).toMatch(/spare\.ktx2 is not counted: nothing in the scene.*lost\.png is counted whole.*: 0\.1 MiB/s);
  expect(stderr).toMatch(/lost\.png.*404/);
  expect(status).toBe(1);
});

test('--tolerance leaves out what would not be seen, and --compress counts blocks', async () => {
  const images = {
    'blank.png': await imageOf(256, 256, () => [90, 90, 90, 255])
      .png()
      .toBuffer(),
    'waves.png': await imageOf(256, 256, (x, y) => [...Array(3).fill(128 + 90 * Math.sin(x + y / 3)), 255])
      .png()
      .toBuffer(),
  };
  const squares = Object.keys(images).map((baseColor, at) => ({
    baseColor,
    pixels: 120,
    uvScale: 0.4,
    at: [128 * at - 64, 0],
  }));
  const { stdout, stderr } = await measure(
    sceneFolder(squares, images, () => {}),
    '--json',
    '--tolerance=1',
    '--compress',
  );
  const { textures } = JSON.parse(stdout || stderr);
  // A byte for each texel, and a whole block for each of the two levels that are smaller than one.
  const blockBytes = (size) => (4 * size * size - 16) / 3 + 2 * 16;
  expect(textures.map(({ name, fullBytes, wastedBytes }) => [name, fullBytes - wastedBytes]).sort()).toEqual([
    ['blank.png', blockBytes(64)],
    ['waves.png', blockBytes(256)],
  ]);
});

test('--tiles counts the tiles in view in place of the level that they are of', async () => {
  const images = {
    'scan.png': await imageOf(2048, 2048, (x, y) => [x & 255, y & 255, 0, 255])
      .png()
      .toBuffer(),
  };
  const folder = sceneFolder([{ baseColor: 'scan.png', pixels: 2048 }], images, () => {});
  const { stdout, stderr } = await measure(folder, '--json', '--tiles');
  const report = JSON.parse(stdout || stderr);
  // The middle of each of three levels is the corner of four tiles.
  expect(report.textures[0].mostTiles).toBe(12);
  expect(report.budgetNeededBytes).toBeGreaterThan(12 * 4 * 144 ** 2 + chainBytes(256));
  expect(report.budgetNeededBytes).toBeLessThan(chainBytes(2048) / 5);
});
