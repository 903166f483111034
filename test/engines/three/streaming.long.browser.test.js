import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { MIB } from '../../../src/model/bytes.ts';
import { basisFile, gradientAt } from '../../support/basis-files.js';
import { folderWith, runMipstream } from '../../support/cli.js';
import { psnr } from '../../support/demo-page.js';
import { useBrowser } from '../../support/gpu-test.js';
import { hasSharedData } from '../../support/shared-data.js';
import { cameraAt, named, squaresScene } from '../../support/squares.js';
import { greyLevels, imageOf, levelOfGrey } from '../../support/texture-files.js';

const gpu = useBrowser();
const GREY = greyLevels(1024);
const UNLIT = { extensions: { KHR_materials_unlit: {} } };

async function openApp(scene, options, pageOptions) {
  const page = await gpu.page('/test/support/three.html', pageOptions);
  await page.run((url, appOptions) => createApp(url, appOptions), scene, options);
  const settle = () => page.run(() => app.settle().then(() => app.streaming?.streamer && app.levels()));
  return { ...page, settle };
}

function openSquares(squares, images, options, pageOptions) {
  const files = squaresScene(squares, images);
  const json = JSON.parse(files['scene.gltf']);
  json.extensionsUsed.push('KHR_materials_unlit');
  json.extensionsRequired = json.extensionsUsed;
  return openApp(`${gpu.serve({ ...files, 'scene.gltf': JSON.stringify(json) })}/scene.gltf`, options, pageOptions);
}

test.each([false, true])('feedback sees what is sampled, and not what is hidden (antialias: %s)', async (antialias) => {
  const close = { pixels: 50, uvScale: 1 / 32, depth: 2 };
  const squares = [
    { baseColor: 'wall.ktx2', pixels: 100, uvScale: 1 / 4, at: [-64, 0], material: UNLIT },
    { ...close, baseColor: 'hidden.ktx2', at: [-64, 0] },
    { baseColor: 'glass.ktx2', pixels: 100, at: [64, 0], material: { alphaMode: 'BLEND' } },
    { ...close, baseColor: 'through.ktx2', at: [64, 0] },
  ];
  const images = named(
    squares.map(({ baseColor }) => baseColor),
    GREY,
  );
  const page = await openSquares(squares, images, { streaming: { mode: 'feedback' }, renderer: { antialias } });
  expect(await page.settle()).toEqual({ 'wall.ktx2': 1, 'hidden.ktx2': 4, 'glass.ktx2': 3, 'through.ktx2': 0 });
  expect(levelOfGrey((await page.picture()).at(64, 128)[0])).toBeCloseTo(1.36, 0.7);
  // A moving camera gets the small pass, which must agree.
  const wanted = await page.run(async () => {
    for (let frame = 0; frame < 140; frame++) {
      app.camera.position.x = 1e-4 * frame;
      await app.frame(1 / 60, false);
    }
    return app.levels('wantedLevel');
  });
  expect(wanted).toEqual({ 'wall.ktx2': 1, 'hidden.ktx2': 4, 'glass.ktx2': 3, 'through.ktx2': 0 });
});

test('every map of the physical material reports with its own transform', async () => {
  const slots =
    `map normalMap roughnessMap metalnessMap aoMap emissiveMap alphaMap bumpMap lightMap clearcoatMap clearcoatNormalMap
    clearcoatRoughnessMap sheenColorMap sheenRoughnessMap specularColorMap specularIntensityMap iridescenceMap
    iridescenceThicknessMap anisotropyMap transmissionMap thicknessMap`.split(/\s+/);
  const squares = slots.map((slot) => ({ baseColor: `${slot}.ktx2`, pixels: 200 }));
  const page = await openSquares(
    squares,
    named(
      slots.map((slot) => `${slot}.ktx2`),
      GREY,
    ),
    { streaming: { mode: 'feedback' } },
  );
  const result = await page.run(async (slots) => {
    const maps = app.meshes.map(({ material }) => material.map);
    // Three materials, since a shader may have only 16 textures.
    const features = {
      clearcoat: 1,
      sheen: 1,
      iridescence: 1,
      anisotropy: 0.5,
      transmission: 0.5,
      thickness: 1,
      emissive: 0xffffff,
    };
    const materials = [0, 1, 2].map(() => new THREE.MeshPhysicalMaterial(features));
    for (const [index, slot] of slots.entries()) {
      maps[index].repeat.setScalar(2 ** -(index % 3));
      materials[Math.floor(index / 7)][slot] = maps[index];
    }
    for (const [index, mesh] of app.meshes.entries())
      Object.assign(mesh, { visible: index < 3, material: materials[index] ?? mesh.material });
    await app.settle();
    return Object.values(app.levels());
  }, slots);
  // Three's node materials never read an iridescenceMap, so its tail is enough.
  expect(result).toEqual(slots.map((slot, index) => (slot === 'iridescenceMap' ? 4 : 2 - (index % 3))));
});

