// What may go wrong around the three.js adapter, and must leave the app drawing. The maps are as in pictures.chrome.test.js.
import { describe, expect, inject, test } from 'vitest';
import { useThreePage } from '../../support/three-suite.js';

const { run, twins, inApp } = useThreePage();
const ONE = { levels: { 'detail.png': 1 } };
const FEEDBACK = { streaming: { mode: 'feedback' } };

test('the page has the release that is being tested', async () =>
  expect(Number(await run(() => THREE.REVISION))).toBe(inject('threeRelease') ?? 187));

describe('a fault in feedback', () => {
  const FAILED = /^Feedback has failed/;
  const DECLINED = /can give no feedback/;

  // The estimator knows the first map, and only feedback can speak for the second, which is in a node.
  test.each([
    ['device.createShaderModule', 'throws', DECLINED, [0, 0]],
    ['device.createShaderModule', 'is invalid', DECLINED, [0, 0]],
    ['device.createRenderPipelineAsync', 'throws', DECLINED, [0, 0]],
    ['device.createBuffer', 'is invalid', FAILED, [1, 0]],
    ['device.createBindGroup', 'throws', FAILED, [1, 0]],
    ['device.createTexture', 'is invalid', FAILED, [1, 0]],
    ['device.createCommandEncoder', 'throws', FAILED, [1, 0]],
    ['streamer.feedbackSlice', 'throws', FAILED, [1, 0]],
    ['streamer.readFeedback', 'throws', FAILED, [1, 0]],
    ['watcher.follow', 'throws', FAILED, [0, 0]],
    ['tracker.scan', 'throws', /^A scene cannot be read/, [1, 1]],
  ])('where %s %s leaves the picture right, and is reported once', async (step, how, notice, levels) => {
    const result = await run(
      async (step, how) => {
        const show = async (streaming, inject) => {
          const app = await createTwin({ files: FILES, streaming });
          const maps = [await app.load(), await app.load('other.png')];
          app.square(maps[0], { side: 4, x: -2 });
          const colorNode = TSL.texture(maps[1], TSL.uv().mul(0.25));
          app
            .square(new THREE.MeshBasicNodeMaterial({ colorNode }), { side: 2, x: 1 })
            .geometry.scale(0.5, 0.5, 1)
            .translate(-0.5, 0, 0);
          const restore = inject?.(app);
          const first = await app.picture();
          await app.settle();
          const result = { first, picture: await app.picture(), levels: maps.map((map) => app.levelOf(map)) };
          restore?.();
          await app.end();
          return result;
        };
        const heard = [];
        const inject = (app) => {
          const [owner, method] = step.split('.');
          if (owner === 'tracker')
            return void Object.defineProperty(app.scene.children[0], 'instanceMatrix', { get: () => JSON.parse('?') });
          const { streamer, attachment } = app.streaming;
          const target = { device: GPUDevice.prototype, streamer, watcher: attachment.session.watcher }[owner];
          const original = target[method];
          target[method] = function (first, ...rest) {
            if (owner === 'device' && first?.label !== 'mipstream/feedback') return original.call(this, first, ...rest);
            if (how === 'throws') throw new Error('injected');
            return original.call(this, { ...first, code: '?', usage: 0 });
          };
          return () => Object.assign(target, { [method]: original });
        };
        window.plainPicture ??= (await show(false)).picture;
        window.tailPicture ??= (await show({})).first;
        const { first, picture, levels } = await show({ onNotice: ({ message }) => heard.push(message) }, inject);
        return { first: psnrOf(first, tailPicture), last: psnrOf(picture, plainPicture), levels, heard };
      },
      step,
      how,
    );
    expect(result.heard).toEqual([expect.stringMatching(notice)]);
    expect([result.first, result.levels]).toEqual([99, levels]);
    expect(result.last).toBeGreaterThan(35);
  });

  test('that has passed is followed by feedback again', async () => {
    const types = await inApp(async (app) => {
      app.restartStreaming({ onNotice() {} });
      const map = await app.load();
      app.square(map, { side: 4 });
      const { streamer } = app.streaming;
      streamer.readFeedback = () => JSON.parse('?');
      await app.settle();
      delete streamer.readFeedback;
      const during = app.levelOf(map, 'streamType');
      for (let update = 0; update < 300; update++) app.update(0.01);
      await app.settle();
      return [during === 'feedback', app.levelOf(map, 'streamType')];
    });
    expect(types).toEqual([false, 'feedback']);
  });
});

test('callbacks that throw are reported, and stop no load', async () => {
  const result = await inApp(async (app) => {
    const reported = new Set();
    const thrower = (name) => () => {
      throw new Error(name);
    };
    const { reportError } = window;
    window.reportError = ({ message }) => reported.add(message);
    app.restartStreaming({ onNotice: thrower('notice'), onReallocate: thrower('reallocate') });
    await app.load('absent.png').catch(() => {});
    const map = await app.load();
    app.square(map, { side: 4 });
    app.streaming.update(app.scene, app.camera);
    const waits = [thrower('progress'), undefined].map((onProgress) =>
      app.streaming.streamer.whenLoaded({ onProgress }),
    );
    const completes = (await Promise.all(waits)).map(({ complete }) => complete);
    window.reportError = reportError;
    return [[...reported].sort(), completes, app.levelOf(map, 'residentLevel')];
  });
  expect(result).toEqual([['notice', 'progress', 'reallocate'], [true, true], 1]);
});

