import { type HttpOptions, type StreamedTexture, type StreamerOptions, TextureStreamer, type View } from 'mipstream';
import type { GLTFLoaderPlugin, GLTFParser } from 'three/addons/loaders/GLTFLoader.js';
import * as THREE from 'three/webgpu';
import { FeedbackPass } from './feedback-pass.ts';
import { createGltfPlugin } from './gltf-plugin.ts';
import { SceneTracker } from './scene-tracker.ts';
import { SharedImage, StreamedMap } from './streamed-map.ts';

/** An orthographic camera is taken as a perspective one, this many view heights away. */
const ORTHOGRAPHIC_DISTANCE = 1000;
const PUMP_MS = 4;
/** With no pixels, the streamer wants only the tails. */
const NO_VIEW: View = { position: [0, 0, 0], direction: [0, 0, -1], fovY: 1, width: 0, height: 0 };

export interface ThreeStreamerOptions extends StreamerOptions, HttpOptions {}

interface Running {
  streamer: TextureStreamer;
  pass: FeedbackPass;
  tracker: SceneTracker;
  blank: GPUTexture;
}

/** Streams the textures of glTF scenes in a `WebGPURenderer`. Register `gltfPlugin`, and call `update` in each frame. */
export class ThreeStreamer {
  private running: Running | undefined;
  private starting: Promise<boolean> | undefined;
  private readonly images = new Map<StreamedTexture, SharedImage>();
  private readonly size = new THREE.Vector2();
  private readonly position = new THREE.Vector3();
  private readonly direction = new THREE.Vector3();
  private updatedAt: number | undefined;
  private isDisposed = false;
  private isPumping = false;

  constructor(
    private readonly renderer: THREE.WebGPURenderer,
    private readonly options: ThreeStreamerOptions = {},
  ) {
    if (!renderer?.isWebGPURenderer)
      throw new Error("mipstream: ThreeStreamer needs a WebGPURenderer, from 'three/webgpu'.");
    if (renderer.hasInitialized()) this.starting = Promise.resolve(this.start());
  }

  /** For settings, controls and statistics. Undefined until the renderer has started, and where it uses WebGL. */
  get streamer(): TextureStreamer | undefined {
    return this.running?.streamer;
  }

  /** For `GLTFLoader.register`. */
  readonly gltfPlugin = (parser: GLTFParser): GLTFLoaderPlugin => {
    const { fetch, timeoutSeconds } = this.options;
    return createGltfPlugin(parser, {
      renderer: this.renderer,
      http: { ...(fetch && { fetch }), timeoutSeconds },
      ready: async () => {
        this.starting ??= this.renderer.init().then(() => this.start());
        return (await this.starting) && !this.isDisposed;
      },
      addImage: (createSource, options) => {
        if (!this.running) throw new Error('mipstream: this ThreeStreamer was disposed of while a scene was loading.');
        const { streamer, blank } = this.running;
        const shared = new SharedImage(streamer, this.images, createSource, options);
        void this.loadTailsEarly();
        return () => {
          const map = Object.assign(new StreamedMap(), { shared, blank });
          shared.acquire(map);
          return map;
        };
      },
    });
  };

  /** The streamed texture behind one of a material's maps, for `force` and the other controls. */
  textureOf(map: THREE.Texture | null): StreamedTexture | undefined {
    return map instanceof StreamedMap ? map.shared?.texture : undefined;
  }

  /**
   * Call it once in each frame, before rendering.
   * @param seconds Since the last call. Default: real time.
   */
  update(scene: THREE.Scene, camera: THREE.Camera, seconds?: number): void {
    if (!scene?.isObject3D || !camera?.isCamera) throw new Error('mipstream: call update(scene, camera).');
    if (!this.running) return;
    const { streamer, tracker, pass } = this.running;
    const now = performance.now();
    const elapsed = seconds ?? (now - (this.updatedAt ?? now)) / 1000;
    const isFirst = this.updatedAt === undefined;
    this.updatedAt = now;
    if (scene.matrixWorldAutoUpdate) scene.updateMatrixWorld();
    tracker.update(scene);
    streamer.update(elapsed, this.viewOf(camera));
    // The first picture does not wait for the feedback's shaders to compile.
    if (!isFirst) pass.run(scene, camera, this.size, tracker.standInFor);
  }

  /** Frees every streamed texture. Maps that are still drawn show grey. */
  dispose(): void {
    this.isDisposed = true;
    if (!this.running) return;
    const { streamer, tracker, pass } = this.running;
    tracker.dispose();
    for (const image of [...this.images.values()]) image.releaseAll();
    pass.dispose();
    streamer.destroy();
    this.running = undefined;
  }

  /** Until the host's frames begin, so that the tails arrive with the geometry and not after it. */
  private async loadTailsEarly(): Promise<void> {
    if (this.isPumping) return;
    this.isPumping = true;
    do {
      await new Promise((resolve) => setTimeout(resolve, PUMP_MS));
      if (this.updatedAt !== undefined) break;
      this.streamer?.update(0, NO_VIEW);
    } while (this.streamer?.statistics().texturesWithoutTail);
    this.isPumping = false;
  }

  private start(): boolean {
    const { device } = this.renderer.backend as { device?: GPUDevice };
    const { fetch: _, timeoutSeconds: __, onReallocate, ...options } = this.options;
    if (!device) {
      const message =
        'WebGPU is not available, so three.js uses WebGL. Textures load whole, as usual, and do not stream.';
      if (options.onNotice) options.onNotice({ severity: 'warning', message });
      else console.warn(`mipstream: ${message}`);
    }
    if (!device || this.isDisposed) return false;
    const streamer = new TextureStreamer(device, {
      ...options,
      onReallocate: (texture) => {
        this.images.get(texture)?.refresh();
        onReallocate?.(texture);
      },
    });
    // Maps may outlive the streamer, so this is left to the garbage collector.
    const usage = GPUTextureUsage.TEXTURE_BINDING | GPUTextureUsage.COPY_DST;
    const blank = device.createTexture({ label: 'mipstream/blank', size: [1, 1], format: 'rgba8unorm', usage });
    device.queue.writeTexture({ texture: blank }, Uint8Array.of(128, 128, 128, 255), {}, [1, 1]);
    const pass = new FeedbackPass(this.renderer, streamer);
    this.running = { streamer, pass, blank, tracker: new SceneTracker(streamer, pass) };
    return true;
  }

  private viewOf(camera: THREE.Camera): View {
    const { position, direction } = this;
    const { x: width, y: height } = this.renderer.getDrawingBufferSize(this.size);
    camera.getWorldPosition(position);
    camera.getWorldDirection(direction);
    // This element is 1 over half the view's height: at a distance of 1, or for an orthographic camera at any.
    let halfHeight = 1 / camera.projectionMatrix.elements[5];
    if ((camera as THREE.OrthographicCamera).isOrthographicCamera) {
      position.addScaledVector(direction, -2 * halfHeight * ORTHOGRAPHIC_DISTANCE);
      halfHeight = 0.5 / ORTHOGRAPHIC_DISTANCE;
    }
    return {
      position: position.toArray(),
      direction: direction.toArray(),
      fovY: 2 * Math.atan(halfHeight),
      width,
      height,
    };
  }
}
