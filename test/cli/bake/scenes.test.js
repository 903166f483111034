import { cpSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { tasks } from '../../../src/cli/bake/thread.ts';
import { bake, decode, flatPng, readScene, snapshot } from '../../support/bake.js';
import { basisFile } from '../../support/basis-files.js';
import { folderWith } from '../../support/cli.js';
import { check } from '../../support/property.js';
import { releasedFiles } from '../../support/released.js';
import { squaresScene } from '../../support/squares.js';
import { imageOf } from '../../support/texture-files.js';

const GREYS = [10, 60, 110, 160, 210];
const PNGS = await Promise.all(GREYS.map(flatPng));
const greyOf = async (bytes) => (await decode(bytes)).at(0, 0)[0];

/** A square for each image, with `edit` applied to the glTF. */
function sceneOf(images, edit = () => {}) {
  const files = squaresScene(
    Object.keys(images).map((baseColor) => ({ baseColor })),
    images,
  );
  const json = JSON.parse(files['scene.gltf']);
  edit(json);
  return { ...files, 'scene.gltf': JSON.stringify(json) };
}

function under(folder, files) {
  return Object.fromEntries(Object.entries(files).map(([name, bytes]) => [`${folder}/${name}`, bytes]));
}

async function greysOf(path) {
  const { json, texture } = readScene(path);
  return Promise.all(
    json.materials.map((material) => greyOf(texture(material.pbrMetallicRoughness.baseColorTexture.index))),
  );
}

describe('what baking does not understand', () => {
  const index = fc.nat(GREYS.length - 1);
  const PLACES = ['file', 'data', 'view'];
  const recipes = fc.record({
    places: fc.array(fc.constantFrom(...PLACES), { minLength: GREYS.length, maxLength: GREYS.length }),
    squares: fc.array(fc.record({ baseColor: index, occlusion: index, isShared: fc.boolean() }), {
      minLength: 1,
      maxLength: 3,
    }),
    // Each of these is an extension on some object, which names an image, a view of its own and a file.
    extensions: fc.array(
      fc.record({
        on: fc.constantFrom('root', 'nodes', 'materials', 'textures', 'images', 'buffers', 'bufferViews'),
        key: fc.constantFrom('source', 'thumbnail', 'faces'),
        image: index,
        table: fc.uint8Array({ minLength: 1, maxLength: 21 }),
      }),
      { maxLength: 3 },
    ),
    glb: fc.boolean(),
  });

  function generate({ places, squares, extensions }) {
    const names = GREYS.map((grey) => `${grey}.png`);
    const files = squaresScene(
      squares.map(({ baseColor, occlusion }) => ({ baseColor: names[baseColor], occlusion: names[occlusion] })),
      Object.fromEntries(names.map((name, at) => [name, PNGS[at]])),
    );
    const json = JSON.parse(files['scene.gltf']);
    const addView = (bytes) => {
      const byteOffset = Math.ceil(files['scene.bin'].length / 8) * 8;
      files['scene.bin'] = Buffer.concat([Buffer.concat([files['scene.bin']], byteOffset), bytes]);
      return json.bufferViews.push({ buffer: 0, byteOffset, byteLength: bytes.length }) - 1;
    };
    for (const [at, place] of places.entries()) {
      if (place === 'data') json.images[at] = { uri: `data:image/png;base64,${PNGS[at].toString('base64')}` };
      if (place === 'view') json.images[at] = { bufferView: addView(PNGS[at]), mimeType: 'image/png' };
      json.images[at].extras = { author: at };
    }
    for (const [at, material] of json.materials.entries())
      if (squares[at].isShared) material.occlusionTexture.index = material.pbrMetallicRoughness.baseColorTexture.index;
    for (const [at, { on, key, image, table }] of extensions.entries()) {
      const owner = on === 'root' ? json : json[on][0];
      const named = { [key]: key === 'faces' ? [[image]] : image, values: addView(table), uri: `more/${at}.json` };
      owner.extensions = { ...owner.extensions, [`ACME_thing${at}`]: named };
      json.extensionsUsed.push(`ACME_thing${at}`);
      files[named.uri] = `{"schema":${at}}`;
    }
    Object.assign(json.buffers[0], { byteLength: files['scene.bin'].length, extras: { note: 'mine' } });
    return { ...files, 'scene.gltf': JSON.stringify(json) };
  }

  test('in any scene, every index keeps its meaning, and all but the textures is carried over [long]', async () => {
    await check(
      fc.asyncProperty(recipes, async (recipe) => {
        const folder = folderWith(generate(recipe));
        const { path, hasFailed } = await bake(folder, 'scene.gltf', { glb: recipe.glb });
        const [before, after] = [readScene(join(folder, 'scene.gltf')), readScene(path)];
        expect([hasFailed, await after.errors()]).toEqual([false, []]);

        const rest = ({
          images,
          textures,
          bufferViews,
          buffers,
          materials,
          extensionsUsed,
          extensionsRequired,
          ...others
        }) => others;
        expect(rest(after.json)).toEqual(rest(before.json));
        for (const list of ['images', 'textures', 'bufferViews', 'buffers', 'materials']) {
          for (const [
            at,
            {
              uri,
              mimeType,
              bufferView,
              byteOffset,
              byteLength,
              buffer,
              source,
              occlusionTexture,
              pbrMetallicRoughness,
              ...kept
            },
          ] of before.json[list].entries())
            expect(after.json[list][at]).toMatchObject(kept);
        }
        const imageViews = before.json.images.map(({ bufferView }) => bufferView);
        for (const [at, { byteOffset }] of before.json.bufferViews.entries()) {
          if (imageViews.includes(at)) continue;
          expect([after.view(at), after.json.bufferViews[at].byteOffset % 8]).toEqual([
            before.view(at),
            byteOffset % 8,
          ]);
        }
        for (const [at, grey] of GREYS.entries()) expect(await greyOf(after.image(at))).toBe(grey);
        for (const [at, { image }] of recipe.extensions.entries())
          expect([after.image(image), after.file(`more/${at}.json`)]).toEqual([
            PNGS[image],
            before.file(`more/${at}.json`),
          ]);

        const slots = ({ json }) =>
          json.materials.flatMap((material) => [
            material.pbrMetallicRoughness.baseColorTexture,
            material.occlusionTexture,
          ]);
        const shown = (scene) => Promise.all(slots(scene).map(({ index }) => greyOf(scene.texture(index))));
        expect(await shown(after)).toEqual(await shown(before));
        expect(slots(after).filter(({ index }) => after.texture(index)[0] !== 0xab)).toEqual([]);
      }),
      25,
    );
  });

  test('an avatar keeps its thumbnail, and no other original', async () => {
    const files = sceneOf({ 'a.png': PNGS[0], 'b.png': PNGS[1] }, (json) => {
      json.extensions = { VRMC_vrm: { meta: { thumbnailImage: 1 }, humanoid: { humanBones: { hips: { node: 0 } } } } };
    });
    const { path, notes } = await bake(folderWith(files), 'scene.gltf');
    const { json, image } = readScene(path);
    expect([json.images.length, image(1), notes]).toEqual([3, PNGS[1], [expect.stringMatching(/^b\.png is kept/)]]);
  });

  test('feature IDs stay exact, whatever their sampler', async () => {
    const files = sceneOf({ 'a.png': PNGS[0], 'ids.png': PNGS[1] }, (json) => {
      json.materials[1] = {};
      json.meshes[1].primitives[0].extensions = { EXT_mesh_features: { featureIds: [{ texture: { index: 1 } }] } };
    });
    const { json, texture } = readScene((await bake(folderWith(files), 'scene.gltf')).path);
    expect([json.images.map(({ mimeType }) => mimeType), texture(1)]).toEqual([['image/ktx2', undefined], PNGS[1]]);
  });

  test('a WebP keeps its fallback, whether it is baked or fails', async () => {
    const webp = await imageOf(8, 8, () => [99, 99, 99, 255])
      .webp({ lossless: true })
      .toBuffer();
    const files = sceneOf({ 'a.png': PNGS[0], 'b.png': PNGS[1] }, (json) => {
      json.extensionsUsed.push('EXT_texture_webp');
      for (const [at, uri] of ['good.webp', 'bad.webp'].entries())
        json.textures[at].extensions = { EXT_texture_webp: { source: json.images.push({ uri }) - 1 } };
    });
    const folder = folderWith({ ...files, 'good.webp': webp, 'bad.webp': webp.subarray(0, 28) });
    const { path, hasFailed } = await bake(folder, 'scene.gltf');
    const { json, image } = readScene(path);
    expect(json.textures).toEqual([
      { sampler: 0, source: 0, extensions: { KHR_texture_basisu: { source: 2 } } },
      { sampler: 1, source: 1, extensions: { EXT_texture_webp: { source: 3 } } },
    ]);
    expect([hasFailed, image(0), image(1), await greyOf(image(2))]).toEqual([true, PNGS[0], PNGS[1], 99]);
    expect([json.extensionsUsed.slice(1), json.extensionsRequired]).toEqual([
      ['EXT_texture_webp', 'KHR_texture_basisu'],
      undefined,
    ]);
  });

  test('a Basis file is copied, and declared', async () => {
    const basis = await basisFile(8, 8, { isUASTC: true });
    const { path, rows } = await bake(folderWith(sceneOf({ basis })), 'scene.gltf');
    const { json, texture } = readScene(path);
    expect([rows[0].status, texture(0), json.extensionsRequired]).toEqual(['copied', basis, ['KHR_texture_basisu']]);
  });

  test('64-bit integers, and the chunks of a GLB, come through', async () => {
    const files = sceneOf({ 'a.png': PNGS[0] });
    files['scene.gltf'] = files['scene.gltf'].replace('{', '{"extras":[18446744073709551615,"18446744073709551615"],');
    const folder = folderWith(files);
    const chunk = Buffer.from('\x04\0\0\0ACMEdata', 'latin1');
    const glb = Buffer.concat([readFileSync((await bake(folder, 'scene.gltf', { glb: true })).path), chunk]);
    glb.writeUInt32LE(glb.length, 8);
    writeFileSync(join(folder, 'more.glb'), glb);
    const result = readFileSync((await bake(folder, 'more.glb', { glb: true })).path);
    expect([result.includes('[18446744073709551615,"18446744073709551615"]'), result.subarray(-12)]).toEqual([
      true,
      chunk,
    ]);
    expect((await bake(folder, 'more.glb')).warnings).toEqual([expect.stringMatching(/only --glb keeps/)]);
  });

  test('a URI may have a query', async () => {
    const files = sceneOf({ 'a.png': PNGS[0] }, (json) => {
      json.images[0].uri += '?v=2';
      json.buffers[0].uri += '?token=a/b';
    });
    const { path } = await bake(folderWith(files), 'scene.gltf');
    expect([await greysOf(path), await readScene(path).errors()]).toEqual([[GREYS[0]], []]);
  });

  test('of what an extension names outside the folder, only media is copied, and it stays inside the output', async () => {
    const uris = ['../media/sky.png', '../notes.json', '../.keys/sky.png', '../media/fake.png'];
    const scene = sceneOf({ 'a.png': PNGS[0] }, (json) => {
      json.extensions = { ACME_sky: uris.map((uri) => ({ uri })) };
    });
    const disk = {
      'media/sky.png': PNGS[1],
      'notes.json': '"private"',
      '.keys/sky.png': PNGS[2],
      'media/fake.png': 'private',
    };
    const folder = folderWith({ ...disk, ...under('scene', scene) });
    const before = snapshot(folder);
    const { path, warnings, hasFailed } = await bake(folder, 'scene/scene.gltf', { to: 'far/out' });
    const { json, file } = readScene(path);
    expect([file(json.extensions.ACME_sky[0].uri), warnings.length, hasFailed]).toEqual([PNGS[1], 3, true]);
    const added = Object.keys(snapshot(folder)).filter((name) => !before[name]);
    expect(added.map((name) => name.replace(/\.[\da-f]{10}\./, '.')).sort()).toEqual(
      ['a.ktx2', 'bin', 'gltf', 'gltf.bake.json', 'sky.png'].map((name) => `far/out/scene.${name}`),
    );
  });
});

describe('the output folder', () => {
  const NOT_OURS = /not what an earlier bake of .* wrote.*--overwrite/;
  const twoImages = (first, second) => sceneOf({ '壁.png': PNGS[first], '床.png': PNGS[second] });

  test('the user’s own scene.gltf and scene.bin stay, unless told otherwise', async () => {
    const glb = squaresScene([{ baseColor: 'a.png' }], { 'a.png': PNGS[0] }, { embedImages: true });
    const folder = folderWith({ ...squaresScene([{ baseColor: 'a.png' }], { 'a.png': PNGS[0] }), ...glb });
    const before = snapshot(folder);
    await expect(bake(folder, 'scene.glb', { to: '.' })).rejects.toThrow(NOT_OURS);
    expect(snapshot(folder)).toEqual(before);
    await bake(folder, 'scene.glb', { to: '.', overwrite: true });
    expect(Object.keys(before).filter((name) => snapshot(folder)[name] !== before[name])).toEqual(['scene.gltf']);
  });

  test.each(['scene.gltf', '壁.png'])('two inputs called %s do not replace each other', async (name) => {
    const folder = folderWith({ ...under('a', twoImages(0, 1)), ...under('b', twoImages(2, 3)) });
    await bake(folder, `a/${name}`);
    const before = snapshot(folder);
    await expect(bake(folder, `b/${name}`)).rejects.toThrow(NOT_OURS);
    expect(snapshot(folder)).toEqual(before);
    writeFileSync(join(folder, 'a/壁.png'), PNGS[4]);
    expect((await bake(folder, `b/../a/${name}`)).rows[0].status).toBe('baked');
  });

  test('a baked scene that was edited since is not replaced', async () => {
    const folder = folderWith(twoImages(0, 1));
    const { path } = await bake(folder, 'scene.gltf');
    writeFileSync(path, JSON.stringify({ ...readScene(path).json, extras: 'an hour of work' }, null, 1));
    await expect(bake(folder, 'scene.gltf')).rejects.toThrow(NOT_OURS);
  });

  test('names keep their letters, and do not depend on order', async () => {
    const images = { '壁.png': PNGS[0], 'a/Tür.png': PNGS[1], 'b/Tür.png': PNGS[2] };
    const urisOf = async (entries) => {
      const { path } = await bake(folderWith(sceneOf(Object.fromEntries(entries))), 'scene.gltf');
      return readScene(path).json.images.map(({ uri }) => decodeURIComponent(uri));
    };
    const uris = await urisOf(Object.entries(images));
    expect(uris.map((uri) => uri.split('.')[1])).toEqual(['壁', 'Tür', 'Tür']);
    expect(await urisOf(Object.entries(images).reverse())).toEqual(uris.toReversed());
  });

  test.each([false, true])('a rerun bakes only what has changed, and tidies up (--glb: %s)', async (glb) => {
    const folder = folderWith({ ...twoImages(0, 1), 'out/scene.mine.0123456789.ktx2': 'mine' });
    await bake(folder, 'scene.gltf', { glb });
    const { length } = readdirSync(join(folder, 'out'));
    writeFileSync(join(folder, '床.png'), PNGS[2]);
    const { rows, path } = await bake(folder, 'scene.gltf', { glb });
    expect([rows.map(({ status }) => status), await greysOf(path)]).toEqual([
      ['unchanged', 'baked'],
      [GREYS[0], GREYS[2]],
    ]);
    expect(readdirSync(join(folder, 'out'))).toHaveLength(length);
    expect((await bake(folder, 'scene.gltf', { glb, force: true })).rows[0].status).toBe('baked');
  });

  test('a rerun mends a texture that was cut short', async () => {
    const folder = folderWith(twoImages(0, 1));
    const { json, image } = readScene((await bake(folder, 'scene.gltf')).path);
    const before = snapshot(folder);
    writeFileSync(join(folder, 'out', decodeURIComponent(json.images[0].uri)), image(0).subarray(0, -9));
    await bake(folder, 'scene.gltf');
    expect(snapshot(folder)).toEqual(before);
  });

  test('at every moment of a rerun, the scene in the folder shows its own pictures', async () => {
    const folder = folderWith(twoImages(0, 1));
    const { path } = await bake(folder, 'scene.gltf');
    for (const [name, bytes] of Object.entries(twoImages(1, 0))) writeFileSync(join(folder, name), bytes);
    const seen = new Set();
    const run = async (name, input) => {
      seen.add(`${await greysOf(path)} among ${readdirSync(join(folder, 'out')).length} files`);
      return tasks[name](input);
    };
    await bake(folder, 'scene.gltf', { threads: { size: 1, run } });
    expect([[...seen], await greysOf(path)]).toEqual([
      ['10,60 among 5 files', '10,60 among 6 files'],
      [60, 10],
    ]);
  });

  describe('as version 0.1.0 left it', () => {
    const copy = () => {
      const files = Object.entries(snapshot(releasedFiles)).map(([name, text]) => [name, Buffer.from(text, 'base64')]);
      return folderWith(Object.fromEntries(files));
    };
    const moveNode = (folder) => {
      const { json } = readScene(join(folder, 'source/scene.gltf'));
      json.nodes[0].translation = [1, 2, 3];
      writeFileSync(join(folder, 'source/scene.gltf'), JSON.stringify(json));
    };
    const repaint = (folder) => {
      for (const name of ['ramp.png', 'leaves.png']) writeFileSync(join(folder, 'source', name), PNGS[0]);
    };

    test.each([
      ['nothing', () => {}],
      ['the scene', moveNode],
      ['the pictures', repaint],
    ])('is baked again without asking, with %s changed', async (_name, edit) => {
      const folder = copy();
      edit(folder);
      const { path, hasFailed } = await bake(folder, 'source/scene.gltf', { to: 'baked' });
      expect([hasFailed, await readScene(path).errors()]).toEqual([false, []]);
      expect(readdirSync(join(folder, 'baked')).filter((name) => /^scene\.(bin|\w+\.ktx2)$/.test(name))).toEqual([]);
    });

    test('is not replaced by another scene of that name', async () => {
      const folder = copy();
      cpSync(folderWith(twoImages(0, 1)), join(folder, 'other'), { recursive: true });
      await expect(bake(folder, 'other/scene.gltf', { to: 'baked' })).rejects.toThrow(NOT_OURS);
    });
  });
});
