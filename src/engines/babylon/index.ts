import type { Camera } from '@babylonjs/core/Cameras/camera.js';
import type { AbstractEngine } from '@babylonjs/core/Engines/abstractEngine.js';
import type { WebGPUEngine } from '@babylonjs/core/Engines/webgpuEngine.js';
import type { BaseTexture } from '@babylonjs/core/Materials/Textures/baseTexture.js';
import { Texture } from '@babylonjs/core/Materials/Textures/texture.js';
import type { Scene } from '@babylonjs/core/scene.js';
import {
  registeredGLTFExtensions,
  registerGLTFExtension,
} from '@babylonjs/loaders/glTF/2.0/glTFLoaderExtensionRegistry.js';
import type { StreamedTexture } from 'mipstream';
import { catchDevice } from '../../tap/webgpu/catch-device.ts';
import { Attachment } from '../common/lifecycle/attachment.ts';
import type { AdapterOptions, MapOptions } from '../common/lifecycle/options.ts';
import type { SceneStreamer } from '../common/lifecycle/scene-streamer.ts';
import { openUrl, splitMapOptions } from '../common/maps/map-file.ts';
import { Frames } from './frames.ts';
import { GltfExtension } from './gltf-extension.ts';
import { StreamedTexture as BabylonTexture } from './streamed-texture.ts';

export interface BabylonStreamerOptions extends AdapterOptions {}

/** Besides its own, it takes these options of a `Texture`, with Babylon's defaults. */
export interface BabylonTextureOptions extends MapOptions {
  invertY?: boolean;
  noMipmap?: boolean;
  samplingMode?: number;
  useSRGBBuffer?: boolean;
}

const attachments = new WeakMap<AbstractEngine, Attachment>();

/** Streams the images of every glTF that an engine loads, and those of `loadTexture`. Make it before `engine.initAsync()`. */
export class BabylonStreamer {
  private readonly attachment: Attachment;
  private readonly frames: Frames;

  constructor(engine: AbstractEngine, options: BabylonStreamerOptions = {}) {
    if (typeof engine?.runRenderLoop !== 'function')
      throw new Error('mipstream: BabylonStreamer needs a WebGPUEngine.');
    this.frames = new Frames(engine, (framing) => attachment.beforeFrame(framing));
    const attachment = new Attachment(this.frames, options);
    this.attachment = attachment;
    const { initAsync } = engine as WebGPUEngine;
    if (!engine.isWebGPU)
      attachment.giveUp('This engine uses WebGL, so textures load whole, as usual. Use a WebGPUEngine to stream them.');
    else if (engine.getCaps())
      attachment.giveUp(
        'The engine has started already, so textures load whole, as usual. Make the BabylonStreamer before engine.initAsync().',
      );
    else {
      // Babylon calls it again after a device loss.
      (engine as WebGPUEngine).initAsync = (...parts) =>
        catchDevice(
          () => initAsync.apply(engine, parts),
          (device) => attachment.start(device),
        );
      engine.onContextRestoredObservable.add(() => attachment.followDevice());
      engine.onDisposeObservable.add(() => this.dispose());
      this.frames.listen();
      attachments.set(engine, attachment);
      if (!registeredGLTFExtensions.has('mipstream'))
        registerGLTFExtension(
          'mipstream',
          false,
          (loader) => new GltfExtension(loader, (each) => attachments.get(each)),
        );
    }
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
    const map = attachment.createMap(file, { srgb: useSRGBBuffer, flipY: invertY, premultiplyAlpha: false }, noMipmap);
    await attachment.load(map);
    return Object.assign(new BabylonTexture(attachment, map, scene, samplingMode), { name: file.texture.name });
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
    this.attachment.update({ scene, camera: this.frames.passes.eyeOf(camera) }, seconds);
  }

  /** Frees every streamed texture. Those that are still drawn show grey. */
  dispose(): void {
    this.frames.dispose();
    this.attachment.dispose();
  }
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
