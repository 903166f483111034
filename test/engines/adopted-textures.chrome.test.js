// What an app does with its textures, and with its engine's requests. Each step must answer and look as it does without mipstream.
import { describe, expect, test } from 'vitest';
import { expectStreamed, useOwnApps } from '../support/own-app-suite.js';
import { sendBytes } from '../support/server.js';

const { gpu, files, compare, open } = useOwnApps();
const countsOf = (looks) => looks.map(({ levels }) => levels.length);

/** Serves the files, but an image only to a request that `isAllowed`. */
function serveGuarded(isAllowed) {
  const guard = (bytes) => (request, response) =>
    isAllowed(request) ? sendBytes(request, response, bytes) : response.writeHead(403).end();
  return gpu.serve(
    Object.fromEntries(
      Object.entries(files).map(([name, bytes]) => [name, /\.png$/.test(name) ? guard(bytes) : bytes]),
    ),
  );
}

describe.each(['TextureLoader', 'StreamedTextureLoader'])('three.js with %s', (name) => {
  test('settings, clones, another image, a canvas and disposal [long]', async () => {
    const steps = [
      () => {
        const { map } = app.meshes[0].material;
        Object.assign(map, { flipY: false, anisotropy: 2, needsUpdate: true });
        const clone = app.meshes[2].material.map.clone();
        clone.offset.y = 0.3;
        app.show(clone);
      },
      async () => {
        const { map } = app.meshes[0].material;
        map.image = await new app.THREE.ImageLoader().loadAsync(`${base}/px.png`);
        map.needsUpdate = true;
      },
      () => {
        const image = Object.assign(document.createElement('canvas'), { width: 512, height: 512 });
        Object.assign(image.getContext('2d'), { fillStyle: 'teal' }).fillRect(0, 0, 300, 400);
        Object.assign(app.meshes[0].material.map, { image, needsUpdate: true });
      },
      () => {
        for (const mesh of app.meshes.slice(1)) mesh.removeFromParent().material.map.dispose();
      },
    ];
    const { looks } = await compare('three', name, { steps });
    expectStreamed(looks[1]);
    expect(countsOf(looks)).toEqual([3, 3, name === 'TextureLoader' ? 3 : expect.toBeOneOf([2, 3]), 2, 0]);
  });

  test('a URL that is revoked once it has loaded, and one URL twice with the cache on [long]', async () => {
    const step = async () => {
      app.THREE.Cache.enabled = true;
      for (const mesh of app.meshes.splice(0)) mesh.removeFromParent().material.map.dispose();
      const url = URL.createObjectURL(await (await fetch(`${base}/a.png`)).blob());
      app.show(await app.loader.setPath('').loadAsync(url));
      URL.revokeObjectURL(url);
      for (const _ of [1, 2]) app.show(await app.loader.loadAsync(`${base}/b.jpg`));
    };
    const { looks } = await compare('three', name, { steps: [step] });
    expect(looks[1].levels).toEqual([2, 2]);
  });
});

test("three.js: mipstream's loader sends a loader's headers, through its manager [long]", async () => {
  const base = serveGuarded(
    ({ headers, url }) => !url.includes('nz.png') || (headers.token === 'yes' && url.endsWith('?signed')),
  );
  const page = await open('three', 'StreamedTextureLoader', {}, base);
  const heard = await page.run(async () => {
    const urls = [];
    const manager = new app.THREE.LoadingManager(undefined, (url) => urls.push(url.split('/').pop()));
    const loader = new app.loader.constructor(manager.setURLModifier((url) => `${url}?signed`));
    app.show(await loader.setRequestHeader({ token: 'yes' }).loadAsync(`${base}/nz.png`));
    await settle();
    return [urls, streaming.textureOf(app.meshes[3].material.map).residentLevel];
  });
  expect(heard).toEqual([['nz.png?signed'], 2]);
});

