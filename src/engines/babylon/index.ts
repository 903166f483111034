import type { Camera } from '@babylonjs/core/Cameras/camera.js';
import type { AbstractEngine } from '@babylonjs/core/Engines/abstractEngine.js';
import type { BaseTexture } from '@babylonjs/core/Materials/Textures/baseTexture.js';
import { Texture } from '@babylonjs/core/Materials/Textures/texture.js';
import type { Scene } from '@babylonjs/core/scene.js';
import type { GLTFLoader } from '@babylonjs/loaders/glTF/2.0/glTFLoader.js';
import {
  registeredGLTFExtensions,
  registerGLTFExtension,
} from '@babylonjs/loaders/glTF/2.0/glTFLoaderExtensionRegistry.js';
import type { StreamedTexture } from 'mipstream';
import { Attachment } from '../common/lifecycle/attachment.ts';
import type { AdapterOptions, MapOptions } from '../common/lifecycle/options.ts';
import type { SceneStreamer } from '../common/lifecycle/scene-streamer.ts';
import { openUrl, splitMapOptions } from '../common/maps/map-file.ts';
import { GltfExtension } from './gltf-extension.ts';
import { BabylonLink } from './link.ts';
import { StreamedTexture as BabylonTexture } from './streamed-texture.ts';

export interface BabylonStreamerOptions extends AdapterOptions {}

/** Besides its own, it takes these options of a `Texture`, with Babylon's defaults. */
export interface BabylonTextureOptions extends MapOptions {
  invertY?: boolean;
  noMipmap?: boolean;
  samplingMode?: number;
  useSRGBBuffer?: boolean;
}

const links = new WeakMap<AbstractEngine, BabylonLink>();

/** Streams the images of every glTF that an engine loads, and those of `loadTexture`. Make it before `engine.initAsync()`. */
export class BabylonStreamer {
  private readonly attachment: Attachment<BabylonLink>;

  constructor(engine: AbstractEngine, options: BabylonStreamerOptions = {}) {
    if (typeof engine?.runRenderLoop !== 'function')
      throw new Error('mipstream: BabylonStreamer needs a WebGPUEngine.');
    const link = links.get(engine) ?? new BabylonLink(engine);
    links.set(engine, link);
    this.attachment = new Attachment(link, options);
    if (!registeredGLTFExtensions.has('mipstream')) registerGLTFExtension('mipstream', false, createExtension);
  }

  /** For settings, controls and statistics. Undefined until the engine has started, and where nothing streams. */
  get streamer(): SceneStreamer | undefined {
    return this.attachment.session?.streamer;
  }

  /** A PNG, JPEG, WebP, AVIF or KTX2, as `new Texture(url, scene, options)` would show it. It has its tail. */
  async loadTexture(url: string | URL, scene: Scene, options: BabylonTextureOptions = {}): Promise<Texture> {
    const { attachment } = this;
    const { fileOf, rest } = splitMapOptions(url instanceof URL ? url.href : url, options, attachment);
    if (!attachment.streams) return loadWhole(String(url), scene, rest);
    const {
      invertY = true,
      noMipmap = false,
      samplingMode = Texture.TRILINEAR_SAMPLINGMODE,
      useSRGBBuffer = false,
    } = rest;
    const file = fileOf(await openUrl(String(url), attachment.http));
    const map = attachment.link.createMap(
      file,
      { srgb: useSRGBBuffer, flipY: invertY, premultiplyAlpha: false },
      !noMipmap,
    );
    await attachment.loadOrThrow(map);
    return Object.assign(new BabylonTexture(map, scene, samplingMode), { name: file.texture.name });
  }

  /** The streamed texture behind one of a material's textures, for `force` and the other controls. */
  textureOf(texture: BaseTexture | null): StreamedTexture | undefined {
    return texture instanceof BabylonTexture ? this.attachment.textureOf(texture.map) : undefined;
  }

  /**
   * Optional, since each `scene.render()` runs a frame of streaming. Call it before that to run on your own clock, or
   * before `whenLoaded` for a scene that you are not drawing yet.
   * @param seconds Since the last frame. Default: real time.
   */
  update(scene: Scene, camera: Camera | null = scene?.activeCamera, seconds?: number): void {
    if (!scene?.getEngine || !camera) throw new Error('mipstream: call update(scene, camera).');
    this.attachment.session?.update(scene, this.attachment.link.views.cameraOf(camera), seconds);
  }

  /** Frees every streamed texture. Those that are still drawn show grey. */
  dispose(): void {
    this.attachment.dispose();
  }
}

/** The engine's newest streamer has the images. */
function createExtension(loader: GLTFLoader): GltfExtension {
  return new GltfExtension(loader, (engine) => links.get(engine)?.attachments.at(-1));
}

function loadWhole(url: string, scene: Scene, options: BabylonTextureOptions): Promise<Texture> {
  return new Promise((resolve, reject) => {
    const texture: Texture = new Texture(url, scene, {
      ...options,
      onLoad: () => resolve(texture),
      onError: (message) => reject(new Error(`mipstream: ${url}: ${message}`)),
    });
  });
}
