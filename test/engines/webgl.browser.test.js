// What only WebGL can get wrong. apps.chrome.test.js has the cases that both APIs share.
import { describe, expect, test } from 'vitest';
import { useEngines } from '../support/engine-suite.js';
import { WEBGL_HOSTS } from '../support/hosts.js';
import { named, squaresScene } from '../support/squares.js';
import { imageOf, ktx2File, levelSizes } from '../support/texture-files.js';
import { detailAt } from '../support/three-suite.js';

const { gpu, open, compare } = useEngines();
const detail = await imageOf(512, 512, detailAt(1)).png().toBuffer();
const ASTC_6X6_SRGB = 166;
const SQUARES = [
  { baseColor: 'a.png', pixels: 120 },
  { baseColor: 'b.png', depth: 2, pixels: 100 },
];
const serve = () => `${gpu.serve(squaresScene(SQUARES, named(['a.png', 'b.png'], detail)))}/scene.gltf`;
const load = (url) => app.loadGltf(url).then(() => {});
const LEVELS = { 'a.png': 2, 'b.png': 3 };

/** Runs in the page: all that `getParameter` tells an engine, after each of some frames that resize textures and draw feedback. */
async function statesOfFrames() {
  const gl = gpuSpy.contexts().at(-1);
  const pattern =
    /^(ACTIVE_TEXTURE|BLEND(_(SRC|DST|EQ)\w+)?|COLOR_(CLEAR_VALUE|WRITEMASK)|CULL_FACE(_MODE)?|CURRENT_PROGRAM|DEPTH_(CLEAR_VALUE|FUNC|RANGE|TEST|WRITEMASK)|FRONT_FACE|(UN)?PACK_\w+|POLYGON_OFFSET_\w+|RASTERIZER_DISCARD|SAMPLE_ALPHA_TO_COVERAGE|SCISSOR_\w+|STENCIL_(TEST|FUNC|REF)|VIEWPORT|\w+BUFFER_BINDING|VERTEX_ARRAY_BINDING)$/;
  const names = Object.keys(WebGL2RenderingContext).filter(
    (name) => pattern.test(name) && !name.startsWith('VERTEX_ATTRIB'),
  );
  const objects = [];
  const textOf = (value) =>
    value?.constructor.name.startsWith('WebGL')
      ? `object ${objects.includes(value) ? objects.indexOf(value) : objects.push(value) - 1}`
      : String(value);
  const read = () => {
    const state = Object.fromEntries(names.map((name) => [name, textOf(gl.getParameter(gl[name]))]));
    const active = gl.getParameter(gl.ACTIVE_TEXTURE);
    for (let unit = 0; unit < 16; unit++) {
      gl.activeTexture(gl.TEXTURE0 + unit);
      const bindings = [
        gl.TEXTURE_BINDING_2D,
        gl.TEXTURE_BINDING_CUBE_MAP,
        gl.TEXTURE_BINDING_2D_ARRAY,
        gl.SAMPLER_BINDING,
      ];
      state[`unit ${unit}`] = bindings.map((name) => textOf(gl.getParameter(name))).join();
      state[`block ${unit}`] = textOf(gl.getIndexedParameter(gl.UNIFORM_BUFFER_BINDING, unit));
    }
    gl.activeTexture(active);
    return state;
  };
  const { streamer } = app.streaming;
  const [before, created] = [read(), gpuSpy.created];
  const changed = new Set();
  const look = () => Object.entries(read()).map(([name, value]) => value !== before[name] && changed.add(name));
  // Between frames, with state left over from an app's own upload.
  gl.pixelStorei(gl.UNPACK_ROW_LENGTH, 7);
  before.UNPACK_ROW_LENGTH = '7';
  for (const forceLevel of [0, 3, 'off']) {
    streamer.configure({ forceLevel });
    streamer.refreshFeedback();
    do {
      await app.frame(0.5);
      look();
    } while (!streamer.isSettled);
  }
  return {
    changed: [...changed],
    resizes: gpuSpy.created - created,
    count: Object.keys(before).length,
    error: gl.getError(),
  };
}

describe.each(WEBGL_HOSTS)('%s', (host) => {
  test('it streams, and what the engine knows of the context stays true', async () => {
    const { page, picture, psnr, newMessages, levels } = await compare(
      host,
      { streaming: { mode: 'feedback' } },
      load,
      serve(),
    );
    expect({ newMessages, levels }).toEqual({ newMessages: [], levels: LEVELS });
    expect(psnr).toBeGreaterThanOrEqual(35);
    const { changed, resizes, count, error } = await page.run(statesOfFrames);
    expect([changed, error, resizes >= 4, count > 70]).toEqual([[], 0, true, true]);
    expect((await page.picture()).data.equals(picture.data)).toBe(true);
  });
});