describe('Babylon.js', () => {
  test('clones, the same URL, another URL, reads, writes and disposal [long]', async () => {
    const steps = [
      () => {
        const clone = app.meshes[0].material.diffuseTexture.clone();
        const again = new app.BABYLON.Texture(`${base}/a.png`, app.scene);
        app.show(Object.assign(clone, { vOffset: 0.3 }));
        window.again = again;
        return [clone.constructor === app.BABYLON.Texture, again.getInternalTexture() === clone.getInternalTexture()];
      },
      () => new Promise((done) => app.meshes[1].material.diffuseTexture.updateURL(`${base}/small.png`, null, done)),
      async () => [...(await again.readPixels()).subarray(4000, 4040)],
      async () => {
        const texels = new Uint8Array(4 * 200 * 200).fill(200);
        app.engine.updateTextureData(
          app.meshes[2].material.diffuseTexture.getInternalTexture(),
          texels,
          50,
          50,
          200,
          200,
          0,
          0,
          true,
        );
        while (streaming?.streamer.textures.length > 2) await new Promise(requestAnimationFrame);
      },
      () => {
        for (const mesh of app.meshes.slice(1)) mesh.dispose(false, true);
      },
    ];
    const { looks } = await compare('babylon', 'new Texture', { steps });
    expectStreamed(looks[2]);
    expect(countsOf(looks)).toEqual([3, 3, 3, 3, 2, 1]);
  });

  test('a missing file, a revoked URL, a buffer and an image with no mipmaps [long]', async () => {
    const step = async () => {
      const load = (url, options) =>
        new Promise((done) => {
          const [onLoad, onError] = ['load', 'error'].map((event) => () => done(app.events.push(event)));
          app.show(new app.BABYLON.Texture(url, app.scene, { ...options, onLoad, onError }));
        });
      const blob = await (await fetch(`${base}/a.png`)).blob();
      const url = URL.createObjectURL(blob);
      await load(url);
      URL.revokeObjectURL(url);
      await load('data:picture', { buffer: await blob.arrayBuffer() });
      await load(`${base}/small.png`, { noMipmap: true });
      await load(`${base}/missing.png`);
    };
    const { looks } = await compare('babylon', 'empty', { steps: [step] });
    expect([looks[1].events, looks[1].levels]).toEqual([
      ['load', 'load', 'load', 'error'],
      [2, 2, 0],
    ]);
  });

  test.each([{}, { adopt: true }])(
    'with %o, four imports are one copy, and updateURL shows the new picture [long]',
    async (streaming) => {
      const steps = [
        async () => {
          for (const _ of [1, 2, 3, 4])
            app.turned((await app.BABYLON.ImportMeshAsync(`${base}/square.glb`, app.scene)).meshes[0]);
        },
        () =>
          new Promise((done) =>
            app.meshes[0].getChildMeshes()[0].material.albedoTexture.updateURL(`${base}/a.png`, null, done),
          ),
      ];
      const { looks } = await compare('babylon', 'empty', { steps, streaming });
      expect(countsOf(looks)).toEqual([0, 1, streaming.adopt ? 2 : 1]);
    },
  );

  test("requests have the engine's hooks, and a glTF's progress counts its images [long]", async () => {
    const base = serveGuarded(({ headers, url }) => headers.token === 'yes' && url.includes('?signed'));
    const step = async () => {
      const { WebRequest, Tools, ImportMeshAsync, Texture } = app.BABYLON;
      WebRequest.CustomRequestModifiers.push((request) => request.setRequestHeader('token', 'yes'));
      Tools.PreprocessUrl = (url) => (url.endsWith('.png') ? `${url}?signed` : url);
      app.turned((await ImportMeshAsync(`${base}/square.gltf`, app.scene)).meshes[0]);
      app.show(new Texture(`${base}/a.png`, app.scene));
      app.show((await streaming?.loadTexture(`${base}/px.png`, app.scene)) ?? new Texture(`${base}/px.png`, app.scene));
      let loaded = 0;
      const onProgress = (event) => (loaded = event.loaded);
      app.turned((await ImportMeshAsync(`${base}/./square.gltf`, app.scene, { onProgress })).meshes[0]);
      return loaded;
    };
    const { looks } = await compare('babylon', 'empty', { steps: [step], base });
    expectStreamed(looks[1]);
    expect(looks[1].answer).toBeGreaterThan(files['d.png'].length);
  });
});

