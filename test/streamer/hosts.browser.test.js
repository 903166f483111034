// The library in hosts other than the demo.
import { expect, test } from 'vitest';
import { MIB } from '../../src/model/bytes.ts';
import { isFirefox } from '../support/browser.js';
import { useBrowser } from '../support/gpu-test.js';
import { greyLevels } from '../support/texture-files.js';

const gpu = useBrowser();

test.each(['', '?msaa'])('the plain example%s wants fine levels near and coarse ones far [long]', async (query) => {
  const { page, memory } = await gpu.page(`/examples/plain/index.html${query}`);
  await page.waitForFunction(() => /levels:[ -]* [12] .*5/.test(document.body.textContent), { timeout: 120_000 });
  expect((await memory()).peak).toBeLessThanOrEqual(24 * MIB);
});

/**
 * Draws `body` over a 64×64 view until settled. It has `at` from 0 to 1, and the first texture as `image`.
 * @param separate True for a small pass. One that is `unmarked` lacks the constant, and a `full-size` one the viewport too.
 */
async function wantedBy(body, { slots = ['flat'], separate = false, adapter } = {}) {
  const page = await gpu.library();
  const run = async (body, slots, separate, adapter) => {
    const device = await requestDevice({}, adapter);
    const streamer = new mipstream.TextureStreamer(device, { mode: 'feedback', fadeRate: 0 });
    const add = (kind) => {
      const layers = kind === 'flat' ? 1 : 6;
      const load = (first, end) =>
        Array.from({ length: end - first }, (_, index) => new Uint8Array(layers * (1024 >> (first + index)) ** 2));
      const source = { name: kind, open: () => ({ width: 1024, height: 1024, format: 'r8unorm', layers }), load };
      return streamer.addTexture(source, { dimension: { flat: '2d', cube: 'cube', array: '2d-array' }[kind] });
    };
    const textures = slots.map(add);
    const material = streamer.addMaterial({ slots: textures.map((texture) => ({ texture })) });
    const type = { flat: '2d', cube: 'cube', array: '2d_array' }[slots[0]];
    const code = `${mipstream.samplingWgsl(0)}
      @group(1) @binding(0) var image: texture_${type}<f32>;
      @group(1) @binding(1) var linear: sampler;
      struct Point { @builtin(position) clip: vec4f, @location(0) at: vec2f }
      @vertex fn cover(@builtin(vertex_index) index: u32) -> Point {
        let at = vec2f(f32(index & 1) * 2, f32(index & 2));
        return Point(vec4f(2 * at - 1, 0, 1), at);
      }
      @fragment fn paint(point: Point) -> @location(0) vec2u {
        let at = point.at;
        mipstreamBegin(${material.id}, point.clip);
        ${body}
        return mipstreamFeedback();
      }`;
    const module = device.createShaderModule({ code });
    const visibility = GPUShaderStage.FRAGMENT;
    const layout = device.createBindGroupLayout({
      entries: [
        { binding: 0, visibility, texture: { viewDimension: type.replace('_', '-') } },
        { binding: 1, visibility, sampler: {} },
      ],
    });
    const pipeline = device.createRenderPipeline({
      layout: device.createPipelineLayout({ bindGroupLayouts: [streamer.bindGroupLayout, layout] }),
      vertex: { module },
      fragment: {
        module,
        targets: [{ format: mipstream.FEEDBACK_FORMAT }],
        constants: { mipstreamSeparatePass: Number(separate === true) },
      },
    });
    // With a separate pass the camera keeps moving until the first, exact answer has run out.
    for (let frame = 0; separate ? frame < 72 : !streamer.isSettled; frame++) {
      streamer.update(1 / 16, {
        position: [separate ? frame : 0, 0, 0],
        direction: [0, 0, -1],
        fovY: 1,
        width: 64,
        height: 64,
      });
      const viewport = separate ? streamer.feedbackViewport() : { x: 0, y: 0, width: 64, height: 64 };
      if (viewport) {
        const encoder = device.createCommandEncoder();
        const pass = encoder.beginRenderPass({ colorAttachments: [streamer.feedbackAttachment()] });
        if (separate !== 'full-size') pass.setViewport(viewport.x, viewport.y, viewport.width, viewport.height, 0, 1);
        pass.setPipeline(pipeline);
        pass.setBindGroup(0, streamer.bindGroup);
        const entries = [textures[0].view, device.createSampler()].map((resource, binding) => ({ resource, binding }));
        pass.setBindGroup(1, device.createBindGroup({ layout, entries }));
        pass.draw(3);
        pass.end();
        device.queue.submit([encoder.finish()]);
      }
      streamer.readFeedback();
      await device.queue.onSubmittedWorkDone();
    }
    return {
      levels: textures.map((texture) => (separate ? texture.wantedLevel : texture.residentLevel)),
      isCore: device.features.has('core-features-and-limits'),
    };
  };
  return page.run(run, body, slots, separate, adapter);
}

