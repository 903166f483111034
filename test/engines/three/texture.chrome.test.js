// A streamed map beside an ordinary `Texture`, and what each of the adapter's promises means.
import sharp from 'sharp';
import { describe, expect, test } from 'vitest';
import { chainOf, imageOf, ktx2File, VK } from '../../support/texture-files.js';
import { useThreePage } from '../../support/three-suite.js';

const corners = (x, y) => [x < 48 ? 230 : 20, y < 32 ? 200 : 40, 90, 255];
const flatBc5 = (level) =>
  new Uint8Array(16 * Math.ceil((64 >> level) / 4) ** 2).map((_, at) => (at % 8 < 2 ? 128 : 0));
const { inApp, twins } = useThreePage(async () => ({
  ...Object.fromEntries(
    await Promise.all(
      [3, 6, 7].map(async (orientation) => [
        `turned-${orientation}.jpg`,
        await imageOf(96, 64, corners)
          .withMetadata({ orientation })
          .jpeg({ quality: 100, chromaSubsampling: '4:4:4' })
          .toBuffer(),
      ]),
    ),
  ),
  'p3.png': await imageOf(96, 64, corners).withIccProfile('p3').png().toBuffer(),
  'fence.png': await imageOf(512, 512, (x) => (x % 2 ? [255, 255, 255, 255] : [255, 0, 0, 0]))
    .png()
    .toBuffer(),
  'flat.png': await sharp({ create: { width: 64, height: 64, channels: 3, background: { r: 128, g: 128, b: 255 } } })
    .png()
    .toBuffer(),
  'rg8.ktx2': ktx2File({ width: 64, vkFormat: VK.RG8, blockBytes: 2, levels: chainOf(64, 64, () => [128, 128]) }),
  'bc5.ktx2': ktx2File({ width: 64, vkFormat: VK.BC5, blockBytes: 16, levels: [0, 1, 2, 3, 4, 5, 6].map(flatBc5) }),
}));

describe('as in plain three.js [long]', () => {
  for (const name of ['turned-3.jpg', 'turned-6.jpg', 'turned-7.jpg', 'p3.png'])
    twins(
      `${name} is shown as TextureLoader shows it`,
      { levels: { [name]: 0 }, startsSharp: true, psnr: 45 },
      `async (app) => {
      const map = await app.load('${name}');
      app.square(map);
      return [map.width, map.height];
    }`,
    );

  for (const name of ['rg8.ktx2', 'bc5.ktx2'])
    twins(
      `${name} lights a wall as a normal map`,
      { levels: { [name]: 0 }, startsSharp: true, psnr: 45, since: 184 },
      `async (app) => {
      app.square(new THREE.MeshStandardMaterial({ normalMap: await app.load('${name}', { usage: 'normal' }, 'flat.png') }));
      app.scene.add(new THREE.DirectionalLight(0xffffff, 2)).children.at(-1).position.set(0, 0, 1);
    }`,
    );

  twins(
    'premultiplyAlpha is applied before the levels are made',
    { levels: { 'fence.png': 2 }, startsSharp: true, psnr: 45 },
    async (app) => {
      app.square(await app.load('fence.png', { colorSpace: THREE.SRGBColorSpace, premultiplyAlpha: true }));
    },
  );

  twins('with generateMipmaps off, only level 0 is read', { levels: { 'detail.png': 0 } }, async (app) => {
    app.square(await app.load('detail.png', { colorSpace: THREE.SRGBColorSpace, generateMipmaps: false }));
  });

  for (const assign of [
    'map.image = canvas',
    'map.source.data = canvas',
    'map.source = new THREE.Texture(canvas).source',
  ])
    twins(
      `${assign} shows the canvas, and its later strokes`,
      { levels: {}, startsSharp: true, psnr: 60 },
      `async (app) => {
      const map = await app.load();
      app.square(map);
      await app.settle();
      const canvas = Object.assign(document.createElement('canvas'), { width: 512, height: 512 });
      const context = canvas.getContext('2d');
      ${assign};
      for (const [at, fillStyle] of ['red', 'blue'].entries()) {
        Object.assign(context, { fillStyle }).fillRect(200 * at, 0, 512, 512);
        map.needsUpdate = true;
        await app.frame();
      }
    }`,
    );

  twins(
    "another streamed map's source streams in its place",
    { levels: { 'other.png': 2 }, startsSharp: true },
    async (app) => {
      const [map, other] = [await app.load(), await app.load('other.png')];
      app.square(map);
      await app.settle();
      Object.assign(map, { source: other.source, needsUpdate: true });
    },
  );

  twins(
    'onUpdate is called once for each upload',
    { levels: { 'detail.png': 2 }, value: [1, 2], startsSharp: true },
    async (app) => {
      const map = await app.load();
      let calls = 0;
      map.onUpdate = (updated) => {
        calls += Number(updated === map);
      };
      app.square(map);
      await app.frame();
      await app.frame();
      const first = calls;
      map.needsUpdate = true;
      await app.frame();
      return [first, calls];
    },
  );
});

