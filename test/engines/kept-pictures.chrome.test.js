// Pictures that are made once, or that leave the app. The oracle is the same app without mipstream.
import sharp from 'sharp';
import { describe, expect, test } from 'vitest';
import { psnr } from '../support/demo-page.js';
import { messagesBeyond } from '../support/engine-models.js';
import { describeHosts, IMAGES, load, serveSquares } from '../support/engine-scenes.js';
import { useEngines } from '../support/engine-suite.js';

const { gpu, open, compare } = useEngines();
const wall = (image = 'a.png') => serveSquares(gpu, [{ baseColor: image }]);
const pixelsOf = async (bytes) => ({ data: await sharp(bytes).ensureAlpha().raw().toBuffer() });
const pictureAt = (dataUrl) => pixelsOf(Buffer.from(dataUrl.split(',')[1], 'base64'));

/** Runs `take` in each app once that has settled on the wall, which then has level 2. It resolves to data URLs. */
async function expectSamePictures(host, take) {
  const url = wall();
  const runs = [];
  for (const streaming of [false, {}]) {
    const page = await open(host, { streaming });
    await page.run(load, url);
    await page.run(() => app.settle());
    runs.push({ pictures: await Promise.all((await page.run(take)).map(pictureAt)), logs: page.logs });
  }
  const [plain, streamed] = runs;
  for (const [at, picture] of plain.pictures.entries()) {
    expect(new Set(picture.data).size).toBeGreaterThan(8);
    expect(psnr(picture, streamed.pictures[at]), `picture ${at}`).toBeGreaterThan(45);
  }
  expect(messagesBeyond(plain.logs, streamed.logs)).toEqual([]);
}

describeHosts((host) => {
  test('whenLoaded notices a new size, and whenSharp takes a larger picture from another place [long]', () =>
    expectSamePictures(host, async () => {
      const { streaming, canvas } = app;
      const shoot = () => {
        app.draw();
        return canvas.toDataURL();
      };
      app.resize(512);
      app.update();
      await streaming?.streamer.whenLoaded();
      const resized = shoot();
      app.resize(256);
      const fromNearby = () => {
        app.resize(600);
        app.look({ position: [0, 0, -0.4], target: [0, 0, -1], fovY: 60 });
        const picture = shoot();
        app.resize(256);
        app.look({ position: [0, 0, 0], target: [0, 0, -1], fovY: 90 });
        return picture;
      };
      // The app's own loop goes on meanwhile.
      let isTaking = true;
      void (async () => {
        while (isTaking) await app.frame();
      })();
      const nearby = await (streaming?.whenSharp(fromNearby) ?? fromNearby());
      isTaking = false;
      return [resized, nearby];
    }));

  test('a shadow map that is drawn once is drawn again until it is sharp [long]', async () => {
    const url = serveSquares(gpu, [
      { baseColor: 'threads.png', material: { alphaMode: 'MASK' }, pixels: 50, depth: 0.8, at: [20, 30] },
      { pixels: 250, baseColor: 'ramp.png' },
    ]);
    const result = await compare(
      host,
      {},
      async (url) => {
        await app.loadGltf(url);
        app.addShadows();
        const { sun, THREE, pc } = app.own;
        if (THREE)
          for (const each of [sun.shadow, app.renderer.shadowMap])
            Object.assign(each, { autoUpdate: false, needsUpdate: true });
        else if (pc) sun.light.shadowUpdateMode = pc.SHADOWUPDATE_THISFRAME;
        else sun.getShadowGenerator().getShadowMap().refreshRate = 0;
      },
      url,
    );
    expect(result.newMessages).toEqual([]);
    expect(result.psnr).toBeGreaterThan(40);
  });
});