test('ASTC blocks stream at a size that they do not divide [long]', async () => {
  // A block of one colour, whose green tells its level.
  const blockOf = (level) => [0xfc, 0xfd, ...Array(6).fill(0xff), 0, 0, 0, 100 + 20 * level, 0, 0, 0xff, 0xff];
  const levels = levelSizes(512, 512).map(([side], level) =>
    Buffer.alloc(16 * Math.ceil(side / 6) ** 2, Buffer.from(blockOf(level))),
  );
  const file = ktx2File({ width: 512, vkFormat: ASTC_6X6_SRGB, levels, blockBytes: 16, blockSide: 6 });
  const page = await open('three-webgl');
  const result = await page.run(
    async (url) => {
      await app.addPicture(url, { flipY: false });
      await app.settle();
      return app.levels('residentLevel');
    },
    `${gpu.serve({ 'a.ktx2': file })}/a.ktx2`,
  );
  expect([result, (await page.picture()).at(128, 128)[1]]).toEqual([{ 'a.ktx2': 2 }, expect.closeTo(140, -0.7)]);
});

describe('a fault [long]', () => {
  /** Runs in the page, before the app. While `window.fault` names a method, the context's own does that in its place. */
  function injectFaults() {
    const GL = WebGL2RenderingContext;
    for (const name of [
      'clearBufferuiv',
      'readPixels',
      'getBufferSubData',
      'bindAttribLocation',
      'uniform4ui',
      'createRenderbuffer',
    ]) {
      const original = GL.prototype[name];
      GL.prototype[name] = function (...parts) {
        const isOurs =
          name !== 'bindAttribLocation' ||
          this.getAttachedShaders(parts[0]).some((shader) => this.getShaderSource(shader).includes('mipstream'));
        if (window.fault !== name || !isOurs) return original.apply(this, parts);
        window.faults = (window.faults ?? 0) + 1;
        throw new Error(`${name} has failed`);
      };
    }
    const { getError, texStorage2D } = GL.prototype;
    let error;
    GL.prototype.texStorage2D = function (...parts) {
      if (window.fault === 'memory' && parts[3] > 128) error = GL.OUT_OF_MEMORY;
      texStorage2D.apply(this, parts);
    };
    GL.prototype.getError = function () {
      const own = error;
      error = undefined;
      return own ?? getError.call(this);
    };
  }

  async function openFaulty(fault) {
    const page = await gpu.page('/test/support/engines.html', { beforeLoad: injectFaults });
    await page.run(async (name) => {
      window.app = await startApp('three-webgl');
      window.fault = name;
    }, fault);
    await page.run(load, serve());
    return page;
  }

  test.each([
    'bindAttribLocation',
    'createRenderbuffer',
    'clearBufferuiv',
    'uniform4ui',
    'readPixels',
    'getBufferSubData',
  ])('in %s leaves the picture sharp, with one warning', async (fault) => {
    const page = await openFaulty(fault);
    const [level, faults] = await page.run(() =>
      app.settle().then(() => [app.levels('shownLevel')['a.png'], window.faults]),
    );
    expect([level <= 2, faults > 0]).toEqual([true, true]);
    expect(page.logs).toEqual([expect.stringMatching(`^mipstream: .*${fault} has failed`)]);
    expect(new Set((await page.picture()).data).size).toBeGreaterThan(50);
  });

  test("with OUT_OF_MEMORY it keeps the levels that it has, and the app's own errors stay the app's", async () => {
    const page = await openFaulty('memory');
    const result = await page.run(async () => {
      await app.settle();
      const gl = gpuSpy.contexts().at(-1);
      gl.enable(0);
      app.streaming.streamer.force('a.png');
      for (let frame = 0; frame < 60; frame++) await app.frame(0.1);
      return [app.levels('residentLevel')['a.png'], gl.getError(), gl.getError()];
    });
    expect(result).toEqual([2, 0x500, 0]);
    expect(page.logs.join()).toMatch(/mipstream: .*memory/);
  });
});

test('on WebGL 1, textures load as usual, with one warning [long]', async () => {
  const { newMessages, psnr } = await compare('babylon-webgl', { isWebGl1: true }, load, serve());
  expect([newMessages, psnr]).toEqual([
    [expect.stringMatching(/neither WebGPU nor WebGL 2/)],
    Number.POSITIVE_INFINITY,
  ]);
});

test("each of three's built-in materials gives feedback, and two eyes in one framebuffer count at their own sizes [long]", async () => {
  const page = await open('three-webgl', { streaming: { mode: 'feedback' } });
  const levels = await page.run(
    async (url) => {
      await app.addEveryMaterial(url);
      await app.settle();
      const before = app.streaming.streamer.textures.map(({ name, residentLevel, streamType }) => [
        name,
        streamType,
        residentLevel,
      ]);
      app.useTwoEyes();
      await app.settle();
      return { before, withEyes: app.levels().MeshBasicMaterial };
    },
    `${gpu.serve({ 'a.png': detail })}/a.png`,
  );
  // Each square has 30 pixels for 64 of its texels. The larger eye has a quarter of the width, so 7.5.
  expect(levels.before).toEqual(levels.before.map(([name]) => [name, 'feedback', 1]));
  expect([levels.before.length, levels.withEyes, page.logs]).toEqual([10, 3, []]);
});