test('levels fade in at the set rate, each texture by itself though they share a program', async () => {
  const squares = ['a.ktx2', 'b.ktx2'].map((baseColor, index) => ({
    baseColor,
    pixels: 100,
    uvScale: index ? 1 : 1 / 64,
    at: [128 * index - 64, 0],
    material: UNLIT,
  }));
  const page = await openSquares(squares, named(['a.ktx2', 'b.ktx2'], GREY), { streaming: { fadeRate: 2 } });
  await page.run(async () => {
    while (String(Object.values(app.levels())) !== '0,3') await app.frame(0);
  });
  const history = [];
  for (let step = 0; step < 4; step++) {
    await page.run(() => app.frame(0.375));
    const { at } = await page.picture();
    history.push(levelOfGrey(at(64, 128)[0]), levelOfGrey(at(192, 128)[0]));
  }
  expect(history).toEqual([3.25, 3.36, 2.5, 3.36, 1.75, 3.36, 1, 3.36].map((level) => expect.closeTo(level, 0.7)));
});

test('a mesh that is culled during a swap, and shares its material, shows the new texture; the budget holds', async () => {
  const squares = ['a.ktx2', 'b.ktx2'].map((baseColor, index) => ({
    baseColor,
    pixels: 256,
    uvScale: 1 / 4,
    at: [512 * index, 0],
    material: UNLIT,
  }));
  const page = await openSquares(squares, named(['a.ktx2', 'b.ktx2'], GREY), { streaming: { budgetBytes: 7.5 * MIB } });
  await page.run(() => app.scene.add(app.meshes[0].clone().translateX(8)) && undefined);
  for (const x of [0, 4, 8, 4, 0]) {
    await page.run((camera) => app.setCamera(camera), cameraAt(1, x));
    await page.settle();
    expect(levelOfGrey((await page.picture()).at(128, 128)[0])).toBeLessThan(0.1);
  }
  const { peak, created } = await page.memory();
  expect(peak).toBeLessThanOrEqual(7.5 * MIB);
  expect(created).toBeGreaterThan(10);
});

test.each(['feedback', 'distance'])(
  'in %s, instances count, and objects come and go; dispose frees everything',
  async (mode) => {
    const page = await openSquares(
      [{ baseColor: 'a.ktx2', pixels: 100 }],
      { 'a.ktx2': GREY },
      { streaming: { mode, orphanSeconds: 0 } },
    );
    const result = await page.run(async () => {
      const wanted = [];
      const look = () => app.settle().then(() => wanted.push(app.levels('wantedLevel')['a.ktx2']));
      const [mesh] = app.meshes;
      await look();
      const batch = new THREE.InstancedMesh(mesh.geometry, mesh.material, 2);
      batch.setMatrixAt(0, new THREE.Matrix4().makeTranslation(0, 0, -9));
      batch.setMatrixAt(1, new THREE.Matrix4().makeTranslation(0, 0, 0.75));
      app.scene.add(batch);
      await look();
      for (const object of [batch, mesh]) object.removeFromParent();
      await look();
      mesh.material.map.dispose();
      const afterMapDispose = gpuSpy.bytes;
      app.scene.add(mesh);
      await look();
      app.streaming.dispose();
      await app.frame();
      return { wanted, afterMapDispose, afterDispose: gpuSpy.bytes };
    });
    expect(result).toEqual({ wanted: [3, 1, 4, 3], afterMapDispose: 0, afterDispose: 0 });
    expect(page.page.workers()).toEqual([]);
  },
);

