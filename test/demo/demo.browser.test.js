import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { expect, onTestFinished, test } from 'vitest';
import { MIB } from '../../src/model/bytes.ts';
import { isFirefox } from '../support/browser.js';
import { projectRoot } from '../support/build-pages.js';
import { folderWith } from '../support/cli.js';
import { cameraParameter, psnr } from '../support/demo-page.js';
import { useBrowser } from '../support/gpu-test.js';
import { sendBytes } from '../support/server.js';
import { hasSharedData, SPONZA, sponzaViews } from '../support/shared-data.js';
import { CAMERA, squaresScene } from '../support/squares.js';
import { greyLevels } from '../support/texture-files.js';

const gpu = useBrowser();
const SMALL = { width: 320, height: 180 };

/** A scene on disk whose texture is in a neighbouring folder. */
function sceneOnDisk() {
  const image = '../maps/grey é.ktx2';
  const files = {
    ...squaresScene([{ baseColor: image, pixels: 200 }], { [image]: greyLevels(1024) }),
    'secret.txt': 'no',
  };
  return {
    image,
    folder: folderWith(Object.fromEntries(Object.entries(files).map(([name, bytes]) => [`model/${name}`, bytes]))),
  };
}

test('the default scene is over 4 GiB in 300 or more textures, and is sharp within 256 MiB [long]', async () => {
  const demo = await gpu.demo({}, SMALL);
  await demo.settle();
  const textures = await demo.textures();
  expect(new Set(textures.map(({ name }) => name)).size).toBeGreaterThanOrEqual(300);
  expect(textures.reduce((sum, { width, height }) => sum + 4 * width * height, 0)).toBeGreaterThan(4096 * MIB);
  expect(textures.filter(({ error, residentLevel, wantedLevel }) => error || residentLevel > wantedLevel)).toEqual([]);
  expect((await demo.memory()).peak).toBeLessThanOrEqual(256 * MIB);
});

test('the large gallery refuses mode=full; the small one streams to the picture of it [long]', async () => {
  await expect((await gpu.demo({ mode: 'full' })).ready()).rejects.toThrow(/gallery-small/);
  const pictures = [];
  for (const mode of ['full', 'hybrid']) {
    const demo = await gpu.demo({ scene: 'gallery-small', mode }, SMALL);
    await demo.settle();
    pictures.push(await demo.picture());
  }
  expect(psnr(...pictures)).toBeGreaterThanOrEqual(45);
});

// Five views at 1280×720 would take too much of the Firefox run's time.
test.skipIf(!hasSharedData || isFirefox)(
  'feedback wants exactly the limit of each Sponza view, and a tour stays within 64 MiB [long]',
  async () => {
    const demo = await gpu.demo(
      { scene: SPONZA, mode: 'feedback', anisotropy: 1, budget: 64, view: 'albedo' },
      { width: 1280, height: 720 },
    );
    for (const { camera, limitMiB } of sponzaViews()) {
      await demo.setCamera(camera);
      await demo.settle();
      const wanted = (await demo.textures()).reduce(
        (sum, { width, height, wantedLevel }) => sum + (16 / 3) * (width >> wantedLevel) * (height >> wantedLevel),
        0,
      );
      expect(Math.abs(wanted / MIB / limitMiB - 1)).toBeLessThan(0.05);
    }
    expect((await demo.memory()).peak).toBeLessThanOrEqual(64 * MIB);
  },
);

test('there is a picture, and progress, before the textures arrive', async () => {
  let release;
  const released = new Promise((resolve) => {
    release = resolve;
  });
  const images = {
    'slow.ktx2': (request, response) => released.then(() => sendBytes(request, response, greyLevels(64))),
  };
  const demo = await gpu.squares(
    [{ baseColor: 'slow.ktx2', pixels: 900 }],
    images,
    { gui: 1 },
    { width: 900, height: 400 },
  );
  await demo.page.waitForFunction(() =>
    document.querySelector('#progress:not([hidden])')?.textContent.includes('0 of 1'),
  );
  expect((await demo.picture()).at(450, 200)).toEqual([170, 170, 170]);
  release();
  await demo.ready();
  expect((await demo.picture()).at(450, 200)).toEqual([30, 30, 30]);
});

