import { expect, test } from 'vitest';
import { basisFile, gradientAt } from '../support/basis-files.js';
import { isFirefox } from '../support/browser.js';
import { psnr } from '../support/demo-page.js';
import { useBrowser } from '../support/gpu-test.js';
import { soak } from '../support/soak.js';
import { CAMERA } from '../support/squares.js';
import { greyLevels, imageOf } from '../support/texture-files.js';

const gpu = useBrowser();
const GREY = greyLevels(1024);
const PNG = await imageOf(512, 512, gradientAt).png().toBuffer();
const BASIS = await basisFile(256, 256, { isUASTC: true });

async function openThree(parameters) {
  const images = { 'a.ktx2': GREY, 'b.png': PNG, 'c.ktx2': BASIS };
  const demo = await gpu.squares(
    Object.keys(images).map((baseColor, index) => ({ baseColor, pixels: 80, at: [84 * index - 84, 0] })),
    images,
    { mode: 'hybrid', ...parameters },
  );
  await demo.settle();
  return demo;
}

test('the demo recovers from device loss by itself, twice, with its settings [long]', async () => {
  const demo = await openThree({ view: 'shaded' });
  await demo.command('ForceTexture a.ktx2 999');
  await demo.settle();
  const [levels, picture] = [await demo.levels(), await demo.picture()];
  for (const devices of [2, 3]) {
    await demo.run(() => {
      gpuSpy.devices.at(-1).destroy();
      return window.demo.settle();
    });
    expect([await demo.levels(), await demo.run(() => gpuSpy.devices.length)]).toEqual([levels, devices]);
    expect(psnr(await demo.picture(), picture)).toBe(Number.POSITIVE_INFINITY);
  }
});

test('an hour hidden, a resize and a canvas of no size change nothing for long [long]', async () => {
  const demo = await openThree();
  const [levels, { created }] = [await demo.levels('wantedLevel'), await demo.memory()];
  await demo.step(3600);
  await demo.settle();
  expect((await demo.memory()).created).toBe(created);
  await demo.run(
    () => Object.assign(document.querySelector('canvas').style, { display: 'none' }) && window.demo.settle(),
  );
  await demo.run(() => Object.assign(document.querySelector('canvas').style, { display: '' }) && undefined);
  await demo.page.setViewport({ width: 512, height: 512 });
  await demo.settle();
  expect(Object.values(await demo.levels('wantedLevel'))).toEqual(Object.values(levels).map((level) => level - 1));
  await expect(demo.setCamera({ ...CAMERA, position: [Number.NaN, 0, 0] })).rejects.toThrow(/three numbers/);
});

async function inLibrary(action, pageOptions) {
  const page = await gpu.library(pageOptions);
  return {
    result: await page.run(
      action,
      gpu.serve({ 'a.ktx2': GREY, 'b.png': PNG, 'c.ktx2': BASIS, 'stuck.ktx2': () => {} }),
    ),
    ...page,
  };
}

test('a NaN or an empty view leaves the last good one in force', async () => {
  const { result } = await inLibrary(async (folder) => {
    const host = await createHost();
    const texture = host.streamer.addTexture(mipstream.fileSource(`${folder}/a.ktx2`));
    const instances = new mipstream.MeshInstances();
    instances.add(
      { min: [-1, -1, -0.1], max: [1, 1, -0.1], uvDensities: [0.5] },
      host.streamer.addMaterial({ slots: [{ texture }] }),
    );
    host.streamer.addProvider(instances);
    await host.settle();
    const good = { position: [0, 0, 0], direction: [0, 0, -1], fovY: Math.PI / 2, width: 64, height: 64 };
    return [
      { position: [Number.NaN, 0, 0] },
      { direction: [0, 0, 0] },
      { fovY: Number.NaN },
      { width: 0, height: 0 },
    ].map((bad) => {
      host.streamer.update(Number.NaN, { ...good, ...bad });
      return [texture.wantedLevel, texture.shownLevel];
    });
  });
  expect(result).toEqual(Array(4).fill([0, 0]));
});

test('out of memory keeps the old texture, lowers the working budget, and is reported', async () => {
  const { result } = await inLibrary(async (folder) => {
    const host = await createHost();
    const texture = host.streamer.addTexture(mipstream.fileSource(`${folder}/a.ktx2`), { name: 'wall' });
    host.want(texture, 2);
    await host.settle();
    // The device has room for about 3 MiB.
    const pop = host.device.popErrorScope.bind(host.device);
    host.device.popErrorScope = () => {
      const error = gpuSpy.bytes > 3 * 2 ** 20 ? new GPUOutOfMemoryError('full') : null;
      return pop().then(() => error);
    };
    const old = texture.gpuTexture;
    host.want(texture, 0);
    await host.until(() => host.notices.length > 0);
    const keptOld = texture.gpuTexture === old && gpuSpy.live.has(old);
    host.update(2);
    await host.settle();
    const { workingBudgetBytes, reallocations } = host.streamer.statistics();
    return {
      keptOld,
      level: texture.residentLevel,
      notices: host.notices,
      failed: reallocations.failed,
      isLowered: workingBudgetBytes < 6 * 2 ** 20,
    };
  });
  expect(result).toEqual({
    keptOld: true,
    level: 1,
    failed: 1,
    isLowered: true,
    notices: [expect.stringMatching(/^wall: out of GPU memory/)],
  });
});

