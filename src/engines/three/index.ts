import type { StreamedTexture } from 'mipstream';
import type { GLTFParser } from 'three/addons/loaders/GLTFLoader.js';
import type * as THREE from 'three/webgpu';
import { catchDevice } from '../../tap/webgpu/catch-device.ts';
import { type AdapterOptions, splitOptions, warnThrough } from '../common/lifecycle/options.ts';
import type { SceneStreamer } from '../common/lifecycle/scene-streamer.ts';
import { startSession, type ThreeSession } from './engine.ts';
import { CameraEye } from './eyes.ts';
import { createGltfPlugin, type GltfPlugin } from './gltf-plugin.ts';
import { deviceOf } from './internals.ts';
import { type LoadTextureOptions, loadTexture } from './load-texture.ts';
import type { MapLoader } from './map-loading.ts';
import { type MapUser, withImages } from './read-images.ts';
import { StreamedMap } from './streamed-map.ts';

export type { SceneStatistics as ThreeStatistics } from '../common/lifecycle/scene-streamer.ts';
export type { LoadTextureOptions } from './load-texture.ts';

export interface ThreeStreamerOptions extends AdapterOptions {}

/** Those of each renderer that have not been disposed of, oldest first. */
const streamers = new WeakMap<THREE.WebGPURenderer, ThreeStreamer[]>();

/** Streams the maps of all that a `WebGPURenderer` draws. Load them through `gltfPlugin` or `loadTexture`. */
export class ThreeStreamer {
  private session: ThreeSession | undefined;
  private starting: Promise<boolean> | undefined;
  private isDisposed = false;
  private hasWarned = false;
  private readonly loader: MapLoader;

  /** The renderer's newest streamer that has not been disposed of. */
  static of(renderer: object): ThreeStreamer | undefined {
    return streamers.get(renderer as THREE.WebGPURenderer)?.at(-1);
  }

  constructor(
    private readonly renderer: THREE.WebGPURenderer,
    private readonly options: ThreeStreamerOptions = {},
  ) {
    if (!renderer?.isWebGPURenderer)
      throw new Error("mipstream: ThreeStreamer needs a WebGPURenderer, from 'three/webgpu'.");
    const { http, resizing, waitsForImages } = splitOptions(options);
    this.loader = {
      renderer,
      http,
      resizing,
      waitsForImages,
      ready: async () => (await this.successor?.ready()) ?? false,
      load: (map) => this.load(map),
    };
    if (renderer.hasInitialized()) this.starting = Promise.resolve(this.start());
    streamers.set(renderer, [...(streamers.get(renderer) ?? []), this]);
    // Maps that another renderer has loaded may be the first that it meets, with no call of this class before.
    if (!this.starting) this.startWithRenderer();
  }

  /** For settings, controls and statistics. Undefined until the renderer has started, and where it uses WebGL. */
  get streamer(): SceneStreamer | undefined {
    return this.session?.streamer;
  }

  /** For `GLTFLoader.register`. */
  readonly gltfPlugin = (parser: object): GltfPlugin => createGltfPlugin(parser as GLTFParser, this.loader);

  /** A PNG, JPEG, WebP, AVIF or KTX2 as a streamed map, the way up that `TextureLoader` gives. It has its tail. */
  async loadTexture(url: string | URL, options: LoadTextureOptions = {}): Promise<THREE.Texture> {
    return loadTexture(this.loader, url instanceof URL ? url.href : url, options);
  }

  /** The streamed texture behind one of a material's maps, for `force` and the other controls. */
  textureOf(map: THREE.Texture | null): StreamedTexture | undefined {
    return map instanceof StreamedMap ? this.successor?.session?.engine.link.holdings.get(map)?.texture : undefined;
  }

  /**
   * Runs one frame of streaming. Call it before rendering; in a frame without it, the first
   * `render` does so, unless the app passes the seconds. Every view that the renderer draws streams, whichever is named here.
   * @param seconds Since the last frame. Default: real time.
   */
  update(scene: THREE.Object3D, camera: THREE.Camera, seconds?: number): void {
    if (!scene?.isObject3D || !camera?.isCamera) throw new Error('mipstream: call update(scene, camera).');
    let root = scene;
    while (root.parent) root = root.parent;
    // The renderer's start may have been under way when this was made.
    if (!this.session && this.renderer.hasInitialized()) this.start();
    if (this.session && !this.session.isOver) this.session.update(root, CameraEye.of(camera), seconds);
  }

  /** Runs `use` while the objects' streamed maps have their full images, which is what an exporter needs. */
  async withImages<Result>(
    objects: MapUser | readonly MapUser[],
    use: () => Result | Promise<Result>,
  ): Promise<Result> {
    const device = deviceOf(await this.initialized());
    return device ? withImages(device, [objects].flat(), use) : use();
  }

  /** Frees every streamed texture. Maps that are still drawn show grey, until another streamer takes them up. */
  dispose(): void {
    this.isDisposed = true;
    streamers.set(this.renderer, streamers.get(this.renderer)?.filter((each) => each !== this) ?? []);
    this.session?.end();
    this.session = undefined;
  }

  /** React's strict mode replaces a streamer while a load that began with it is under way. */
  private get successor(): ThreeStreamer | undefined {
    return this.isDisposed ? ThreeStreamer.of(this.renderer) : this;
  }

  /** Early releases throw at a second `init`. */
  private async initialized(): Promise<THREE.WebGPURenderer> {
    if (!this.renderer.hasInitialized()) await this.renderer.init();
    return this.renderer;
  }

  private ready(): Promise<boolean> {
    this.starting ??= this.initialized().then(() => this.start());
    return this.starting;
  }

  private async load(map: StreamedMap): Promise<string | undefined> {
    for (let session = this.successor?.session; session && !session.isOver; session = this.successor?.session) {
      const error = await session.engine.pool.load(map, session.waits);
      if (!session.isOver) return error;
    }
    return undefined;
  }

  /** Does not start the renderer, whose options an app may still set. */
  private startWithRenderer(): void {
    const { renderer } = this;
    const { init } = renderer;
    renderer.init = async () => {
      await catchDevice(() => init.call(renderer));
      this.start();
      return renderer;
    };
  }

  /** More than once does no harm. Returns whether there is WebGPU. */
  private start(): boolean {
    const device = deviceOf(this.renderer);
    if (this.session || this.isDisposed) return device !== undefined;
    if (!device) {
      this.warnOnce(
        'WebGPU is not available, so three.js uses WebGL. Textures load whole, as usual, and do not stream.',
      );
      return false;
    }
    const session = startSession(this.renderer, device, splitOptions(this.options).streamer);
    this.session = session;
    // Three cannot change device, so this renderer will never draw again.
    void device.lost.then(() => session.end());
    return true;
  }

  private warnOnce(message: string): void {
    if (this.hasWarned) return;
    this.hasWarned = true;
    warnThrough(this.options, message);
  }
}
