// Feedback as a pass of its own: what it spares the main pass, and hosts with several views or no loop.
import { expect, test } from 'vitest';
import { useBrowser } from '../../support/gpu-test.js';
import { cameraAt, named } from '../../support/squares.js';
import { greyLevels } from '../../support/texture-files.js';

const gpu = useBrowser();

/** Notes the code of each module, the modules behind each pipeline, and what each render pass draws with. */
function spyOnPipelines() {
  window.seen = { modules: [], stalls: 0, passes: [] };
  const [codes, sizes] = [new WeakMap(), new WeakMap()];
  const wrap = (prototype, name, after) => {
    const original = prototype[name];
    prototype[name] = function (...args) {
      const result = original.apply(this, args);
      after(result, args[0], this);
      return result;
    };
  };
  const noteCode = (pipeline, { vertex }) => codes.set(pipeline, codes.get(vertex.module));
  wrap(
    GPUDevice.prototype,
    'createShaderModule',
    (module, { code }) => seen.modules.push(code) && codes.set(module, code),
  );
  wrap(
    GPUDevice.prototype,
    'createRenderPipeline',
    (pipeline, descriptor) => noteCode(pipeline, descriptor) && seen.stalls++,
  );
  wrap(GPUDevice.prototype, 'createRenderPipelineAsync', (made, descriptor) =>
    made.then((pipeline) => noteCode(pipeline, descriptor)),
  );
  wrap(GPUTexture.prototype, 'createView', (view, _descriptor, texture) => sizes.set(view, texture.width));
  wrap(GPUCommandEncoder.prototype, 'beginRenderPass', (pass, { depthStencilAttachment }) => {
    pass.note = { width: sizes.get(depthStencilAttachment?.view), usesLibrary: false };
    seen.passes.push(pass.note);
  });
  wrap(GPURenderPassEncoder.prototype, 'setPipeline', (_nothing, pipeline, pass) => {
    pass.note.usesLibrary ||= /mipstream/i.test(codes.get(pipeline));
  });
}

const SQUARES = [
  { baseColor: 'wall.ktx2', pixels: 200, depth: 2 },
  { baseColor: 'glass.ktx2', pixels: 100, material: { alphaMode: 'BLEND' } },
];
const IMAGES = named(['wall.ktx2', 'glass.ktx2'], greyLevels(1024));

test('mode=full compiles none of the library’s WGSL', async () => {
  const demo = await gpu.squares(SQUARES, IMAGES, { mode: 'full', view: 'shaded' }, { beforeLoad: spyOnPipelines });
  await demo.settle();
  const { modules } = await demo.run(() => seen);
  expect([modules.length > 2, modules.filter((code) => /mipstream/i.test(code))]).toEqual([true, []]);
});

test('while levels load and fade, only small passes run the library’s code, and no frame compiles', async () => {
  const demo = await gpu.squares(SQUARES, IMAGES, { mode: 'hybrid' }, { beforeLoad: spyOnPipelines });
  await demo.settle();
  const cameras = Array.from({ length: 40 }, (_, frame) => cameraAt(0.99 - frame / 70));
  const { stalls, passes, faded } = await demo.run(async (cameras) => {
    Object.assign(seen, { stalls: 0, passes: [], faded: false });
    for (const camera of cameras) {
      demo.setCamera(camera);
      await demo.step(1 / 60);
      seen.faded ||= demo.textures().some(({ shownLevel }) => shownLevel % 1 > 0);
    }
    return seen;
  }, cameras);
  const widths = new Set(passes.filter(({ usesLibrary }) => usesLibrary).map(({ width }) => width));
  // A quarter of 256, and a pixel for the jitter.
  expect([stalls, faded, [...widths]]).toEqual([0, true, [65]]);
});