describe.each(['babylon', 'babylon-webgl'])('%s [long]', (host) => {
  test("Babylon's own screenshot tools wait", () =>
    expectSamePictures(host, async () => {
      const { BABYLON, engine, scene, camera } = app.own;
      engine.runRenderLoop(() => scene.render());
      app.resize(512);
      const copied = await BABYLON.CreateScreenshotAsync(engine, camera, 512);
      return [copied, await BABYLON.CreateScreenshotUsingRenderTargetAsync(engine, camera, 1000)];
    }));

  test('a render target that is drawn once is drawn again until it is sharp', () =>
    expectSamePictures(host, async () => {
      const { BABYLON, scene } = app.own;
      const target = Object.assign(new BABYLON.RenderTargetTexture('poster', 1000, scene), { refreshRate: 0 });
      target.renderList = [...scene.meshes];
      scene.customRenderTargets.push(target);
      await app.settle();
      return [await BABYLON.DumpTools.DumpDataAsync(1000, 1000, await target.readPixels())];
    }));

  test.each(['ramp.png', 'ramp.ktx2'])('readPixels and the serialiser get the texels of %s', async (name) => {
    const page = await open(host);
    await page.run(load, wall(name));
    const { read, inside, saved, level } = await page.run(async () => {
      const { BABYLON, scene } = app.own;
      await app.settle();
      const texture = scene.materials.find((each) => each.albedoTexture).albedoTexture;
      const texels = async () => new Uint8Array((await texture.readPixels()).buffer).toBase64();
      const read = await texels();
      const rest = await app.streaming.withImages(scene, async () => ({
        inside: await texels(),
        saved: (await BABYLON.SceneSerializer.SerializeAsync(scene)).materials.find((each) => each.albedoTexture)
          .albedoTexture.base64String,
      }));
      await app.settle();
      return { read, ...rest, level: app.streaming.textureOf(texture).residentLevel };
    });
    const source = await pixelsOf(IMAGES['ramp.png']);
    const copies = [...[read, inside].map((text) => ({ data: Buffer.from(text, 'base64') })), await pictureAt(saved)];
    for (const copy of copies) expect(psnr(source, copy)).toBeGreaterThan(name === 'ramp.png' ? 90 : 35);
    expect(level).toBe(2);
    const plain = await open(host, { streaming: false });
    await plain.run(load, wall('ramp.png'));
    await plain.run(() => app.settle());
    expect(psnr(await plain.picture(), await page.picture())).toBeGreaterThan(35);
  });
});

describe.each(['playcanvas', 'playcanvas-webgl'])('%s [long]', (host) => {
  test('inside withImages, the exporter and read() get the image', async () => {
    const page = await open(host);
    await page.run(load, wall('ramp.png'));
    await page.run(() => app.settle());
    const before = await page.picture();
    const { glb, read } = await page.run(async () => {
      const { pc, app: own } = app.own;
      const [model] = own.root.findComponents('render');
      const result = await app.streaming.withImages(own.root, async () => ({
        glb: new Uint8Array(await new pc.GltfExporter().build(model.entity)).toBase64(),
        read: (await model.meshInstances[0].material.diffuseMap.read(0, 0, 512, 512, { immediate: true })).toBase64(),
      }));
      await app.settle();
      return result;
    });
    const bytes = Buffer.from(glb, 'base64');
    const jsonLength = bytes.readUInt32LE(12);
    const { images, bufferViews } = JSON.parse(bytes.subarray(20, 20 + jsonLength));
    const { byteOffset, byteLength } = bufferViews[images[0].bufferView];
    const exported = await pixelsOf(bytes.subarray(28 + jsonLength + byteOffset).subarray(0, byteLength));
    const source = await pixelsOf(IMAGES['ramp.png']);
    // The exporter writes a JPEG.
    expect(psnr(source, exported)).toBeGreaterThan(35);
    expect(psnr(source, { data: Buffer.from(read, 'base64') })).toBeGreaterThan(90);
    expect([
      await page.run(() => app.levels('residentLevel')),
      page.logs.filter((line) => !/^(Powered by|Webgpu|WEBGPU)/.test(line)),
    ]).toEqual([{ 'ramp.png': 2 }, []]);
    expect(psnr(before, await page.picture())).toBeGreaterThan(90);
  });

  test("a light's cookie is copied again until it is sharp", async () => {
    const setUp = async (url, cookieUrl) => {
      const { app: own, add, loadTexture } = app.own;
      await app.loadGltf(url);
      own.scene.lighting.cookiesEnabled = true;
      own.scene.lighting.cookieAtlasResolution = 512;
      const cookie = await loadTexture(cookieUrl);
      add({ light: { type: 'spot', cookie, intensity: 2, outerConeAngle: 60 } }).setEulerAngles(90, 0, 0);
    };
    const result = await compare(host, {}, setUp, serveSquares(gpu, [{ pixels: 250 }]), `${gpu.serve(IMAGES)}/a.png`);
    expect(result.newMessages).toEqual([]);
    expect(result.psnr).toBeGreaterThan(45);
  });
});