test('loads end though no timer ever fires, as one hardly does in a hidden tab', async () => {
  const levels = await inApp(async (app) => {
    const timers = { setTimeout, setInterval };
    Object.assign(window, { setTimeout: () => 0, setInterval: () => 0 });
    try {
      const { scene } = await app.gltfLoader().loadAsync(app.url('square.gltf'));
      const maps = [scene.children[0].material.map, await app.load('grey.ktx2'), await app.load('other.png')];
      return maps.map((map) => app.levelOf(map, 'residentLevel'));
    } finally {
      Object.assign(window, timers);
    }
  });
  expect(levels).toEqual([3, 3, 3]);
});

test('reading isSettled changes nothing', async () => {
  const answers = await inApp(async (app) => {
    const mesh = app.square(await app.load());
    await app.settle();
    return [mesh, app.camera].flatMap(({ position }) =>
      [0.5, -0.5].map((step) => {
        position.z += step;
        return app.streaming.streamer.isSettled;
      }),
    );
  });
  expect(answers).toEqual([false, true, false, true]);
});

test('where the app draws nothing, its canvas is never asked for a texture, and its targets are not drawn to', async () => {
  const result = await inApp(async (app) => {
    const map = await app.load();
    app.square(map, { side: 4 });
    const seen = new Set();
    const restores = [
      [GPUCanvasContext.prototype, 'getCurrentTexture'],
      [GPUCommandEncoder.prototype, 'beginRenderPass'],
    ].map(([prototype, name]) => {
      const original = prototype[name];
      prototype[name] = function (...parts) {
        if (!this.label?.startsWith('mipstream')) seen.add(name);
        return original.apply(this, parts);
      };
      return () => Object.assign(prototype, { [name]: original });
    });
    app.streaming.update(app.scene, app.camera);
    await app.streaming.streamer.whenLoaded();
    const whileWaiting = [...seen];
    app.draw();
    for (const restore of restores) restore();
    return [whileWaiting, seen.size, app.levelOf(map, 'streamType')];
  });
  expect(result).toEqual([[], 2, 'feedback']);
});

describe('a streamer that is made after the renderer has drawn', () => {
  const late = async (app, breaks) => {
    const options = app.streaming && { mode: 'feedback', onNotice() {} };
    await app.end();
    // A device that has never been tapped.
    const renderer = new THREE.WebGPURenderer({ device: await newDevice() });
    Object.assign(app, { renderer: await renderer.init(), streaming: undefined });
    renderer.setSize(96, 96);
    const wall = app.square(await app.load('ramp.png'), { x: 1, z: 0.1 });
    app.draw();
    const { createProgram } = renderer.backend;
    if (breaks) renderer.backend.createProgram = undefined;
    app.streaming = options && new ThreeStreamer(renderer, options);
    renderer.backend.createProgram = createProgram;
    app.square(await app.load(), { side: 4 });
    app.square(await app.load('other.png'), { side: 4, x: 2.5, z: -0.1 });
    return wall.visible;
  };
  twins('takes feedback of the pipelines that three shares', { levels: { 'detail.png': 1, 'other.png': 3 } }, late);
  twins(
    "streams at full size where three's backend is not as it was",
    { levels: { 'detail.png': 0, 'other.png': 0 } },
    `(app) => (${late})(app, true)`,
  );
});

test('with no hook in its node builder, three still draws a flipped KTX2, and there is one warning', async () => {
  const [heard, level] = await inApp(async (app) => {
    const heard = [];
    app.restartStreaming({ onNotice: ({ message }) => heard.push(message) });
    delete app.renderer.backend.createNodeBuilder;
    const map = await app.load('ramp.ktx2');
    app.square(map, { side: 4 });
    await app.settle();
    return [heard, app.levelOf(map, 'shownLevel')];
  });
  expect([heard, level]).toEqual([[expect.stringMatching(/ramp\.ktx2 is drawn upside down/)], 0]);
});

twins(
  'compileAsync, and needsUpdate with no dispose',
  { ...ONE, ...FEEDBACK, value: 0, startsSharp: true },
  async (app) => {
    const map = await app.load();
    let disposals = 0;
    map.addEventListener('dispose', () => disposals++);
    app.square(map, { side: 4 });
    await app.renderer.compileAsync(app.scene, app.camera);
    await app.settle();
    map.needsUpdate = true;
    await app.frame();
    return disposals;
  },
);

test.each([
  ['detail.png', 'detail.png', 35],
  ['ramp.ktx2', 'ramp.png', 30],
])('a WebGL renderer shows the streamed %s, even once its streamer has gone', async (name, plainName, least) => {
  const { psnr, messages } = await run(
    async (name, plainName) => {
      const messages = [];
      const pictures = [];
      for (const streaming of [false, { onNotice: ({ message }) => messages.push(message) }]) {
        const app = await createTwin({ files: FILES, streaming });
        const map = await app.load(name, undefined, plainName);
        app.square(map);
        await app.settle();
        const renderer = await new THREE.WebGPURenderer({ forceWebGL: true }).init();
        const target = new THREE.RenderTarget(256, 256);
        renderer.setRenderTarget(target);
        renderer.render(app.scene, app.camera);
        await app.end();
        while (!map.source.dataReady) await new Promise(requestAnimationFrame);
        await new Promise(requestAnimationFrame);
        renderer.render(app.scene, app.camera);
        pictures.push(await renderer.readRenderTargetPixelsAsync(target, 0, 0, 256, 256));
        renderer.dispose();
      }
      return { psnr: new Set(pictures[0]).size > 50 ? psnrOf(...pictures) : 0, messages };
    },
    name,
    plainName,
  );
  expect(psnr).toBeGreaterThan(least);
  expect(messages).toEqual([expect.stringMatching(/renderer that does not stream/)]);
});
