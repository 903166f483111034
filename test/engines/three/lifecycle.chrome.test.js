// What an app with mipstream does that plain three.js has no twin of. The maps are as in pictures.chrome.test.js.

import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import sharp from 'sharp';
import { describe, expect, inject, test } from 'vitest';
import { buildPages } from '../../support/build-pages.js';
import { psnr } from '../../support/demo-page.js';
import { snippetsOf } from '../../support/doc-snippets.js';
import { sendBytes } from '../../support/server.js';
import { named, squaresScene } from '../../support/squares.js';
import { imageOf } from '../../support/texture-files.js';
import { useThreePage } from '../../support/three-suite.js';

const { run, inApp, gpu } = useThreePage();

describe('an app with no loop', () => {
  test.each([true, false])('is asked for frames until it is sharp, and then for none (update: %s)', async (updates) => {
    const result = await inApp(
      `(app, sleep) => (${async (app, sleep, updates) => {
        let asked = 0;
        const draw = () => {
          if (updates) app.streaming.update(app.scene, app.camera);
          app.draw();
        };
        app.restartStreaming({ fadeRate: 30, onNeedsRender: () => ++asked && requestAnimationFrame(draw) });
        const map = await app.load();
        const mesh = app.square(map, { side: 4 });
        // It waits without reading `isSettled`, which would look at the scene on the adapter's behalf.
        const rest = async (level) => {
          draw();
          for (let waited = 0; app.levelOf(map, 'shownLevel') !== level && waited < 600; waited++) await sleep(50);
          for (let waited = 0; !app.streaming.streamer.isSettled && waited < 600; waited++) await sleep(50);
          await sleep(100);
          const before = asked;
          await sleep(400);
          return [app.levelOf(map, 'shownLevel'), app.streaming.streamer.isSettled, asked - before];
        };
        const steps = [asked, await rest(1)];
        mesh.scale.setScalar(2);
        return [...steps, await rest(0)];
      }})(app, sleep, ${updates})`,
    );
    expect(result).toEqual([0, [1, true, 0], [0, true, 0]]);
  });

  test('is asked for frames when only a uniform of a node has changed', async () => {
    const levels = await inApp(async (app, sleep) => {
      let askedAt = 0;
      const draw = () => {
        askedAt = performance.now();
        requestAnimationFrame(app.draw);
      };
      app.restartStreaming({ fadeRate: 0, mode: 'feedback', onNeedsRender: draw });
      const [map, zoom] = [await app.load(), TSL.uniform(1)];
      app.square(new THREE.MeshBasicNodeMaterial({ colorNode: TSL.texture(map, TSL.uv().div(zoom)) }));
      const seen = [];
      for (const [value, level] of [
        [1, 2],
        [4, 0],
      ]) {
        // The frame before leaves no sample due in the one that shows the change.
        await new Promise(requestAnimationFrame).then(app.draw);
        zoom.value = value;
        draw();
        for (let waited = 0; app.levelOf(map, 'shownLevel') !== level && waited < 300; waited++) await sleep(50);
        while (performance.now() - askedAt < 500) await sleep(50);
        seen.push(app.levelOf(map, 'shownLevel'));
      }
      return seen;
    });
    expect(levels).toEqual([2, 0]);
  });

  test('isSettled notices what has moved, before any frame shows it', async () => {
    const noticed = await inApp(async (app) => {
      const mesh = app.square(await app.load());
      const wall = app.square(new THREE.MeshBasicMaterial(), { x: 9 });
      const batch = new THREE.InstancedMesh(mesh.geometry, mesh.material, 2);
      app.scene.add(batch);
      const changes = {
        nothing() {},
        move: () => mesh.translateZ(0.1),
        scale: () => mesh.scale.setScalar(1.1),
        occluder: () => wall.translateX(-1),
        hide: () => Object.assign(wall, { visible: false }),
        add: () => app.square(mesh.material),
        repeat: () => mesh.material.map.repeat.setScalar(0.9),
        instance() {
          batch.setMatrixAt(1, new THREE.Matrix4().makeTranslation(0, 0, 0.2));
          batch.instanceMatrix.needsUpdate = true;
        },
        camera: () => app.camera.translateZ(0.1),
        roll: () => app.camera.rotateZ(0.1),
      };
      const names = [];
      for (const [name, change] of Object.entries(changes)) {
        await app.settle();
        change();
        if (!app.streaming.streamer.isSettled) names.push(name);
      }
      return names;
    });
    expect(noticed).toEqual(['move', 'scale', 'occluder', 'hide', 'add', 'repeat', 'instance', 'camera', 'roll']);
  });

  test('whenLoaded makes progress before any frame, and loads the view that update has named', async () => {
    const result = await inApp(
      async (app) => {
        const { streamer } = app.streaming;
        const loading = app.load();
        while (streamer.textures.length === 0) await new Promise((resolve) => setTimeout(resolve));
        const progress = [];
        const tails = await streamer.whenLoaded({ onProgress: (fraction) => progress.push(fraction) });
        const map = await loading;
        let callbacks = 0;
        app.square(map, { side: 4 }).onBeforeRender = () => callbacks++;
        app.streaming.update(app.scene, app.camera);
        const view = await streamer.whenLoaded();
        return [tails.complete, progress.at(-1), view.complete, app.levelOf(map, 'residentLevel'), callbacks];
      },
      { mode: 'feedback' },
    );
    expect(result).toEqual([true, 1, true, 1, 0]);
  });

  test('whenLoaded times out before any frame', async () => {
    const result = await inApp(async (app, sleep) => {
      app.restartStreaming({ fetch: () => new Promise(() => {}) });
      void app.load();
      await sleep(50);
      return app.streaming.streamer.whenLoaded({ timeoutSeconds: 0.2 });
    });
    expect(result).toEqual({ complete: false, overBudget: false });
  });
});