// 1024 texels over 64 pixels is LOD 4, plus log2 of the scale.
const TRIPLANAR = `let p = vec3f(at.x * 0.7, at.y * 0.17, at.y * 0.09);
  _ = mipstreamSample(0, image, linear, p.xy) + mipstreamSample(0, image, linear, p.yz) + mipstreamSample(0, image, linear, p.zx);`;

test.each([false, true])(
  'a triplanar shader reports the finest of its three samples (separate pass: %s) [long]',
  async (separate) => {
    expect((await wantedBy(TRIPLANAR, { separate })).levels).toEqual([1]);
  },
);

test.each([
  ['unmarked', ''],
  ['unmarked', 'mipstreamReport(); discard;'],
  ['full-size', 'if (at.x > 0.5) { mipstreamReport(); } discard;'],
])('a separate pass that is %s reports the level that is sampled: %s', async (separate, ending) => {
  const body = `_ = mipstreamSample(0, image, linear, at * 0.17); ${ending}`;
  expect((await wantedBy(body, { separate })).levels).toEqual([1]);
});

test('a separate pass finds a spot of two pixels that its small size would miss [long]', async () => {
  const body =
    '_ = mipstreamSample(0, image, linear, at * 0.09); if (any(abs(at * 64 - vec2f(21.5, 43.5)) > vec2f(1))) { discard; }';
  expect((await wantedBy(body, { separate: true })).levels).toEqual([0]);
});

test('a material of 13 slots reports every one', async () => {
  const body = Array.from(
    { length: 13 },
    (_, slot) => `_ = mipstreamSample(${slot}, image, linear, at * ${0.09 * 2 ** (slot % 4)});`,
  ).join('\n');
  expect((await wantedBy(body, { slots: Array(13).fill('flat') })).levels).toEqual([
    0, 1, 2, 3, 0, 1, 2, 3, 0, 1, 2, 3, 0,
  ]);
});

test.each([
  ['cube', '_ = mipstreamSampleCube(0, image, linear, vec3f(2 * at.x, -3, at.y));', 2],
  ['array', '_ = mipstreamSampleArray(0, image, linear, at * 0.17, 3);', 1],
])('a %s texture reports', async (kind, body, level) => {
  expect((await wantedBy(body, { slots: [kind] })).levels).toEqual([level]);
});

// Firefox has no compatibility mode.
test.skipIf(isFirefox)('a compatibility-mode device streams [long]', async () => {
  expect(await wantedBy(TRIPLANAR, { adapter: { featureLevel: 'compatibility' } })).toMatchObject({
    levels: [1],
    isCore: false,
  });
});

test.skipIf(isFirefox).each([
  ['a core device that does not name its level, as in an older Safari', 'core', 'streams'],
  ['compatibility mode with the limits of a core device', 'compatibility', expect.stringMatching(/need a core device/)],
])('%s is told by what it does', async (_name, featureLevel, outcome) => {
  const url = `${gpu.serve({ 'a.ktx2': greyLevels(8, 8, { layerCount: 2 }) })}/a.ktx2`;
  const found = await (await gpu.library()).run(
    async (url, featureLevel) => {
      const requiredLimits = { maxStorageBuffersInFragmentStage: 4, maxColorAttachments: 8 };
      const device = await requestDevice({ requiredLimits }, { featureLevel });
      Object.defineProperty(device, 'features', {
        value: new Set([...device.features].filter((name) => !name.startsWith('core'))),
      });
      const streamer = new mipstream.TextureStreamer(device, { mode: 'full', onNotice() {} });
      const texture = streamer.addTexture(mipstream.fileSource(url));
      while (!texture.error && texture.gpuTexture.width === 1)
        streamer.update(await new Promise((resolve) => setTimeout(resolve)).then(() => 0), []);
      return texture.error ?? 'streams';
    },
    url,
    featureLevel,
  );
  expect(found).toEqual(outcome);
});

test('misuse gets an error that says what to do', async () => {
  const page = await gpu.library();
  const url = `${gpu.serve({ 'a.ktx2': greyLevels(8) })}/a.ktx2`;
  const messages = await page.run(async (url) => {
    const [host, other] = [await createHost({ mode: 'hybrid' }), await createHost()];
    const { streamer } = host;
    const texture = other.streamer.addTexture(mipstream.fileSource(url));
    const attempts = [
      () => new mipstream.TextureStreamer(navigator.gpu),
      () => streamer.addTexture(url),
      () => streamer.addMaterial({ slots: [{ texture }] }),
      () => streamer.update({ position: [0, 0, 0] }),
      () => streamer.readFeedback(),
      () => [host.update(), streamer.readFeedback()],
      () => streamer.force('nothing'),
      () => [streamer.destroy(), host.update()],
    ];
    return attempts.map((attempt) => {
      try {
        return attempt() && 'no error';
      } catch ({ message }) {
        return message;
      }
    });
  }, url);
  const advice = [
    /requestDevice/,
    /fileSource\(url\)/,
    /not in this streamer/,
    /update\(seconds/,
    /update\(\) before/,
    /feedbackAttachment/,
    /no texture or material/,
    /new one/,
  ];
  expect(messages).toEqual(advice.map((pattern) => expect.stringMatching(pattern)));
});