describe.each(['three', 'three-webgl'])('%s [long]', (host) => {
  test('settings that follow a whole load show in the first frame, also with compress', async () => {
    const url = `${gpu.serve(IMAGES)}/ramp.png`;
    const pictures = [];
    for (const streaming of [false, { compress: true }]) {
      const page = await open(host, { streaming });
      const { first, later, outside } = await page.run(async (url) => {
        const { THREE } = app.own;
        const map = await (app.streaming?.loadTexture(url, { whole: true }) ??
          new THREE.TextureLoader().loadAsync(url));
        Object.assign(map, { flipY: false, colorSpace: THREE.SRGBColorSpace });
        app.scene.add(
          new THREE.Mesh(new THREE.PlaneGeometry(4, 4).translate(0, 0, -1), new THREE.MeshBasicMaterial({ map })),
        );
        const shoot = () => app.draw() ?? app.canvas.toDataURL();
        const first = shoot();
        await app.settle();
        await app.settle();
        return { first, later: shoot(), outside: app.streaming?.streamer.statistics().unstreamedBytes ?? 0 };
      }, url);
      expect(outside).toBe(0);
      pictures.push(await pictureAt(first), await pictureAt(later));
    }
    for (const picture of pictures.slice(1)) expect(psnr(pictures[0], picture)).toBeGreaterThan(55);
  });

  test('an environment that the app bakes once is warned of, and one inside whenSharp is not', async () => {
    const page = await open(host);
    await page.run(
      async (folder) => {
        const { THREE, PMREMGenerator } = app.own;
        const generator = new PMREMGenerator(app.renderer);
        const bake = (map) => generator.fromEquirectangular(map).dispose();
        const [patient, hasty] = await Promise.all(
          ['a', 'b'].map((name) => app.streaming.loadTexture(`${folder}/${name}.png`)),
        );
        for (const map of [patient, hasty]) map.mapping = THREE.EquirectangularReflectionMapping;
        await app.streaming.whenSharp(() => bake(patient));
        window.level = app.streaming.textureOf(patient).shownLevel;
        bake(hasty);
        await app.settle();
      },
      gpu.serve({ 'a.png': IMAGES['small.png'], 'b.png': IMAGES['small.png'] }),
    );
    await expect
      .poll(() => page.logs, { timeout: 20_000 })
      .toEqual([expect.stringMatching(/b\.png was drawn once .* whenSharp/)]);
    expect(await page.run(() => level)).toBe(0);
  });
});

describe("Babylon's own paths [long]", () => {
  test.each([
    [
      'eight lights, which take every uniform buffer',
      ({ BABYLON, scene }) => {
        for (let at = 0; at < 6; at++)
          new BABYLON.PointLight('lamp', new BABYLON.Vector3(at - 3, 1, 0), scene).intensity = 0.2;
        for (const material of scene.materials) material.maxSimultaneousLights = 8;
      },
    ],
    [
      'order-independent transparency',
      ({ scene }) => {
        scene.useOrderIndependentTransparency = true;
        for (const material of scene.materials) Object.assign(material, { alpha: 0.7, transparencyMode: 2 });
      },
    ],
    ...['STANDARD', 'FAST'].map((mode) => [
      `snapshot rendering, ${mode}`,
      `async ({ BABYLON, engine }) => {
        await app.whenCompiled();
        engine.snapshotRenderingMode = BABYLON.Constants.SNAPSHOTRENDERING_${mode};
        engine.snapshotRendering = true;
      }`,
    ]),
  ])('%s', async (_name, change) => {
    const setUp = (url, code) => app.loadGltf(url).then(() => new Function(`return ${code}`)()(app.own));
    const result = await compare('babylon', {}, setUp, wall(), String(change));
    expect(result).toMatchObject({ newMessages: [], levels: { 'a.png': 2 } });
    expect(result.psnr).toBeGreaterThan(40);
  });
});