test('a cut-out and its shadow look as they do without mipstream, and no full-size image reaches the GPU', async () => {
  const fence = await imageOf(2048, 2048, (x) => [200, 160, 90, x & 512 ? 255 : 0])
    .png()
    .toBuffer();
  const squares = [
    { baseColor: 'fence.png', pixels: 100, material: { alphaMode: 'MASK', doubleSided: true } },
    { pixels: 256, depth: 1.5 },
  ];
  const beforeLoad = () => {
    const create = GPUDevice.prototype.createTexture;
    GPUDevice.prototype.createTexture = function (descriptor) {
      const texture = create.call(this, descriptor);
      window.widest = Math.max(window.widest ?? 0, texture.width);
      return texture;
    };
  };
  const results = [];
  for (const streaming of [{}, false]) {
    const page = await openSquares(squares, { 'fence.png': fence }, { streaming }, { beforeLoad });
    await page.run(() => {
      app.renderer.shadowMap.enabled =
        app.sun.castShadow =
        app.meshes[0].castShadow =
        app.meshes[1].receiveShadow =
          true;
      app.sun.position.set(0, 2, 1);
      Object.assign(app.sun.shadow.camera, { left: -1, right: 1, top: 2, bottom: -1 });
    });
    await page.settle();
    results.push({ picture: await page.picture(), widest: await page.run(() => window.widest) });
  }
  const [streamed, plain] = results;
  expect(streamed.picture.at(120, 226)[0]).toBeLessThan(streamed.picture.at(136, 226)[0] - 10);
  expect(psnr(streamed.picture, plain.picture)).toBeGreaterThan(38);
  expect([streamed.widest, plain.widest]).toEqual([512, 2048]);
});

test.skipIf(!hasSharedData)('a skinned mesh asks for what its pose shows', async () => {
  const page = await openApp('/data/models/Fox/Fox.gltf', { streaming: { mode: 'feedback' } });
  const seen = await page.run(async () => {
    app.setCamera({ position: [150, 40, 0], target: [0, 40, 0], fovY: 40 });
    const isSeen = () => app.settle().then(() => Object.values(app.levels('streamType')));
    const before = await isSeen();
    app.meshes[0].skeleton.bones[0].position.y += 1000;
    return [before, await isSeen()];
  });
  expect(seen).toEqual([['feedback'], ['none']]);
});

test('on WebGL a Basis scene shows, with no warning', async () => {
  const images = { 'a.ktx2': await basisFile(64, 64, { isUASTC: true }, () => [0, 255, 0, 255]) };
  const page = await openSquares([{ baseColor: 'a.ktx2', material: UNLIT }], images, {
    renderer: { forceWebGL: true },
  });
  await page.settle();
  expect((await page.picture()).at(128, 128)).toEqual([0, 255, 0].map((value) => expect.closeTo(value, -1.5)));
  expect(page.logs.filter((line) => line.includes('mipstream'))).toEqual([]);
});

test('a baked glTF opens in three.js without mipstream, and looks as its source does', async () => {
  const png = await imageOf(200, 200, gradientAt).png().toBuffer();
  const folder = folderWith(squaresScene([{ baseColor: 'a.png', occlusion: 'a.png', pixels: 220 }], { 'a.png': png }));
  expect((await runMipstream(folder, 'bake', 'scene.gltf', 'out', '--codec', 'etc1s')).stdout).toMatch(/ETC1S.*UASTC/s);
  const pictures = [];
  for (const path of [folder, join(folder, 'out')]) {
    const names = readdirSync(path).filter((name) => name !== 'out');
    const served = gpu.serve(Object.fromEntries(names.map((name) => [name, readFileSync(join(path, name))])));
    const page = await openApp(`${served}/scene.gltf`, { streaming: false });
    await page.settle();
    pictures.push(await page.picture());
  }
  expect(pictures[1].at(220, 128)[0] - pictures[1].at(40, 128)[0]).toBeGreaterThan(60);
  expect(psnr(...pictures)).toBeGreaterThan(36);
});

test('the example streams', async () => {
  const { page } = await gpu.page('/examples/three/index.html');
  await page.waitForFunction(() => gpuSpy.bytes > 2 ** 19 && /of 213 MiB/.test(document.body.textContent), {
    timeout: 120_000,
  });
  expect(await page.evaluate(() => gpuSpy.peak)).toBeLessThanOrEqual(64 * MIB);
});
