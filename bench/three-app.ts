// The one three.js app that the benchmark measures, and that the tests of every engine build on.
import { ThreeStreamer } from 'mipstream/three';
import { RoomEnvironment } from 'three/addons/environments/RoomEnvironment.js';
import { MeshoptDecoder } from 'three/addons/libs/meshopt_decoder.module.js';
import { DRACOLoader } from 'three/addons/loaders/DRACOLoader.js';
import { GLTFLoader } from 'three/addons/loaders/GLTFLoader.js';
import { KTX2Loader } from 'three/addons/loaders/KTX2Loader.js';
import * as THREE from 'three/webgpu';
import { type Camera, type CameraPath, cameraAt } from '../scenes/camera-path.ts';
import { finishWork } from '../src/demo/render/waiting.ts';

interface ThreeAppOptions {
  /** Absent or false for the app without mipstream. */
  streaming?: ConstructorParameters<typeof ThreeStreamer>[1] | false;
  /** Default: a `WebGPURenderer` on WebGPU. */
  renderer?: THREE.WebGPURenderer;
  anisotropy?: number;
  /** Draws the crowd from a render bundle. */
  usesBundles?: boolean;
}

export class ThreeApp {
  renderer: THREE.WebGPURenderer;
  readonly sun = new THREE.DirectionalLight(0xffffff, 2);
  readonly scene = new THREE.Scene().add(this.sun, new THREE.HemisphereLight(0xffffff, 0x887766, 1.6));
  readonly camera: THREE.PerspectiveCamera;
  streaming: ThreeStreamer | undefined;

  /** `renderer.init()` must be awaited next. */
  constructor(
    canvas: HTMLCanvasElement,
    private readonly options: ThreeAppOptions,
  ) {
    this.renderer = options.renderer ?? new THREE.WebGPURenderer({ canvas });
    this.camera = new THREE.PerspectiveCamera(90, canvas.width / canvas.height);
    this.sun.position.set(3, 9, 6);
    if (options.streaming) this.streaming = new ThreeStreamer(this.renderer, options.streaming);
  }

  get streamer() {
    return this.streaming?.streamer;
  }

  get device(): GPUDevice {
    const { device } = this.renderer.backend as { device?: GPUDevice };
    if (!device) throw new Error('three.js has fallen back to WebGL.');
    return device;
  }

  /** Lights the scene by an environment map alone. */
  useEnvironment(): void {
    this.scene.remove(...this.scene.getObjectsByProperty('isLight', true));
    this.scene.environment = new THREE.PMREMGenerator(this.renderer).fromScene(new RoomEnvironment(), 0.04).texture;
  }

  /**
   * One frame, and its milliseconds until the GPU has finished and on the main thread. Without `draws`, it takes only
   * feedback, which spares a software GPU the seconds that a picture can take.
   */
  async step(seconds?: number, draws = true): Promise<{ frame: number; mainThread: number }> {
    await new Promise(requestAnimationFrame);
    const start = performance.now();
    this.update(seconds);
    if (draws) this.draw();
    const mainThread = performance.now() - start;
    await finishWork(this.device);
    return { frame: performance.now() - start, mainThread };
  }

  async stepUntilSettled(seconds?: number, draws = true): Promise<void> {
    do await this.step(seconds, draws);
    while (this.streamer?.isSettled === false);
  }

  update(seconds?: number): void {
    this.streaming?.update(this.scene, this.camera, seconds);
  }

  draw(): void {
    this.renderer.render(this.scene, this.camera);
  }

  look({ position, target, fovY }: Camera, near = this.camera.near, far = this.camera.far): void {
    Object.assign(this.camera, { fov: fovY, near, far }).position.fromArray(position);
    this.camera.lookAt(target[0], target[1], target[2]);
    this.camera.updateProjectionMatrix();
  }

  follow(path: CameraPath, seconds: number): void {
    this.look(cameraAt(path, seconds));
  }

  /** Puts the near and far planes where they suit the scene. */
  fitDepth(): void {
    const { radius } = this.bounds();
    Object.assign(this.camera, { near: radius / 400, far: radius * 20 }).updateProjectionMatrix();
  }

  bounds(): { center: number[]; radius: number } {
    const { center, radius } = new THREE.Box3().setFromObject(this.scene).getBoundingSphere(new THREE.Sphere());
    return { center: center.toArray(), radius };
  }

  meshes(): THREE.Mesh[] {
    return this.scene.getObjectsByProperty('isMesh', true) as THREE.Mesh[];
  }

  maps(): THREE.Texture[] {
    const materials = this.meshes().flatMap(({ material }) => material);
    return materials.flatMap(Object.values).filter((value) => value instanceof THREE.Texture);
  }

  /** Resolves to a function that disposes of the model. */
  async loadGltf(url: string): Promise<() => void> {
    const loader = new GLTFLoader().setMeshoptDecoder(MeshoptDecoder).setDRACOLoader(new DRACOLoader());
    if (this.streaming) loader.register(this.streaming.gltfPlugin);
    else loader.setKTX2Loader(new KTX2Loader().detectSupport(this.renderer));
    const { scene: model } = await loader.loadAsync(url);
    this.scene.add(model);
    const { anisotropy } = this.options;
    const [maps, meshes] = [this.maps(), this.meshes()];
    for (const map of maps) if (anisotropy) Object.assign(map, { anisotropy, needsUpdate: true });
    return () => {
      model.removeFromParent();
      for (const part of [...maps, ...meshes.flatMap(({ geometry, material }) => [geometry, material].flat())])
        part.dispose();
    };
  }

  async loadTexture(url: string, options?: Parameters<ThreeStreamer['loadTexture']>[1]): Promise<THREE.Texture> {
    const colorSpace = THREE.SRGBColorSpace;
    if (this.streaming) return this.streaming.loadTexture(url, { colorSpace, ...options });
    return Object.assign(await new THREE.TextureLoader().loadAsync(url), { colorSpace });
  }

  /** Resolves to a function that turns one of the boxes. None is culled, so every frame has all of the draws. */
  async addCrowd(urls: string[], boxes: { position: number[]; material: number }[]) {
    const maps = await Promise.all(urls.map((url) => this.loadTexture(url)));
    const materials = maps.map((map) => new THREE.MeshStandardMaterial({ map }));
    const geometry = new THREE.BoxGeometry();
    const crowd = this.options.usesBundles ? new THREE.BundleGroup() : new THREE.Group();
    for (const { position, material } of boxes) {
      const box = Object.assign(new THREE.Mesh(geometry, materials[material]), { frustumCulled: false });
      box.position.fromArray(position);
      crowd.add(box);
    }
    this.scene.add(crowd);
    return (index: number, radians: number) => void crowd.children[index].rotation.set(0, radians, 0);
  }

  /** What the app loads afterwards is its engine's own. */
  stopStreaming(): void {
    this.streaming?.dispose();
    this.streaming = undefined;
  }
}