test('what a streamed map cannot do is said once', async () => {
  const notices = await inApp(async (app) => {
    const heard = [];
    app.restartStreaming({ onNotice: ({ message }) => heard.push(message) });
    const map = await app.load('detail.png', { mipmaps: [{}], format: THREE.RedFormat });
    app.square(map);
    app.square(Object.assign(new THREE.Texture(), { source: map.source, name: 'stray' }), { x: 1 });
    await app.settle();
    map.toJSON();
    map.toJSON();
    return heard;
  });
  expect(notices).toEqual(
    [/mipmaps/, /format/, /^stray has the image/, /withImages/].map((text) => expect.stringMatching(text)),
  );
});

test('withImages finds maps in nodes, backgrounds, lights and userData [long]', async () => {
  const lent = await inApp(async (app) => {
    const maps = await Promise.all(Array.from({ length: 6 }, () => app.load('ramp.png')));
    const hidden = TSL.Fn(() => TSL.texture(maps[1]));
    app.square(new THREE.MeshBasicNodeMaterial({ colorNode: TSL.texture(maps[0]).mul(hidden()) })).userData.variants = [
      { material: new THREE.MeshBasicMaterial({ map: maps[2] }) },
    ];
    app.scene.background = maps[3];
    await app.frame();
    app.scene.add(Object.assign(new THREE.SpotLight(), { map: maps[4] }));
    return app.streaming.withImages(app.scene, () => maps.map(({ image }) => image instanceof ImageBitmap));
  });
  expect(lent).toEqual([true, true, true, true, true, false]);
});

test("a panorama's cube leaves nothing behind as it sharpens [long]", async () => {
  const counts = await inApp(async (app) => {
    const map = await app.load('detail.png', { usage: 'color', mapping: THREE.EquirectangularReflectionMapping });
    app.scene.background = map;
    const seen = [];
    for (const forceLevel of [3, 2, 1, 0]) {
      app.streaming.streamer.configure({ forceLevel });
      await app.settle();
      await app.frame();
      seen.push(app.renderer.info.memory.textures);
    }
    return seen;
  });
  expect(new Set(counts).size).toBe(1);
});

test.each(['edited', 'replaced'])(
  'the estimator follows UVs that are %s, and vertices that move [long]',
  async (change) => {
    const levels = await inApp(
      `(app) => (${async (app, change) => {
        const map = await app.load();
        const { geometry } = app.square(map);
        const seen = [];
        const look = async () => {
          await app.settle();
          seen.push(app.levelOf(map));
        };
        await look();
        const uv = change === 'edited' ? geometry.attributes.uv : geometry.attributes.uv.clone();
        uv.array.set(uv.array.map((value) => value / 4));
        if (change === 'edited') uv.needsUpdate = true;
        geometry.setAttribute('uv', uv);
        await look();
        geometry.translate(0, 0, -3);
        await look();
        return seen;
      }})(app, '${change}')`,
      { mode: 'distance' },
    );
    // 512 texels on 96 pixels, then a quarter of them, and then from four times as far.
    expect(levels).toEqual([2, 0, 2]);
  },
);