test('with waitForImages off, loadAsync resolves first, and the image on screen is asked for before those behind', async () => {
  const names = Array.from({ length: 12 }, (_, index) => `${index}.png`);
  const squares = names.map((baseColor, index) => ({ baseColor, pixels: 200, at: [index === 11 ? 0 : 5000, 0] }));
  const png = await imageOf(256, 256, (x) => [x, 0, 0, 255])
    .png()
    .toBuffer();
  const folder = gpu.serve(squaresScene(squares, named(names, png)));
  const { widthAtFirst, widthAtLast, asked } = await run(async (url) => {
    const app = await createTwin({ files: FILES });
    const asked = [];
    const { promise: isReleased, resolve: release } = Promise.withResolvers();
    const heldFetch = async (file, init) => {
      asked.push(String(file).split('/').pop());
      await isReleased;
      return fetch(file, init);
    };
    app.restartStreaming({ waitForImages: false, fetch: heldFetch });
    const { scene } = await app.gltfLoader().loadAsync(url);
    app.scene.add(scene);
    app.camera.position.z = 0;
    const { map } = scene.getObjectsByProperty('isMesh', true).at(-1).material;
    const widthAtFirst = map.image?.width ?? 0;
    for (let frame = 0; frame < 600 && !asked.includes('11.png'); frame++) await app.frame(1 / 60);
    const askedWhileHeld = [...asked];
    release();
    await app.settle();
    const result = { widthAtFirst, widthAtLast: map.image.width, asked: askedWhileHeld };
    await app.end();
    return result;
  }, `${folder}/scene.gltf`);
  expect([widthAtFirst, widthAtLast, asked.at(-1)]).toEqual([0, 256, '11.png']);
  expect(asked.length).toBeLessThanOrEqual(5);
});