/** Puts `createSweepHost` in the page: one 1024² texture, drawn over each view at that view's `uvs`, a 2×2 matrix. */
function installHost() {
  window.createSweepHost = async (options, slot = {}, constants = { mipstreamSeparatePass: 1 }) => {
    const device = await requestDevice();
    const streamer = new mipstream.TextureStreamer(device, { mode: 'feedback', ...options });
    const texture = streamer.addTexture({
      name: 'blank',
      open: () => ({ width: 1024, height: 1024, format: 'r8unorm' }),
      async load(first, end) {
        await window.download;
        return Array.from({ length: end - first }, (_, index) => new Uint8Array((1024 >> (first + index)) ** 2));
      },
    });
    const material = streamer.addMaterial({ slots: [{ texture, ...slot }] });
    const pipelines = new Map();
    const pipelineFor = (uvs) => {
      const code = `${mipstream.samplingWgsl(0)}
        struct Point { @builtin(position) clip: vec4f, @location(0) uv: vec2f }
        @vertex fn cover(@builtin(vertex_index) index: u32) -> Point {
          let at = vec2f(f32(index & 1) * 2, f32(index & 2));
          return Point(vec4f(2 * at - 1, 0.5, 1), mat2x2f(${uvs}) * at);
        }
        @fragment fn report(point: Point) -> @location(0) vec2u {
          mipstreamBegin(${material.id}, point.clip);
          _ = mipstreamPrepare(0, dpdx(point.uv), dpdy(point.uv));
          return mipstreamFeedback();
        }`;
      const module = device.createShaderModule({ code });
      return device.createRenderPipeline({
        layout: device.createPipelineLayout({ bindGroupLayouts: [streamer.bindGroupLayout] }),
        vertex: { module },
        fragment: { module, targets: [{ format: mipstream.FEEDBACK_FORMAT }], constants },
        depthStencil: { format: 'depth32float', depthCompare: 'less', depthWriteEnabled: true },
      });
    };
    const frame = (views, seconds = 0.1) => {
      streamer.update(
        seconds,
        views.map((view) => ({ position: [0, 0, 0], direction: [0, 0, -1], fovY: 1, width: 64, height: 64, ...view })),
      );
      for (const { id: viewId, uvs } of views) {
        if (!pipelines.has(`${uvs}`)) pipelines.set(`${uvs}`, pipelineFor(uvs));
        const opaque = (pass, { from }) => {
          pass.setPipeline(pipelines.get(`${uvs}`));
          pass.setBindGroup(0, streamer.bindGroup);
          if (from === 0) pass.draw(3);
        };
        streamer.drawFeedback({ viewId, opaque });
      }
    };
    const settle = async (views) => {
      do {
        frame(views);
        await device.queue.onSubmittedWorkDone();
      } while (!streamer.isSettled);
    };
    return { streamer, texture, frame, settle };
  };
}

test('each view is read at its own size, and the finest wins until its view has gone', async () => {
  const page = await gpu.library({ beforeLoad: installHost });
  const lods = await page.run(async () => {
    const { texture, frame, settle } = await createSweepHost();
    const uvs = [0.75, 0, 0, 0.75];
    const [small, large] = [64, 256].map((side) => ({ id: `${side}`, width: side, height: side, uvs }));
    await settle([small, large]);
    const both = texture.sampledLod;
    frame([small], 3);
    return [both, texture.sampledLod];
  });
  // 768 texels across 256 pixels, and across 64.
  expect(lods).toEqual([3, 12].map((texels) => expect.closeTo(Math.log2(texels) - 1 / 32, 1)));
});

test('samples are right in a pipeline that has forgotten mipstreamSeparatePass', async () => {
  const page = await gpu.library({ beforeLoad: installHost });
  const lod = await page.run(async () => {
    const { texture, frame } = await createSweepHost({}, {}, {});
    // It keeps moving until the first, exact answer has run out.
    for (let step = 0; step < 70; step++) {
      frame([{ position: [step, 0, 0], width: 640, height: 640, uvs: [2, 0, 0, 2] }]);
      await gpuSpy.devices[0].queue.onSubmittedWorkDone();
    }
    return texture.sampledLod;
  });
  expect(lod).toBeCloseTo(Math.log2(2048 / 640) - 1 / 32, 1);
});

/** As a browser from before viewports could reach outside their target. */
function refuseOutsideViewports() {
  const { setViewport } = GPURenderPassEncoder.prototype;
  GPURenderPassEncoder.prototype.setViewport = function (x, y, width, ...rest) {
    setViewport.call(this, x, y, y < 0 ? -1 : width, ...rest);
  };
}