test('no panel or notice covers another, or leaves the window, on a desktop, at 800 pixels or on a phone [long]', async () => {
  const images = { 'a.ktx2': greyLevels(64), 'a file that is not there.png': undefined };
  const squares = Object.keys(images).map((baseColor) => ({ baseColor }));
  for (const size of [
    { width: 1280, height: 720 },
    { width: 800, height: 600 },
    { width: 375, height: 667 },
  ]) {
    const demo = await gpu.squares(squares, images, { gui: 1 }, size);
    await demo.ready();
    const boxes = await demo.page.$$eval('>>> :is(#readout, #notices, #dock)', (parts) =>
      parts.map((part) => part.getBoundingClientRect().toJSON()),
    );
    const overlap = (a, b) => a.left < b.right && b.left < a.right && a.top < b.bottom && b.top < a.bottom;
    const isInside = ({ left, top, right, bottom }) =>
      left >= 0 && top >= 0 && right <= size.width && bottom <= size.height;
    expect(
      boxes.map((box) => [box.height > 0, isInside(box), boxes.filter((other) => overlap(box, other)).length]),
    ).toEqual(Array(3).fill([true, true, 1]));
  }
});

test('without WebGPU the page says what to do', async () => {
  const demo = await gpu.demo({}, { beforeLoad: () => delete Navigator.prototype.gpu });
  await expect(demo.ready()).rejects.toThrow(/needs WebGPU/);
  expect(await demo.run(() => document.body.textContent)).toMatch(/WebGPU is not available.*current Chrome/s);
});

test('a scene that cannot open is named, and a bad parameter is named and ignored', async () => {
  const demo = await gpu.demo({ scene: '/nowhere.gltf', budget: 'lots' });
  await expect(demo.ready()).rejects.toThrow(/nowhere\.gltf.*404/);
  expect(demo.logs.join()).toMatch(/budget=lots is ignored/);
});

// Only Chrome's protocol can drop files.
test.skipIf(isFirefox)('a dropped folder opens, with its textures [long]', async () => {
  const { folder, image } = sceneOnDisk();
  const demo = await gpu.squares([{}], {}, { gui: 1 }, { width: 900, height: 400 });
  await demo.ready();
  const session = await demo.page.createCDPSession();
  for (const type of ['dragEnter', 'dragOver', 'drop']) {
    await session.send('Input.dispatchDragEvent', {
      type,
      x: 450,
      y: 300,
      data: { items: [], files: [folder], dragOperationsMask: 1 },
    });
  }
  await demo.page.waitForFunction(() => demo.textures().length === 1);
  await demo.settle();
  // Framed by its diagonal, the square is about 270 pixels high.
  expect(await demo.textures()).toMatchObject([{ name: image, width: 1024, residentLevel: 1 }]);
});

test('the keyboard and the pointer move the camera, and the address follows [long]', async () => {
  const demo = await gpu.squares([{}], {}, { gui: 1 }, { width: 900, height: 400 });
  await demo.ready();
  const cameraOnceMoved = async (before) => {
    await demo.page.waitForFunction(
      (old) => new URLSearchParams(location.search).get('camera') !== old,
      {},
      before.join(),
    );
    return new URL(demo.page.url()).searchParams.get('camera').split(',').map(Number);
  };
  await demo.page.keyboard.down('KeyW');
  await demo.step(0.1);
  await demo.page.keyboard.up('KeyW');
  const walked = await cameraOnceMoved([0, 0, 0, 0, 0, -1, 90]);
  expect(walked[2]).toBeLessThan(0);
  await demo.page.mouse.move(400, 150);
  await demo.page.mouse.down();
  await demo.page.mouse.move(500, 150);
  const orbited = await cameraOnceMoved(walked);
  expect(orbited[0]).toBeLessThan(-0.1);
  expect(orbited.slice(3)).toEqual(walked.slice(3));
});

test('npm start serves a local scene with its neighbouring folders, and no other file [long]', async () => {
  const { folder, image } = sceneOnDisk();
  const env = { ...process.env, INIT_CWD: folder, NODE_ENV: 'development' };
  const server = spawn(process.execPath, ['--import', 'tsx', 'scripts/start.ts', 'model/scene.gltf', '--port', '0'], {
    cwd: projectRoot,
    env,
  });
  onTestFinished(() => server.kill());
  let output = '';
  while (!/http\S+\n/.test(output)) output += (await once(server.stdout, 'data'))[0];
  const url = new URL(output.match(/http\S+/)[0]);
  const scene = url.searchParams.get('scene');
  const demo = await gpu.demo({ base: url.origin, scene, camera: cameraParameter(CAMERA) });
  await demo.settle();
  expect(await demo.levels()).toEqual({ [image]: 2 });
  expect((await fetch(new URL(scene.replace('scene.gltf', 'secret.txt'), url))).status).toBe(404);
});