describe('cost', () => {
  test("the app's own shaders are those of plain three.js, and no pipeline of the adapter's is compiled in a frame", async () => {
    const [plain, streamed] = await run(async () => {
      const { createShaderModule, createRenderPipeline } = GPUDevice.prototype;
      const results = [];
      for (const streaming of [false, {}]) {
        const result = { shaders: [], pipelines: 0 };
        const app = await createTwin({ files: FILES, streaming });
        const map = await app.load();
        app.renderer.initTexture(map);
        GPUDevice.prototype.createShaderModule = function (descriptor) {
          if (!descriptor.label.startsWith('mipstream')) result.shaders.push(descriptor.code);
          return createShaderModule.call(this, descriptor);
        };
        GPUDevice.prototype.createRenderPipeline = function (descriptor) {
          result.pipelines++;
          return createRenderPipeline.call(this, descriptor);
        };
        app.square(new THREE.MeshStandardMaterial({ map, emissiveMap: map }), { side: 4 });
        await app.settle();
        Object.assign(GPUDevice.prototype, { createShaderModule, createRenderPipeline });
        results.push({ ...result, level: app.levelOf(map, 'shownLevel') });
        await app.end();
      }
      return results;
    });
    expect(plain.shaders).toHaveLength(4);
    expect(streamed).toEqual({ ...plain, level: 1 });
  });

  test('a scene at rest draws no feedback, and an object that then moves is noticed within half a second', async () => {
    const result = await inApp(async (app) => {
      const map = await app.load();
      const mesh = app.square(map);
      await app.settle();
      app.streaming.streamer.refreshFeedback();
      await app.settle();
      const { drawIndexed } = GPURenderPassEncoder.prototype;
      let draws = 0;
      GPURenderPassEncoder.prototype.drawIndexed = function (...parts) {
        draws++;
        drawIndexed.apply(this, parts);
      };
      for (let frame = 0; frame < 20; frame++) await app.frame(0.1);
      GPURenderPassEncoder.prototype.drawIndexed = drawIndexed;
      const atRest = app.levelOf(map, 'streamType');
      mesh.scale.setScalar(4);
      for (let frame = 0; frame < 15; frame++) {
        await app.frame(1 / 30);
        await app.renderer.backend.device.queue.onSubmittedWorkDone();
      }
      return [draws, atRest, Math.floor(app.levelOf(map, 'sampledLod'))];
    });
    expect(result).toEqual([20, 'feedback', 0]);
  });

  test('of 50,000 instances, only those that move are sent again', async () => {
    const sent = await inApp(
      async (app) => {
        const map = await app.load();
        const count = 50_000;
        const batch = new THREE.InstancedMesh(new THREE.PlaneGeometry(), new THREE.MeshBasicMaterial({ map }), count);
        app.scene.add(batch.translateZ(9));
        await app.settle();
        const { setTransform } = MeshInstances.prototype;
        let calls = 0;
        MeshInstances.prototype.setTransform = function (...parts) {
          calls++;
          setTransform.apply(this, parts);
        };
        for (let frame = 0; frame < 5; frame++) await app.frame();
        const atRest = calls;
        batch.setMatrixAt(count - 1, new THREE.Matrix4().makeScale(4, 4, 1).setPosition(0, 0, -9));
        batch.instanceMatrix.needsUpdate = true;
        await app.settle();
        MeshInstances.prototype.setTransform = setTransform;
        return [atRest, calls, app.levelOf(map)];
      },
      { mode: 'distance' },
    );
    expect(sent).toEqual([0, 1, 1]);
  });

  test('a sweep that is spread over frames keeps its camera, so a picture on a wall is never lost', async () => {
    const types = await inApp(
      async (app) => {
        const map = await app.load();
        app.square(map, { z: 0.001 }).renderOrder = -1;
        for (let wall = 0; wall < 8; wall++) app.square(new THREE.MeshBasicMaterial(), { side: 20 });
        app.camera.position.z = 3;
        await app.settle();
        const seen = new Set();
        for (let frame = 0; frame < 90; frame++) {
          app.camera.position.z -= 0.02;
          await app.frame(1 / 60);
          await app.renderer.backend.device.queue.onSubmittedWorkDone();
          seen.add(app.levelOf(map, 'streamType'));
        }
        return [[...seen], app.levelOf(map, 'sampledLod') < 3];
      },
      { mode: 'feedback' },
    );
    expect(types).toEqual([['feedback'], true]);
  });
});

describe('what it says', () => {
  test('the statistics count the maps that do not stream', async () => {
    const served = await run(() => FILES);
    // They count all of a device's textures, and the other tests share one.
    const page = await gpu.page('/test/support/three.html');
    const bytes = await page.run(async (files) => {
      const app = await createTwin({ files, streaming: {} });
      const plain = (name) => new THREE.TextureLoader().loadAsync(app.url(name));
      app.square(new THREE.MeshStandardMaterial({ map: await app.load(), aoMap: await plain('other.png') }));
      app.square(new THREE.MeshBasicNodeMaterial({ colorNode: TSL.texture(await plain('ramp.png')) }));
      await app.settle();
      return app.streaming.streamer.statistics().unstreamedBytes;
    }, served);
    // The whole chains of a 512² and a 256² in RGBA8.
    expect(bytes).toBe((4 * (4 ** 10 - 1)) / 3 + (4 * (4 ** 9 - 1)) / 3);
  });

  test('a map that streams whole is named once, and one that is baked while blurred is warned of', async () => {
    const notices = await inApp(async (app) => {
      const heard = [];
      app.restartStreaming({ onNotice: (notice) => heard.push(notice) });
      app.scene.background = await app.load('other.png');
      const room = new THREE.Scene();
      app.square(await app.load(), { parent: room });
      app.renderer.setRenderTarget(new THREE.RenderTarget(512, 512));
      app.renderer.render(room, app.camera);
      app.renderer.setRenderTarget(null);
      await app.settle();
      return heard;
    });
    expect(notices).toEqual([
      { severity: 'info', message: expect.stringMatching(/other\.png asks for every level/) },
      { severity: 'warning', message: expect.stringMatching(/detail\.png was drawn once into a render target/) },
    ]);
  });

  test('a material whose feedback does not compile gets its maps whole, and one warning', async () => {
    const result = await inApp(async (app) => {
      const heard = [];
      app.restartStreaming({ onNotice: (notice) => heard.push(notice) });
      const map = await app.load();
      const clash = TSL.wgslFn('fn mipstreamHash(at: vec2f) -> vec2f { return at; }');
      app.square(new THREE.MeshBasicNodeMaterial({ name: 'odd', colorNode: TSL.texture(map, clash(TSL.uv())) }));
      await app.settle();
      return [heard, app.levelOf(map, 'shownLevel')];
    });
    expect(result).toEqual([[{ severity: 'warning', message: expect.stringMatching(/odd can give no feedback/) }], 0]);
  });

  test('loadTexture rejects with the file and the cause, and keeps nothing', async () => {
    const result = await inApp(async (app) => {
      app.restartStreaming({ onNotice() {} });
      return [await app.load('absent.png').catch(String), app.streaming.streamer.textures.length];
    });
    expect(result).toEqual([expect.stringMatching(/absent\.png.*404/), 0]);
  });

  test("getDependency gives a KTX2's map, with no KTX2Loader, and it can be exported", async () => {
    const result = await inApp(async (app) => {
      const { scene, parser } = await app.gltfLoader().loadAsync(app.url('ramp.gltf'));
      const map = await parser.getDependency('texture', 0);
      const json = await app.streaming.withImages(scene, () => new GLTFExporter().parseAsync(scene));
      return [map === scene.children[0].material.map, map.image, json.images[0].uri];
    });
    const image = sharp(Buffer.from(result.pop().split(',')[1], 'base64'));
    const { data, info } = await image.raw().toBuffer({ resolveWithObject: true });
    expect(result).toEqual([true, { width: 256, height: 256 }]);
    expect([info.width, data[info.channels * (200 * 256 + 9)]]).toEqual([256, expect.closeTo(100, -1.3)]);
  });
});