describe('PlayCanvas', () => {
  test('settings, another source, a canvas, a read and unloading [long]', async () => {
    const steps = [
      () => {
        const { resource } = app.engine.assets.get(1);
        Object.assign(resource, { srgb: false, addressU: app.pc.ADDRESS_CLAMP_TO_EDGE, anisotropy: 4 });
        const canvas = new OffscreenCanvas(512, 512).getContext('2d');
        canvas.drawImage(resource.getSource(), 0, 0);
        return [...canvas.getImageData(100, 100, 2, 2).data];
      },
      async () =>
        app.engine.assets
          .get(1)
          .resource.setSource(await createImageBitmap(await (await fetch(`${base}/nz.png`)).blob())),
      () => {
        const canvas = Object.assign(document.createElement('canvas'), { width: 512, height: 512 });
        Object.assign(canvas.getContext('2d'), { fillStyle: 'teal' }).fillRect(0, 0, 300, 400);
        app.engine.assets.get(1).resource.setSource(canvas);
      },
      async () => [...(await app.engine.assets.get(3).resource.read(300, 200, 2, 2, { immediate: true }))],
      () => app.engine.assets.get(2).unload(),
    ];
    const { looks } = await compare('playcanvas', 'an Editor project', { steps });
    expectStreamed(looks[2]);
    expect(countsOf(looks)).toEqual([3, 3, 3, 2, 1, 0]);
  });

  test.each([{}, { adopt: true }])(
    "with %o, what a container's hook sets on an image holds [long]",
    async (streaming) => {
      const step = async () => {
        const options = { image: { postprocess: (_image, { resource }) => (resource.anisotropy = 8) } };
        const { resource } = await app.load(
          new app.pc.Asset('square', 'container', { url: 'square.glb' }, {}, options),
        );
        app.place(resource.instantiateRenderEntity());
        return resource.textures.map(({ resource: { anisotropy, width } }) => [anisotropy, width]);
      };
      const { looks } = await compare('playcanvas', 'empty', { steps: [step], streaming });
      expectStreamed(looks[1]);
      expect(looks[1].answer).toEqual([[8, 512]]);
    },
  );
});

describe.each([
  ['three', 'TextureLoader'],
  ['babylon', 'new Texture'],
  ['playcanvas', 'an Editor project'],
])('%s', (kind, name) => {
  test('once the streamer is disposed of, the textures are ordinary again [long]', async () => {
    const step = async () => {
      const before = gpuSpy.mipmappedBytes() - gpuSpy.bytes;
      streaming?.dispose();
      while (streaming && gpuSpy.mipmappedBytes() < before + 4_000_000) await new Promise(requestAnimationFrame);
    };
    const { looks, page } = await compare(kind, name, { steps: [step] });
    expect([looks[1].psnr, looks[1].imageBytes]).toEqual([
      expect.toSatisfy((psnr) => psnr > 60),
      looks[1].plain.imageBytes,
    ]);
    expect((await page.memory()).bytes).toBe(0);
  });

  test.skipIf(kind === 'three')('after a device loss they stream in again [long]', async () => {
    const step = async () => {
      const { onContextRestoredObservable: restored, graphicsDevice } = app.engine;
      gpuSpy.loseTextures();
      gpuSpy.devices.at(-1).destroy();
      // PlayCanvas takes a device that was destroyed to be meant so.
      await (graphicsDevice?.handleDeviceLost({ reason: 'unknown' }) ?? new Promise((done) => restored.addOnce(done)));
    };
    const { looks } = await compare(kind, name, { steps: [step] });
    expectStreamed(looks[1]);
    expect(looks[1].levels).toEqual([2, 2, 2]);
  });
});
