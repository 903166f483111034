// What is left is counted from outside: by weak references to each blob and pipeline, and by the calls to WebGPU.
import { describe, expect, test, vi } from 'vitest';
import { collectGarbage, watchObjects } from '../support/collector.js';
import { useEngines } from '../support/engine-suite.js';
import { ENGINES } from '../support/hosts.js';
import { squaresScene } from '../support/squares.js';
import { greyLevels, imageOf } from '../support/texture-files.js';
import { detailAt } from '../support/three-suite.js';

const { gpu, open } = useEngines();
const detail = await imageOf(512, 512, detailAt(1)).png().toBuffer();
const NOTHING = { fileBytes: 0, gpuBytes: 0, watched: 0 };
const SQUARES = [{ baseColor: 'a.png', uvScale: 0.25 }];
const filesOf = (options) => squaresScene(SQUARES, { 'a.png': detail }, options);

async function openWatched(engine, options) {
  const page = await open(engine, options);
  await page.run(watchObjects);
  return page;
}

async function leftOverIn(page) {
  await collectGarbage(page);
  return page.run(() => leftOver());
}

describe.each(ENGINES)('%s', (engine) => {
  test.each([
    ['a GLB', 'scene.glb', { embedImages: true }],
    ['a glTF [long]', 'scene.gltf', {}],
  ])('what is disposed of is freed, and the statistics say so: %s', async (_name, file, options) => {
    const page = await openWatched(engine);
    await page.run(
      async (url) => {
        window.dispose = await app.loadGltf(url);
        await app.settle();
        watch(app.streaming.streamer.textures[0]);
      },
      `${gpu.serve(filesOf(options))}/${file}`,
    );
    const reported = () =>
      page.run(() => {
        const { memory, residentBytes } = app.streaming.streamer.statistics();
        return { fileBytes: memory.fileBytes, gpuBytes: residentBytes };
      });
    expect(await leftOverIn(page)).toEqual({ ...(await reported()), watched: 1 });
    expect((await reported()).fileBytes).toBe(detail.length);

    await page.run(async () => {
      dispose();
      window.dispose = undefined;
      await app.flushCaches?.();
      await app.settle();
    });
    expect(await leftOverIn(page)).toEqual(NOTHING);
    expect(await reported()).toEqual({ fileBytes: 0, gpuBytes: 0 });
  });

  test.each([true, false])(
    'a load that fails holds nothing, and ends its requests (waitForImages: %s) [long]',
    async (waitForImages) => {
      const files = squaresScene([...SQUARES, { baseColor: 'slow.png' }], { 'a.png': detail, 'slow.png': detail });
      let underWay = 0;
      files['slow.png'] = (_request, response) => {
        underWay++;
        response.on('close', () => underWay--).writeHead(200, { 'Content-Length': detail.length });
        response.write(detail.subarray(0, 100));
      };
      files['scene.bin'] = (_request, response) => setTimeout(() => response.writeHead(404).end(), 1000);
      const page = await openWatched(engine, { streaming: { waitForImages } });
      const outcome = await page.run(
        (url) =>
          app.loadGltf(url).then(
            () => 'loaded',
            () => 'failed',
          ),
        `${gpu.serve(files)}/scene.gltf`,
      );
      expect(outcome).toBe('failed');
      await page.run(() => new Promise((resolve) => setTimeout(resolve, 300)).then(() => app.settle()));
      expect(await page.run(() => ({ levels: app.levels(), bytes: gpuSpy.bytes }))).toEqual({ levels: {}, bytes: 0 });
      await vi.waitFor(() => expect(underWay).toBe(0), 3000);
      expect(await leftOverIn(page)).toEqual(NOTHING);
    },
  );

  test('streamers that come and go leave nothing, however many there have been [long]', async () => {
    const page = await openWatched(engine);
    const url = `${gpu.serve(filesOf({ embedImages: true }))}/scene.glb`;
    const cycle = async (count) => {
      await page.run(
        async (url, count) => {
          for (let round = 0; round < count; round++) {
            // Few have a model, since that takes a software GPU a second.
            const dispose = round === 0 ? await app.loadGltf(url) : undefined;
            await (dispose ? app.settle() : app.frame());
            watch(app.streaming.streamer);
            app.stopStreaming();
            dispose?.();
            app.startStreaming();
          }
          await app.flushCaches?.();
        },
        url,
        count,
      );
      expect(await leftOverIn(page)).toEqual(NOTHING);
      return collectGarbage(page);
    };
    const before = await cycle(20);
    const after = await cycle(150);
    // Each once left 3 MiB. The engine's own caches and the compiler's take a little.
    expect((after - before) / 150).toBeLessThan(10_000);
    expect(await page.run(() => feedbackPipelines())).toBe(0);
  });

  test('a view that looks away from everything comes to rest, and wants only the tails [long]', async () => {
    const page = await open(engine, { streaming: { mode: 'feedback' } });
    const levels = await page.run(
      async (url) => {
        await app.settle();
        await app.loadGltf(url);
        await app.settle();
        const facing = app.levels();
        app.look({ position: [0, 0, 0], target: [0, 0, 1], fovY: 90 });
        await app.settle();
        return [facing, app.levels()];
      },
      `${gpu.serve(filesOf())}/scene.gltf`,
    );
    expect(levels).toEqual([{ 'a.png': 0 }, { 'a.png': 3 }]);
  });
});