test('a map in a node fades at the set rate, under a contextNode', async () => {
  const greys = await inApp(
    async (app) => {
      const map = await app.load('grey.ktx2');
      const colorNode = TSL.texture(map, TSL.uv().div(8));
      app.square(new THREE.MeshBasicNodeMaterial({ colorNode, contextNode: TSL.context({ unused: true }) }));
      while (app.levelOf(map, 'residentLevel') > 0) await app.frame(0);
      const seen = [];
      for (let step = 0; step < 3; step++) {
        await app.frame(0.5);
        seen.push((await app.picture())[3 * (96 * 48 + 48)]);
      }
      return seen;
    },
    { fadeRate: 2 },
  );
  // The grey of level n is 30 + 20 n.
  expect(greys).toEqual([70, 50, 30].map((grey) => expect.closeTo(grey, -0.5)));
});

// It is built here, with the release that is installed as `three`.
describe.skipIf(inject('threeRelease'))('React Three Fiber [long]', () => {
  let example;
  async function serveExample() {
    const { folder, remove } = await buildPages(['examples/react/index.html'], false, { alone: true, minify: false });
    for (const name of readdirSync(folder, { recursive: true }).filter((each) => /\.\w+$/.test(each))) {
      const type = { html: 'text/html', js: 'text/javascript' }[name.split('.').pop()] ?? 'application/wasm';
      const bytes = readFileSync(join(folder, name));
      gpu.server.files.set(`/react/${name}`, (request, response) =>
        sendBytes(request, response, bytes, { 'Content-Type': type }),
      );
    }
    remove();
    return '/react/examples/react/index.html';
  }

  test("the docs' recipe is the example's", () => {
    const recipe = readFileSync(new URL('../../../examples/react/streaming.tsx', import.meta.url), 'utf8');
    expect(snippetsOf('tsx').map(({ code }) => code)).toEqual([recipe]);
  });

  test.each(['drei', 'fiber'])(
    "with %s's loader, it sharpens on demand, rests, and survives a remount",
    async (loader) => {
      example ??= serveExample();
      const scene = `${await run(() => FILES)}/square.gltf`;
      const { page, picture, logs } = await gpu.page(`${await example}?loader=${loader}&scene=${scene}`);
      const rest = async (devices) => {
        await page.waitForFunction((count) => gpuSpy.devices.length === count && gpuSpy.bytes > 2 ** 20, {}, devices);
        const readout = () => page.$eval('output', ({ textContent }) => textContent);
        for (let before; before !== (await readout()); await new Promise((resolve) => setTimeout(resolve, 1000)))
          before = await readout();
        await page.$eval('p', (panel) => Object.assign(panel.style, { opacity: 0 }) && undefined);
        return picture();
      };
      const first = await rest(1);
      await page.click('button');
      const second = await rest(2);
      expect(new Set(first.data).size).toBeGreaterThan(150);
      expect(psnr(first, second)).toBeGreaterThan(50);
      expect(await page.evaluate(() => [gpuSpy.live.size, gpuSpy.bytes])).toEqual([1, (4 * (4 ** 10 - 1)) / 3]);
      expect(logs.filter((line) => /mipstream|Device/.test(line))).toEqual([]);
    },
  );
});
