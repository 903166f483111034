// The large images and scenes of tiles.js. They are made from the third-party data on the first run, and kept.
import { execFileSync } from 'node:child_process';
import { existsSync, mkdirSync, readdirSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import sharp from 'sharp';
import { projectRoot } from '../../test/support/build-pages.js';
import { sharedData } from '../../test/support/shared-data.js';
import { accessorWriter, squaresScene } from '../../test/support/squares.js';

/** The benchmarks' server has it at `/baked/tiles`. */
const FOLDER = join(projectRoot, 'out/baked/tiles');
const PATCH = 1024;
const JPEG = { quality: 90 };
const UNLIMITED = { limitInputPixels: false };
/** At 720 rows and 90°, one of `squaresScene`'s pixels is this many. */
const SCALE = 720 / 256;

/** Resolves to the folder's URL. A run that is cut short leaves nothing that a later one would take for whole. */
async function kept(name, make) {
  const [folder, draft] = [join(FOLDER, name), join(FOLDER, 'draft', name)];
  if (!existsSync(folder)) {
    rmSync(draft, { recursive: true, force: true });
    mkdirSync(draft, { recursive: true });
    await make(draft);
    renameSync(draft, folder);
  }
  return `/baked/tiles/${name}`;
}

function writeAll(folder, files) {
  for (const [name, bytes] of Object.entries(files)) writeFileSync(join(folder, name), bytes);
}

/** Sponza's colour maps side by side, so that every texel is one of a real photograph. */
async function mosaic(width, height) {
  const folder = join(sharedData, 'scenes/sponza');
  const { materials, textures, images } = JSON.parse(
    readFileSync(
      join(
        folder,
        readdirSync(folder).find((name) => name.endsWith('.gltf')),
      ),
    ),
  );
  const names = materials.map((each) => images[textures[each.pbrMetallicRoughness.baseColorTexture.index].source].uri);
  const patches = await Promise.all(
    names.map((name) =>
      sharp(join(folder, name)).removeAlpha().toColourspace('srgb').resize(PATCH, PATCH).raw().toBuffer(),
    ),
  );
  const data = Buffer.alloc(3 * width * height);
  for (let y = 0; y < height; y++) {
    for (let x = 0; x < width; x += PATCH) {
      const patch = patches[((x / PATCH) * 7 + Math.floor(y / PATCH) * 3) % patches.length];
      const start = 3 * PATCH * (y % PATCH);
      patch.copy(data, 3 * (y * width + x), start, start + 3 * PATCH);
    }
  }
  return sharp(data, { raw: { width, height, channels: 3 }, ...UNLIMITED });
}

/** A glTF of one square, on which a texel is a pixel from a distance of 1. */
export function painting(side) {
  return kept(`painting-${side}`, async (folder) => {
    const image = await (await mosaic(side, side)).jpeg(JPEG).toBuffer();
    writeAll(folder, squaresScene([{ baseColor: 'image.jpg', pixels: side / SCALE }], { 'image.jpg': image }));
  });
}

export async function bakedPainting(side) {
  await painting(side);
  return kept(`baked-${side}`, (folder) => {
    const command = ['bake', join(FOLDER, `painting-${side}/scene.gltf`), folder];
    execFileSync(process.execPath, [join(projectRoot, 'bin/mipstream.js'), ...command], { stdio: [0, 'ignore', 2] });
  });
}

/** `image.dzi`, in tiles of 256 with no overlap. */
export function deepZoom(side) {
  return kept(`deep-zoom-${side}`, async (folder) =>
    (await mosaic(side, side)).jpeg().tile({ size: 256, layout: 'dz' }).toFile(join(folder, 'image')),
  );
}

/** Serves the Deep Zoom image of that side 4×4 times over, as one image. Resolves to the URL of its folder. */
export async function repeatedDeepZoom({ files }, side) {
  await deepZoom(side);
  const source = join(FOLDER, `deep-zoom-${side}`);
  const tileOf = (level, column, row) => join(source, `image_files/${level}/${column}_${row}.jpeg`);
  const url = await kept(`repeated-${side}`, async (folder) => {
    // The levels in which the image is less than a tile wide.
    const coarse = await sharp(Array(16).fill(tileOf(8, 0, 0)), { join: { across: 4 } })
      .png()
      .toBuffer();
    await sharp(coarse).jpeg().tile({ size: 256, layout: 'dz' }).toFile(join(folder, 'image'));
    writeAll(folder, { 'image.dzi': readFileSync(join(source, 'image.dzi'), 'utf8').replaceAll(side, 4 * side) });
  });
  for (let level = 9; 2 ** level <= side; level++) {
    const count = 2 ** (level - 8);
    for (let at = 0; at < (4 * count) ** 2; at++) {
      const [column, row] = [at % (4 * count), Math.floor(at / (4 * count))];
      files.set(`${url}/image_files/${level + 2}/${column}_${row}.jpeg`, (_request, response) =>
        response.end(readFileSync(tileOf(level, column % count, row % count))),
      );
    }
  }
  return url;
}

/** A glTF of a sphere around the origin, with an image of 8192×4096 inside. */
export function panorama() {
  return kept('panorama', async (folder) => {
    const [across, down] = [96, 48];
    const uvs = Array.from({ length: (across + 1) * (down + 1) }, (_, at) => [
      (at % (across + 1)) / across,
      Math.floor(at / (across + 1)) / down,
    ]);
    const toward = ([u, v]) => {
      const [turn, tilt] = [2 * Math.PI * u, Math.PI * v];
      return [Math.sin(tilt) * Math.cos(turn), Math.cos(tilt), Math.sin(tilt) * Math.sin(turn)];
    };
    const corners = Array.from({ length: across * down }, (_, at) => at + Math.floor(at / across));
    const indices = corners.flatMap((at) => [0, across + 1, 1, 1, across + 1, across + 2].map((step) => at + step));
    const writer = accessorWriter();
    const attributes = {
      POSITION: writer.add(
        uvs.flatMap(toward).map((part) => 10 * part),
        3,
      ),
      NORMAL: writer.add(
        uvs.flatMap(toward).map((part) => -part),
        3,
      ),
      TEXCOORD_0: writer.add(uvs.flat(), 2),
    };
    const image = await (await mosaic(8192, 4096)).jpeg(JPEG).toBuffer();
    const material = { extensions: { KHR_materials_unlit: {} } };
    const files = squaresScene([{ baseColor: 'image.jpg', material }], { 'image.jpg': image });
    const json = {
      ...JSON.parse(files['scene.gltf']),
      extensionsUsed: ['KHR_materials_unlit'],
      meshes: [{ primitives: [{ attributes, indices: writer.add(new Uint16Array(indices), 1), material: 0 }] }],
      ...writer.json('scene.bin'),
    };
    writeAll(folder, { ...files, 'scene.gltf': JSON.stringify(json), 'scene.bin': writer.bytes() });
  });
}

/** The Flight Helmet, with each of its 15 maps as a JPEG of 8192². */
export function largeHelmet() {
  return kept('helmet', async (folder) => {
    const source = join(sharedData, 'models/FlightHelmet');
    const json = JSON.parse(readFileSync(join(source, 'FlightHelmet.gltf')));
    for (const [at, { uri }] of json.images.entries()) {
      const name = uri.replace('.png', '.jpg');
      await sharp(join(source, uri)).resize(8192, 8192).jpeg(JPEG).toFile(join(folder, name));
      json.images[at] = { uri: name };
    }
    const [{ uri }] = json.buffers;
    writeAll(folder, { 'scene.gltf': JSON.stringify(json), [uri]: readFileSync(join(source, uri)) });
  });
}
