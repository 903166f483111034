import type { StreamedTexture } from 'mipstream';
import type { WebGLRenderer } from 'three';
import type { GLTFParser } from 'three/addons/loaders/GLTFLoader.js';
import type * as THREE from 'three/webgpu';
import { lazily } from '../../model/lazily.ts';
import { Attachment } from '../common/lifecycle/attachment.ts';
import type { AdapterOptions, MapUrl, SharpOptions } from '../common/lifecycle/options.ts';
import type { SceneStreamer } from '../common/lifecycle/scene-streamer.ts';
import { ThreeCamera } from './cameras.ts';
import type { MapUser } from './find-textures.ts';
import { createGltfPlugin, type GltfPlugin } from './gltf-plugin.ts';
import { deviceOf } from './internals.ts';
import { ThreeLink } from './link.ts';
import { type LoadTextureOptions, loadTexture } from './load-texture.ts';
import type { ThreeAttachment } from './map-loading.ts';

export type { SceneStatistics as ThreeStatistics } from '../common/lifecycle/scene-streamer.ts';
export type { LoadTextureOptions } from './load-texture.ts';
export { StreamedTextureLoader } from './texture-loader.ts';

export interface ThreeStreamerOptions extends AdapterOptions {}

const loadExport = lazily('export of images', () => import('./read-images.ts'));
const streamers = new WeakMap<object, ThreeStreamer>();
const links = new WeakMap<object, ThreeLink>();

/** For `GLTFLoader.register`, even before there is a renderer. The maps stream in whichever renderer draws them. */
export function gltfPlugin(parser: object): GltfPlugin {
  return createGltfPlugin(parser as GLTFParser);
}

/** Streams the maps of all that a `WebGPURenderer` or a `WebGLRenderer` draws: those of mipstream's loaders, and with `adopt` the app's own. */
export class ThreeStreamer {
  private readonly attachment: ThreeAttachment;

  /** The renderer's newest streamer that has not been disposed of. */
  static of(renderer: object): ThreeStreamer | undefined {
    const newest = links.get(renderer)?.attachments.at(-1);
    return newest && streamers.get(newest);
  }

  constructor(renderer: THREE.WebGPURenderer | WebGLRenderer, options: ThreeStreamerOptions = {}) {
    this.attachment = new Attachment(linkOf(renderer), options);
    streamers.set(this.attachment, this);
  }

  /** For settings, controls and statistics. Undefined until the renderer has started. */
  get streamer(): SceneStreamer | undefined {
    return this.attachment.session?.streamer;
  }

  /** For `GLTFLoader.register`. With it, a load heeds this streamer's options, and waits for the tails. */
  readonly gltfPlugin = (parser: object): GltfPlugin => createGltfPlugin(parser as GLTFParser, this.attachment);

  /** A PNG, JPEG, WebP, AVIF or KTX2 as a streamed map, the way up that `TextureLoader` gives. It has its tail. */
  async loadTexture(url: MapUrl, options: LoadTextureOptions = {}): Promise<THREE.Texture> {
    return loadTexture(this.attachment, url, options);
  }

  /** The streamed texture behind one of a material's maps, for `force` and the other controls. */
  textureOf(map: THREE.Texture | null): StreamedTexture | undefined {
    return map ? this.attachment.textureOf(this.attachment.link.knownMapOf(map)) : undefined;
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
    this.attachment.link.startIfReady();
    this.attachment.session?.update(root, ThreeCamera.of(camera), seconds);
  }

  /**
   * For a screenshot or a bake, at any size and from any camera. It runs `draw` several times, until all that it draws is
   * sharp, and resolves to the last result.
   */
  whenSharp<Result>(draw: () => Result | Promise<Result>, options?: SharpOptions): Promise<Result> {
    return this.attachment.whenSharp(draw, options);
  }

  /** Runs `use` while the objects' streamed maps have their full images, which is what an exporter needs. */
  async withImages<Result>(
    objects: MapUser | readonly MapUser[],
    use: () => Result | Promise<Result>,
  ): Promise<Result> {
    const { link } = this.attachment;
    const [{ withImages }] = await Promise.all([loadExport(), link.whenStarted()]);
    return withImages(deviceOf(link.renderer), [objects].flat(), use);
  }

  /** After a device loss: takes the new renderer, and streams everything in again. All else stays as it was. */
  setRenderer(renderer: THREE.WebGPURenderer | WebGLRenderer): void {
    this.attachment.moveTo(linkOf(renderer));
  }

  /** Frees every streamed texture. Maps that are still drawn show grey, until another streamer takes them up. */
  dispose(): void {
    this.attachment.dispose();
  }
}

function linkOf(given: THREE.WebGPURenderer | WebGLRenderer): ThreeLink {
  // The link asks for what only one of the two has.
  const renderer = given as THREE.WebGPURenderer;
  if (!renderer?.isWebGPURenderer && !Reflect.get(renderer ?? {}, 'isWebGLRenderer'))
    throw new Error('mipstream: ThreeStreamer needs a WebGPURenderer or a WebGLRenderer.');
  const link = links.get(renderer) ?? new ThreeLink(renderer);
  links.set(renderer, link);
  link.startIfReady();
  return link;
}