test.each([
  ['in bands', installHost, 3 * 2 ** 20],
  ['whole where the browser refuses bands', `(${installHost})(); (${refuseOutsideViewports})()`, 12 * 1280 * 720],
])('an exact sweep is drawn %s, and counts each pixel of each view once', async (_name, beforeLoad, mostBytes) => {
  const page = await gpu.library({ beforeLoad });
  const found = await page.run(async () => {
    const { streamer, frame } = await createSweepHost();
    const { createTexture } = GPUDevice.prototype;
    let targetBytes = 0;
    GPUDevice.prototype.createTexture = function (descriptor) {
      if (descriptor.format === 'rg32uint')
        targetBytes = Math.max(targetBytes, 12 * descriptor.size[0] * descriptor.size[1]);
      return createTexture.call(this, descriptor);
    };
    const views = [720, 701].map((height) => ({ id: `${height}`, width: 1280, height, uvs: [2, 0, 0, 1] }));
    const counts = [];
    // First all in one frame, and then, after a move, spread over several.
    for (const x of [0, 0.01]) {
      do {
        frame(
          views.map((view) => ({ ...view, position: [x, 0, 0] })),
          1 / 60,
        );
        await gpuSpy.devices[0].queue.onSubmittedWorkDone();
      } while (!streamer.isSettled);
      counts.push(views.map(({ id }) => streamer.loop.views.find(id).sightings.totalPixels[1]));
    }
    const { feedbackBytes } = streamer.statistics().memory;
    streamer.configure({ feedback: false });
    frame(views);
    return { counts, targetBytes, freedBytes: feedbackBytes - streamer.statistics().memory.feedbackBytes };
  });
  expect(found.counts).toEqual(Array(2).fill([1280 * 720, 1280 * 701]));
  expect(found.targetBytes).toBeLessThanOrEqual(mostBytes);
  // At rest only the samples' targets are left: an eighth each way, and a pixel for the jitter.
  expect(found.freedBytes).toBe(12 * 161 * (91 + 89));
});

test('a footprint of 4:1 at 45° is reported no coarser than Direct3D samples it', async () => {
  const page = await gpu.library({ beforeLoad: installHost });
  const lod = await page.run(async () => {
    const { texture, settle } = await createSweepHost({}, { maxAnisotropy: 8 });
    // The derivatives of an ellipse with axes of 17.6 and 4.4 texels, across 64 pixels of 1024 texels.
    const [major, minor] = [17.6, 4.4].map((texels) => texels / Math.SQRT2 / 16);
    await settle([{ uvs: [major, minor, major, -minor] }]);
    return texture.sampledLod;
  });
  // The minor axis gives 2.14. The area over the longer derivative would give 2.59.
  expect(lod).toBeCloseTo(Math.log2(4.4), 1);
});

test('onNeedsRender asks for frames until the picture is settled, but not during a download, nor after', async () => {
  const page = await gpu.library({ beforeLoad: installHost });
  const log = await page.run(async () => {
    const view = { uvs: [0.3, 0, 0, 0.3] };
    let [calls, finishDownload] = [0, undefined];
    window.download = new Promise((resolve) => {
      finishDownload = resolve;
    });
    const onNeedsRender = () =>
      requestAnimationFrame(() => {
        calls++;
        host.frame([view], 1 / 30);
      });
    const host = await createSweepHost({ onNeedsRender });
    const untilQuiet = async () => {
      for (let before = -1; calls !== before; ) {
        before = calls;
        await new Promise((resolve) => setTimeout(resolve, 700));
      }
      return [host.streamer.isSettled, host.texture.shownLevel];
    };
    const log = [await untilQuiet()];
    finishDownload();
    log.push(await untilQuiet());
    view.uvs = [0.1, 0, 0, 0.1];
    host.streamer.sceneChanged();
    return [...log, await untilQuiet()];
  });
  expect(log).toEqual([
    [false, 11],
    [true, 2],
    [true, 0],
  ]);
});

test('in compatibility mode, a refused cube map or array leaves a placeholder that can be bound', async () => {
  const page = await gpu.library();
  const errors = await page.run(async () => {
    const device = await requestDevice({}, { featureLevel: 'compatibility' });
    const streamer = new mipstream.TextureStreamer(device, { mode: 'distance', onNotice() {} });
    const source = {
      name: 'layered',
      open: () => ({ width: 4, height: 4, format: 'r8unorm', layers: 6 }),
      load: () => new Promise(() => {}),
    };
    const textures = ['cube', '2d-array'].map((dimension) => [dimension, streamer.addTexture(source, { dimension })]);
    streamer.update(0, []);
    for (const [viewDimension, { view }] of textures) {
      const entries = [{ binding: 0, visibility: GPUShaderStage.FRAGMENT, texture: { viewDimension } }];
      device.createBindGroup({
        layout: device.createBindGroupLayout({ entries }),
        entries: [{ binding: 0, resource: view }],
      });
    }
    // A browser with no such mode gives a core device, which refuses nothing.
    const isCompatible =
      !device.features.has('core-features-and-limits') && 'maxStorageBuffersInFragmentStage' in device.limits;
    return textures.map(([, { error }]) => /core device/.test(error) === isCompatible);
  });
  expect(errors).toEqual([true, true]);
});