test.each(['crashes', 'is killed'])('the jobs of a worker that %s are run again [long]', async (death) => {
  const beforeLoad = `{
    const post = Worker.prototype.postMessage;
    window.jobs = 0;
    Worker.prototype.postMessage = function (message) {
      if (++window.jobs !== 2) return post.call(this, message);
      if (${death === 'crashes'}) setTimeout(() => this.dispatchEvent(new ErrorEvent('error', { message: 'boom' })));
      else this.terminate();
    };
  }`;
  const action = async (folder) => {
    const host = await createHost({ mode: 'full', maxLoadsInFlight: 1 });
    const textures = [1, 2].map(() => host.streamer.addTexture(mipstream.fileSource(`${folder}/b.png`)));
    await host.settle();
    return [window.jobs, ...textures.map((texture) => texture.error ?? texture.residentLevel)];
  };
  expect((await inLibrary(action, { beforeLoad })).result).toEqual([3, 0, 0]);
});

test('a texture that takes the id of a removed one gets neither its load nor its readback', async () => {
  const { result } = await inLibrary(async () => {
    const host = await createHost({ mode: 'feedback' });
    const { streamer, device } = host;
    const late = [];
    const source = (name, value, holds) => ({
      name,
      open: () => ({ width: 256, height: 256, format: 'r8unorm' }),
      load(first, end, signal) {
        const levels = Array.from({ length: end - first }, (_, index) =>
          new Uint8Array((256 >> (first + index)) ** 2).fill(value),
        );
        return holds ? new Promise((resolve) => late.push({ signal, finish: () => resolve(levels) })) : levels;
      },
    });
    const old = streamer.addTexture(source('old', 255, true));
    streamer.addMaterial({ slots: [{ texture: old }] });
    await host.until(() => late.length > 0);
    // Every pixel reports slot 0 of material 0 at the finest LOD.
    const encoder = device.createCommandEncoder();
    encoder
      .beginRenderPass({ colorAttachments: [{ ...streamer.feedbackAttachment(), clearValue: [255, 0, 0, 0] }] })
      .end();
    device.queue.submit([encoder.finish()]);
    streamer.readFeedback();
    streamer.removeTexture(old);
    const fresh = streamer.addTexture(source('fresh', 51, false));
    late[0].finish();
    await host.until(() => fresh.bytes > 0 && !streamer.statistics().readbackInFlight);
    return {
      aborted: late[0].signal.aborted,
      wanted: fresh.wantedLevel,
      value: Math.round(255 * (await host.readLevel(fresh, 2))[0]),
      live: gpuSpy.live.size,
    };
  });
  expect(result).toEqual({ aborted: true, wanted: 2, value: 51, live: 1 });
});

test('two streamers do not interfere, and destroy leaves no byte, buffer, worker or request', async () => {
  const { result, page } = await inLibrary(async (folder) => {
    const buffers = new Set();
    const [create, destroy] = [GPUDevice.prototype.createBuffer, GPUBuffer.prototype.destroy];
    GPUDevice.prototype.createBuffer = function (descriptor) {
      return [...buffers.add(create.call(this, descriptor))].at(-1);
    };
    GPUBuffer.prototype.destroy = function () {
      return buffers.delete(this) && destroy.call(this);
    };
    const hosts = [await createHost({ mode: 'full' }), await createHost({ budgetBytes: 2 ** 20 })];
    const textures = hosts.map(({ streamer }) =>
      ['b.png', 'c.ktx2'].map((name) => streamer.addTexture(mipstream.fileSource(`${folder}/${name}`))),
    );
    let signal;
    const spyingFetch = (url, init) => {
      signal = init.signal;
      return fetch(url, init);
    };
    hosts[0].streamer.addTexture(mipstream.fileSource(`${folder}/stuck.ktx2`, { fetch: spyingFetch }));
    hosts[1].want(textures[1][0], 0);
    hosts[1].update();
    await hosts[0].until(() => textures[0].every((texture) => texture.bytes > 0));
    hosts[0].streamer.destroy();
    await hosts[1].settle();
    const levels = textures[1].map((texture) => texture.residentLevel);
    hosts[1].streamer.destroy();
    return { levels, aborted: signal.aborted, bytes: gpuSpy.bytes, buffers: buffers.size };
  });
  expect(result).toEqual({ levels: [1, 2], aborted: true, bytes: 0, buffers: 0 });
  await expect.poll(() => page.workers().length, { timeout: 20_000 }).toBe(0);
});

// It measures the heap through Chrome's DevTools protocol.
test.skipIf(isFirefox)(
  'a short soak: scenes, budgets and every fault, within the budget and with nothing left over [long]',
  async () => {
    const result = await soak(gpu, 900);
    expect(result).toMatchObject({ overBudgetFrames: 0, gpuBytesAfter: result.gpuBytesBefore });
    expect(Math.min(...Object.values(result.injected))).toBeGreaterThan(0);
    expect(result.heapGrowthBytes).toBeLessThan(result.heapToleranceBytes);
  },
);
