import { StreamedTextureLoader } from 'mipstream/three';
import { WebGLRenderer } from 'three';
import { USDZExporter } from 'three/addons/exporters/USDZExporter.js';
import transcoderUrl from 'three/addons/libs/basis/basis_transcoder.js?url';
import transcoderWasmUrl from 'three/addons/libs/basis/basis_transcoder.wasm?url';
import { FBXLoader } from 'three/addons/loaders/FBXLoader.js';
import { GLTFLoader } from 'three/addons/loaders/GLTFLoader.js';
import { HDRLoader } from 'three/addons/loaders/HDRLoader.js';
import { KTX2Loader } from 'three/addons/loaders/KTX2Loader.js';
import { MTLLoader } from 'three/addons/loaders/MTLLoader.js';
import { OBJLoader } from 'three/addons/loaders/OBJLoader.js';
import { USDLoader } from 'three/addons/loaders/USDLoader.js';
import * as TSL from 'three/tsl';
import * as THREE from 'three/webgpu';

/** `fill` makes the scene. Each of its four places is a square of side 2, seen from the front. */
const appOf = (fill, isLate) =>
  async function start({ canvas, base, addStreamer, isWebGl }) {
    const renderer = new (isWebGl ? WebGLRenderer : THREE.WebGPURenderer)({ canvas });
    const streaming = isLate ? undefined : addStreamer(renderer);
    renderer.setSize(innerWidth, innerHeight);
    await renderer.init?.();
    const scene = new THREE.Scene().add(new THREE.AmbientLight(0xffffff, 3));
    const camera = new THREE.PerspectiveCamera(90, innerWidth / innerHeight, 0.1, 100);
    camera.position.z = 2.2;
    const meshes = [];
    const place = (object) => {
      object.position.set(meshes.length % 2 ? 1.05 : -1.05, meshes.length < 2 ? 1.05 : -1.05, 0);
      scene.add(object);
      return meshes[meshes.push(object) - 1];
    };
    const show = (map) => place(new THREE.Mesh(new THREE.PlaneGeometry(2, 2), new THREE.MeshBasicMaterial({ map })));
    const app = { THREE, renderer, scene, camera, meshes, place, show, events: [], isReady: () => loads === 0 };
    let loads = 0;
    THREE.DefaultLoadingManager.onStart = () => (loads = 1);
    THREE.DefaultLoadingManager.onLoad = () => (loads = 0);
    renderer.setAnimationLoop(() => renderer.render(scene, camera));
    await fill(Object.assign(app, { base, streaming, addStreamer }));
    return app;
  };

function ktx2LoaderFor(renderer) {
  const manager = new THREE.LoadingManager().setURLModifier((url) =>
    /basis_transcoder/.test(url) ? (url.endsWith('wasm') ? transcoderWasmUrl : transcoderUrl) : url,
  );
  return new KTX2Loader(manager).detectSupport(renderer);
}

function textures(loader, app) {
  const { base, show, events } = Object.assign(app, { loader });
  const map = loader.setPath(`${base}/`).load('a.png', (loaded) => events.push(['load', loaded === map, loaded.width]));
  map.colorSpace = THREE.SRGBColorSpace;
  show(map);
  const tiled = loader.load('b.jpg');
  tiled.wrapS = THREE.MirroredRepeatWrapping;
  tiled.offset.x = 0.5;
  tiled.flipY = false;
  show(tiled);
  show(loader.load('c.webp'));
}

async function obj({ base, place }, manager) {
  const materials = await new MTLLoader(manager).setPath(`${base}/`).loadAsync('square.mtl');
  materials.preload();
  place(await new OBJLoader(manager).setMaterials(materials).setPath(`${base}/`).loadAsync('square.obj'));
}

const FACES = ['px', 'nx', 'py', 'ny', 'pz', 'nz'].map((face) => `${face}.png`);

function lookAtCorner({ scene, camera }, cube) {
  scene.background = cube;
  camera.position.set(0, 0, 0);
  camera.lookAt(1, 0.6, 0.8);
}

const sky = async (app) =>
  lookAtCorner(app, await new THREE.CubeTextureLoader().setPath(`${app.base}/`).loadAsync(FACES));

