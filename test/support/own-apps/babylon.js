/** For Babylon's modules, or for its global. */
export function appsWith(BABYLON) {
  /** `fill` makes the scene. With `isLate`, the streamer comes once the app has drawn it. */
  const appOf = (fill, isLate) =>
    async function start({ canvas, base, addStreamer, isWebGl }) {
      const engine = isWebGl
        ? new BABYLON.Engine(canvas)
        : await BABYLON.EngineFactory.CreateAsync(canvas, { antialias: false });
      const streaming = isLate ? undefined : addStreamer(engine);
      const scene = new BABYLON.Scene(engine);
      const camera = new BABYLON.FreeCamera('camera', new BABYLON.Vector3(0, 0, -2.2), scene);
      Object.assign(camera, { fov: Math.PI / 2, minZ: 0.1 });
      new BABYLON.HemisphericLight('light', new BABYLON.Vector3(0, 0, -1), scene).specular.set(0, 0, 0);
      const meshes = [];
      const place = (mesh) => {
        mesh.position.set(meshes.length % 2 ? 1.05 : -1.05, meshes.length < 2 ? 1.05 : -1.05, 0);
        return meshes[meshes.push(mesh) - 1];
      };
      const turned = (mesh) => place(mesh.rotate(BABYLON.Axis.Y, Math.PI));
      const show = (diffuseTexture) => {
        const material = Object.assign(new BABYLON.StandardMaterial('picture', scene), { diffuseTexture });
        return place(Object.assign(BABYLON.MeshBuilder.CreatePlane('picture', { size: 2 }, scene), { material }));
      };
      const app = {
        BABYLON,
        engine,
        scene,
        camera,
        meshes,
        place,
        turned,
        show,
        events: [],
        isReady: () => scene.isReady(),
      };
      engine.runRenderLoop(() => scene.render());
      await fill({ ...app, base, streaming });
      await scene.whenReadyAsync();
      if (!isLate) return app;
      for (let frame = 0; frame < 5; frame++) await new Promise((done) => engine.onEndFrameObservable.addOnce(done));
      addStreamer(engine);
      return app;
    };

  function textures({ base, scene, show, events }) {
    const texture = new BABYLON.Texture(`${base}/a.png`, scene);
    texture.onLoadObservable.add((loaded) => events.push(['load', loaded === texture, { ...loaded.getSize() }]));
    show(texture);
    const tiled = new BABYLON.Texture(`${base}/b.jpg`, scene, { invertY: false, useSRGBBuffer: true });
    show(Object.assign(tiled, { uOffset: 0.5, wrapU: BABYLON.Texture.MIRROR_ADDRESSMODE }));
    show(new BABYLON.Texture(`${base}/c.webp`, scene));
  }

  function sky({ scene, camera }, reflectionTexture) {
    const material = Object.assign(new BABYLON.StandardMaterial('sky', scene), {
      backFaceCulling: false,
      disableLighting: true,
    });
    material.reflectionTexture = Object.assign(reflectionTexture, { coordinatesMode: BABYLON.Texture.SKYBOX_MODE });
    Object.assign(BABYLON.MeshBuilder.CreateBox('sky', { size: 50 }, scene), { material, infiniteDistance: true });
    camera.setTarget(camera.position.add(new BABYLON.Vector3(1, 0.6, 0.8)));
  }
  const cubeOf = ({ base, scene }) =>
    new BABYLON.CubeTexture(
      `${base}/`,
      scene,
      ['px', 'py', 'pz', 'nx', 'ny', 'nz'].map((face) => `${face}.png`),
    );
  const importMesh = async ({ base, scene }, name) =>
    (await BABYLON.ImportMeshAsync(`${base}/${name}`, scene)).meshes[0];

  return {
    'new Texture': appOf(textures),
    'a scene that is running': appOf(async (app) => {
      textures(app);
      app.turned(await importMesh(app, 'square.glb'));
    }, true),
    // Babylon would fetch its decoder from a CDN. It never flips a KTX2, and takes the colour space from the file.
    KTX2: appOf(({ base, scene, show, streaming }) => {
      show(
        streaming
          ? new BABYLON.Texture(`${base}/raw.ktx2`, scene)
          : new BABYLON.Texture(`${base}/a.png`, scene, false, false),
      );
    }),
    AssetsManager: appOf(async ({ base, scene, show, events }) => {
      const manager = Object.assign(new BABYLON.AssetsManager(scene), { useDefaultLoadingScreen: false });
      for (const name of ['a.png', 'b.jpg'])
        manager.addTextureTask(name, `${base}/${name}`).onSuccess = ({ texture }) => events.push(texture.isReady());
      manager.onProgress = (remaining, total) => events.push([remaining, total]);
      manager.onFinish = (tasks) => tasks.map(({ texture }) => show(texture));
      await manager.loadAsync();
    }),
    OBJ: appOf(async (app) => void app.turned(await importMesh(app, 'square.obj'))),
    '.babylon': appOf(async (app) => void app.place(await importMesh(app, 'square.babylon'))),
    glTF: appOf(async (app) => {
      for (const name of ['square.gltf', 'square.glb']) app.turned(await importMesh(app, name));
    }),
    CubeTexture: appOf((app) => sky(app, cubeOf(app))),
    'a cube from loadTexture': appOf(async (app) => {
      const urls = ['px', 'nx', 'py', 'ny', 'pz', 'nz'].map((face) => `${app.base}/${face}.png`);
      sky(app, (await app.streaming?.loadTexture(urls, app.scene)) ?? cubeOf(app));
    }),
    'a KTX2 cube from loadTexture': appOf(async (app) =>
      sky(app, (await app.streaming?.loadTexture(`${app.base}/raw-cube.ktx2`, app.scene)) ?? cubeOf(app)),
    ),
    'all kinds of texture': appOf(({ base, scene, show }) => {
      const painted = new BABYLON.DynamicTexture('painted', { width: 300, height: 200 }, scene);
      painted.drawText('mip', 20, 120, '90px sans-serif', 'white', 'teal');
      const data = BABYLON.RawTexture.CreateRGBATexture(new Uint8Array(4 * 128 * 128).fill(99), 128, 128, scene);
      const target = new BABYLON.RenderTargetTexture('target', { width: 200, height: 100 }, scene);
      scene.environmentTexture = Object.assign(new BABYLON.HDRCubeTexture(`${base}/sky.hdr`, scene, 128), {
        name: 'sky',
      });
      for (const texture of [painted, Object.assign(data, { name: 'data' }), target]) show(texture);
      show(new BABYLON.Texture(`${base}/a.png`, scene));
    }),
    empty: appOf(() => {}),
  };
}