describe.each([
  ['real time', 'undefined'],
  ["the app's own clock", '1 / 60'],
  ['a clock that stands still', '0'],
])('on %s [long]', (_name, seconds) => {
  const waiting = (hasLoop, use, options) =>
    inApp(
      `async (app) => {
        let isOver = !${hasLoop};
        const loop = (async () => {
          while (!isOver) await new Promise(requestAnimationFrame).then(() => (app.update(${seconds}), app.draw()));
        })();
        app.update(${seconds});
        return (${use})(app, () => app.update(${seconds})).finally(() => ((isOver = true), loop));
      }`,
      options,
    );

  test.each([false, true])('whenLoaded ends with the fade over (loop: %s)', async (hasLoop) => {
    const result = await waiting(hasLoop, async (app, update) => {
      const map = await app.load();
      app.square(map, { side: 12 });
      update();
      const { complete } = await app.streaming.streamer.whenLoaded();
      return { complete, shownLevel: app.levelOf(map, 'shownLevel') };
    });
    expect(result).toEqual({ complete: true, shownLevel: 0 });
  });

  test('whenLoaded keeps to its time limit with no loop', async () => {
    const result = await waiting(false, async (app, update) => {
      app.streaming.streamer.addTexture({ name: 'stuck', open: () => new Promise(() => {}), load: () => [] });
      update();
      return app.streaming.streamer.whenLoaded({ timeoutSeconds: 0.2 });
    });
    expect(result.complete).toBe(false);
  });

  test.each([false, true])('a whole map has every level at once (loop: %s)', async (hasLoop) => {
    const use = async (app) => app.levelOf(await app.load('detail.png', { whole: true }), 'shownLevel');
    expect(await waiting(hasLoop, use)).toBe(0);
  });
});

test('whenLoaded sharpens the last view of an app that never calls update', async () => {
  const shownLevel = await inApp(async (app) => {
    const map = await app.load();
    app.square(map, { side: 12 });
    app.draw();
    await app.streaming.streamer.whenLoaded();
    return app.levelOf(map, 'shownLevel');
  });
  expect(shownLevel).toBe(0);
});

test('a whole map stays whole through other settings, a release and time, and is no misconfiguration', async () => {
  const result = await inApp(
    async (app) => {
      const { streamer } = app.streaming;
      const map = await app.load('detail.png', { whole: true, cinematicLevels: 2 });
      Object.assign(map, { colorSpace: THREE.SRGBColorSpace, flipY: false, needsUpdate: true });
      app.square(map, { side: 0.1 });
      const shown = new Set();
      for (let frame = 0; frame < 30; frame++) {
        streamer.release(app.streaming.textureOf(map));
        await app.frame(5);
        shown.add(app.levelOf(map, 'shownLevel'));
      }
      await app.settle();
      const { format } = app.levelOf(map, 'gpuTexture');
      return { shown: [...shown], format, misconfigured: streamer.diagnostics().misconfigured };
    },
    { tolerance: 4, maxResidentLevels: 8 },
  );
  expect(result).toEqual({ shown: [0], format: 'rgba8unorm-srgb', misconfigured: [] });
});

test('a whole map that the budget cannot hold resolves, and says so [long]', async () => {
  const notices = await inApp(async (app) => {
    const heard = [];
    app.restartStreaming({ budgetBytes: 2 ** 20, onNotice: ({ message }) => heard.push(message) });
    await app.load('detail.png', { whole: true, name: 'poster' });
    return heard;
  });
  expect(notices).toContainEqual(expect.stringMatching(/^poster is to be whole, but .* only level 1/));
});