test('in three.js, a map or a scene that the app drops is freed with no call of dispose [long]', async () => {
  const page = await openWatched('three');
  await page.run(
    async (url) => {
      watch(await app.loadTexture(url));
      app.nameOtherScene(watch);
      await app.addPicture(url).then(() => app.settle());
      for (let frame = 0; frame < 8; frame++) await app.frame();
      for (const mesh of app.meshes()) mesh.removeFromParent().material.map.dispose();
    },
    `${gpu.serve({ 'a.png': detail })}/a.png`,
  );
  await collectGarbage(page);
  await page.run(() => app.settle());
  expect(await leftOverIn(page)).toEqual(NOTHING);
});

describe('a plain WebGPU app', () => {
  async function inApp(options, use) {
    const page = await gpu.page('/test/support/webgpu.html');
    await page.run(watchObjects);
    const url = `${gpu.serve({ 'grey.ktx2': greyLevels(1024) })}/grey.ktx2`;
    await page.run(
      async (...parts) => void Object.assign(window, { app: await createWebGPUApp(...parts) }),
      url,
      options,
    );
    return { page, result: await page.run(use) };
  }

  test('a texture and a pipeline that it drops are freed', async () => {
    const { page, result } = await inApp({}, async () => {
      await app.add('wall', { uvScale: 0.05 });
      await app.settle();
      const [{ texture, pipeline }] = app.squares.splice(0);
      for (const each of [texture, pipeline, app.streaming.textureOf(texture)]) watch(each);
      return { hasLevels: gpuSpy.bytes > 2 ** 22, pipelines: feedbackPipelines() };
    });
    expect(result).toEqual({ hasLevels: true, pipelines: 1 });
    await page.run(() => app.frame());
    await collectGarbage(page);
    await page.run(() => app.settle());
    expect(await leftOverIn(page)).toEqual(NOTHING);
    expect(await page.run(() => feedbackPipelines())).toBe(0);
  });

  test('encoders that are never submitted do not take it over the budget', async () => {
    const budgetBytes = 8 * 2 ** 20;
    const { page, result } = await inApp({ budgetBytes, fadeRate: 0 }, async () => {
      for (const x of [0, 4]) await app.add(`at ${x}`, { x, uvScale: 0.05 });
      const seen = new Set();
      for (let turn = 0; turn < 4; turn++) {
        app.sideways = 4 * (turn % 2);
        const { texture } = app.squares[turn % 2];
        do {
          app.encode();
          await app.frame();
        } while (app.streaming.textureOf(texture).residentLevel > 0);
        seen.add(gpuSpy.created);
      }
      return seen.size;
    });
    expect(result).toBe(4);
    expect((await page.memory()).peak).toBeLessThanOrEqual(budgetBytes);
  });
});
