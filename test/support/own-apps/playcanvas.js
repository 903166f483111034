import * as pc from 'playcanvas';
import glueUrl from 'three/examples/jsm/libs/basis/basis_transcoder.js?url';
import wasmUrl from 'three/examples/jsm/libs/basis/basis_transcoder.wasm?url';

const textureAsset = (id, url, data, variants) => ({
  id,
  name: url,
  type: 'texture',
  preload: true,
  tags: [],
  file: { url, filename: url, hash: `hash${id}`, variants },
  data: {
    addressu: 'repeat',
    addressv: 'repeat',
    minfilter: 'linear_mip_linear',
    magfilter: 'linear',
    anisotropy: 1,
    rgbm: false,
    mipmaps: true,
    srgb: true,
    ...data,
  },
});
const materialAsset = (id, diffuseMap, data) => ({
  id,
  name: `material ${id}`,
  type: 'material',
  preload: true,
  tags: [],
  file: null,
  data: { diffuse: [1, 1, 1], diffuseMap, useSkybox: false, ...data },
});

/** As the Editor's start-up script does: it configures the app from a list of assets, preloads them, and starts. */
const appOf = (assets, fill, isLate) =>
  async function start({ canvas, base, addStreamer, isWebGl }) {
    pc.basisInitialize({ glueUrl, wasmUrl, fallbackUrl: glueUrl, lazyInit: true });
    const graphicsDevice = await pc.createGraphicsDevice(canvas, {
      deviceTypes: [isWebGl ? 'webgl2' : 'webgpu'],
      antialias: false,
    });
    const engine = new pc.Application(canvas, { graphicsDevice, assetPrefix: `${base}/` });
    const streaming = isLate ? undefined : addStreamer(engine);
    const events = [];
    const config = {
      application_properties: {
        width: canvas.width,
        height: canvas.height,
        resolutionMode: 'AUTO',
        fillMode: 'NONE',
        libraries: [],
      },
      scenes: [],
      assets: Object.fromEntries(assets.map((asset) => [asset.id, asset])),
    };
    const configUrl = URL.createObjectURL(new Blob([JSON.stringify(config)], { type: 'application/json' }));
    await new Promise((resolve, reject) => engine.configure(configUrl, (error) => (error ? reject(error) : resolve())));
    engine.assets
      .get(1)
      ?.on('load', ({ resource }) => events.push(['load', resource.width, resource.constructor === pc.Texture]));
    engine.on('preload:progress', (share) => share === 1 && events.push('preloaded'));
    await new Promise((resolve) => engine.preload(resolve));
    const add = (name, data) => {
      const entity = new pc.Entity();
      entity.addComponent(name, data);
      engine.root.addChild(entity);
      return entity;
    };
    const camera = add('camera', { fov: 90 });
    camera.setPosition(0, 0, 2.2);
    engine.scene.ambientLight.set(1, 1, 1);
    const meshes = [];
    const place = (entity) => {
      entity.setPosition(meshes.length % 2 ? 1.05 : -1.05, meshes.length < 2 ? 1.05 : -1.05, 0);
      if (!entity.parent) engine.root.addChild(entity);
      return meshes[meshes.push(entity) - 1];
    };
    const show = (data) => {
      const entity = place(add('render', { type: 'plane', ...data }));
      entity.setEulerAngles(90, 0, 0);
      entity.setLocalScale(2, 2, 2);
    };
    const showMap = (diffuseMap) => show({ material: Object.assign(new pc.StandardMaterial(), { diffuseMap }) });
    for (const { id, type } of assets) if (type === 'material') show({ materialAssets: [id] });
    const load = (asset) =>
      new Promise((resolve, reject) => {
        asset.once('load', resolve);
        asset.once('error', reject);
        engine.assets.add(asset);
        engine.assets.load(asset);
      });
    const app = { pc, engine, camera, meshes, place, showMap, load, events };
    await fill?.({ ...app, streaming });
    engine.start();
    if (!isLate) return app;
    for (let frame = 0; frame < 5; frame++) await new Promise((done) => engine.once('frameend', done));
    class Streaming extends pc.Script {
      static scriptName = 'streaming';

      initialize() {
        addStreamer(this.app);
      }
    }
    add('script').script.create(Streaming);
    return app;
  };

const PICTURES = [
  textureAsset(1, 'a.png'),
  textureAsset(2, 'b.jpg', { addressu: 'mirror', srgb: false }),
  textureAsset(3, 'c.webp'),
  materialAsset(11, 1),
  materialAsset(12, 2, { diffuseMapOffset: [0.5, 0] }),
  materialAsset(13, 3),
];
const FACES = ['px', 'nx', 'py', 'ny', 'pz', 'nz'].map((face, at) => textureAsset(21 + at, `${face}.png`));
const CUBE = {
  id: 20,
  name: 'sky',
  type: 'cubemap',
  preload: true,
  tags: [],
  file: null,
  data: { textures: FACES.map(({ id }) => id), minFilter: 5, magFilter: 1, anisotropy: 1 },
};

function sky({ engine, camera }, cube) {
  engine.scene.skybox = cube;
  camera.lookAt(1, 0.6, 3);
}

export const APPS = {
  'an Editor project': appOf(PICTURES),
  'a script in a running app': appOf(PICTURES, undefined, true),
  'Basis variants': appOf([
    textureAsset(1, 'a.png', {}, { basis: { url: 'a.basis', filename: 'a.basis', hash: 'basis', opt: 4 } }),
    materialAsset(11, 1),
  ]),
  containers: appOf([], async ({ place, load }) => {
    for (const url of ['square.gltf', 'square.glb'].map((name) => `${location.origin}${base}/${name}`))
      place((await load(new pc.Asset(url, 'container', { url }))).resource.instantiateRenderEntity());
  }),
  'a cubemap asset': appOf([...FACES, CUBE], (app) => sky(app, app.engine.assets.get(20).resource)),
  'a cube from loadTexture': appOf(
    [...FACES, CUBE].map((asset) => ({ ...asset, preload: false })),
    async (app) => {
      const own = app.streaming?.loadTexture(
        FACES.map(({ name }) => name),
        { srgb: true },
      );
      const asset = app.engine.assets.get(20);
      if (!own) app.engine.assets.load(asset);
      sky(app, await (own ?? new Promise((resolve) => asset.ready(({ resource }) => resolve(resource)))));
    },
  ),
  'a panorama that is converted once': appOf([textureAsset(1, 'a.png')], (app) =>
    sky(app, pc.EnvLighting.generateSkyboxCubemap(app.engine.assets.get(1).resource, 128)),
  ),
  'all kinds of texture': appOf([textureAsset(1, 'a.png'), materialAsset(11, 1)], async ({ engine, showMap, load }) => {
    const { graphicsDevice: device } = engine;
    const canvas = Object.assign(document.createElement('canvas'), { width: 300, height: 200 });
    Object.assign(canvas.getContext('2d'), { fillStyle: 'teal' }).fillRect(0, 0, 200, 200);
    const painted = new pc.Texture(device, { name: 'painted', width: 300, height: 200 });
    painted.setSource(canvas);
    const data = new pc.Texture(device, { name: 'data', width: 128, height: 128 });
    data.lock().fill(99);
    data.unlock();
    const colorBuffer = new pc.Texture(device, { name: 'target', width: 200, height: 100, mipmaps: false });
    new pc.RenderTarget({ colorBuffer }).init();
    await load(new pc.Asset('sky', 'texture', { url: 'sky.hdr' }));
    for (const texture of [painted, data, colorBuffer]) showMap(texture);
  }),
  empty: appOf([]),
};