export const APPS = {
  TextureLoader: appOf((app) => textures(new THREE.TextureLoader(), app)),
  'TextureLoader, with no streamer yet': appOf(async (app) => {
    textures(new THREE.TextureLoader(), app);
    // Plain three.js r184 now and then never uploads an image that arrives after its mesh has been drawn.
    app.scene.visible = false;
    while (!app.isReady()) await new Promise(requestAnimationFrame);
    app.scene.visible = true;
  }, true),
  StreamedTextureLoader: appOf((app) =>
    textures(new (app.streaming ? StreamedTextureLoader : THREE.TextureLoader)(), app),
  ),
  KTX2Loader: appOf(async ({ renderer, base, show }) => {
    for (const name of ['a.ktx2', 'raw.ktx2']) show(await ktx2LoaderFor(renderer).loadAsync(`${base}/${name}`));
  }),
  'StreamedTextureLoader for KTX2': appOf(async ({ renderer, base, show, streaming }) => {
    show(await (streaming ? new StreamedTextureLoader() : ktx2LoaderFor(renderer)).loadAsync(`${base}/a.ktx2`));
  }),
  MTLLoader: appOf((app) => obj(app)),
  'MTLLoader with a handler': appOf((app) => {
    if (app.streaming) THREE.DefaultLoadingManager.addHandler(/\.(png|jpe?g|webp)$/i, new StreamedTextureLoader());
    return obj(app);
  }),
  FBXLoader: appOf(async ({ base, place }) => void place(await new FBXLoader().loadAsync(`${base}/square.fbx`))),
  USDLoader: appOf(async ({ base, place }) => {
    const map = await new THREE.TextureLoader().loadAsync(`${base}/a.png`);
    const mesh = new THREE.Mesh(new THREE.PlaneGeometry(2, 2), new THREE.MeshStandardMaterial({ map }));
    const file = await new USDZExporter().parseAsync(new THREE.Scene().add(mesh));
    const model = await new USDLoader().loadAsync(URL.createObjectURL(new Blob([file])));
    place(model);
    const isLoaded = () => model.getObjectByProperty('isMesh', true).material.map?.version > 0;
    while (!isLoaded()) await new Promise(requestAnimationFrame);
  }),
  GLTFLoader: appOf(async ({ base, place }) => {
    for (const name of ['square.gltf', 'square.glb'])
      place((await new GLTFLoader().loadAsync(`${base}/${name}`)).scene);
  }),
  CubeTextureLoader: appOf(sky),
  'CubeTextureLoader, with no streamer yet': appOf(sky, true),
  'a cube from loadTexture': appOf(async (app) => {
    const urls = FACES.map((name) => `${app.base}/${name}`);
    const cube = app.streaming?.loadTexture(urls, { usage: 'color' }) ?? new THREE.CubeTextureLoader().loadAsync(urls);
    lookAtCorner(app, await cube);
  }),
  'a KTX2 cube': appOf(async (app) =>
    lookAtCorner(app, await ktx2LoaderFor(app.renderer).loadAsync(`${app.base}/cube.ktx2`)),
  ),
  'a KTX2 cube from the loader': appOf(async (app) => {
    const loader = app.streaming ? new StreamedTextureLoader() : ktx2LoaderFor(app.renderer);
    lookAtCorner(app, await loader.loadAsync(`${app.base}/cube.ktx2`));
  }),
  'a KTX2 array': appOf(async (app) => layers(app, ktx2LoaderFor(app.renderer))),
  'a KTX2 array from the loader': appOf(async (app) =>
    layers(app, app.streaming ? new StreamedTextureLoader() : ktx2LoaderFor(app.renderer)),
  ),
  'a panorama': appOf(async ({ base, scene, place }) => {
    const map = await new THREE.TextureLoader().loadAsync(`${base}/a.png`);
    map.mapping = THREE.EquirectangularReflectionMapping;
    scene.background = scene.environment = map;
    place(new THREE.Mesh(new THREE.SphereGeometry(), new THREE.MeshStandardMaterial({ metalness: 1, roughness: 0.3 })));
  }),
  'all kinds of texture': appOf(async ({ renderer, base, scene, camera, show }) => {
    const canvas = Object.assign(document.createElement('canvas'), { width: 300, height: 200 });
    const painted = Object.assign(new THREE.CanvasTexture(canvas), { name: 'painted' });
    const data = Object.assign(new THREE.DataTexture(new Uint8Array(4 * 128 * 128).fill(99), 128, 128), {
      name: 'data',
    });
    const target = new THREE.RenderTarget(200, 100);
    target.texture.name = 'target';
    const sky = Object.assign(await new HDRLoader().loadAsync(`${base}/sky.hdr`), { name: 'sky' });
    scene.background = Object.assign(sky, { mapping: THREE.EquirectangularReflectionMapping });
    const image = await new THREE.TextureLoader().loadAsync(`${base}/a.png`);
    for (const map of [painted, data, target.texture, image]) show(map);
    let frame = 0;
    renderer.setAnimationLoop(() => {
      Object.assign(canvas.getContext('2d'), { fillStyle: frame++ < 3 ? 'red' : 'teal' }).fillRect(0, 0, 200, 200);
      painted.needsUpdate = true;
      data.needsUpdate = frame < 2;
      renderer.setRenderTarget(target);
      renderer.render(new THREE.Scene(), camera);
      renderer.setRenderTarget(null);
      renderer.render(scene, camera);
    });
  }),
};

async function layers({ base, place }, loader) {
  const array = await loader.loadAsync(`${base}/array.ktx2`);
  for (const layer of [0, 2]) {
    const material = new THREE.MeshBasicNodeMaterial({ colorNode: TSL.texture(array).depth(TSL.int(layer)) });
    place(new THREE.Mesh(new THREE.PlaneGeometry(2, 2), material));
  }
}
