import type { Camera } from '@babylonjs/core/Cameras/camera.js';
import type { AbstractEngine } from '@babylonjs/core/Engines/abstractEngine.js';
import type { BaseTexture } from '@babylonjs/core/Materials/Textures/baseTexture.js';
import type { Texture } from '@babylonjs/core/Materials/Textures/texture.js';
import type { Scene } from '@babylonjs/core/scene.js';
import type { GLTFLoader } from '@babylonjs/loaders/glTF/2.0/glTFLoader.js';
import {
  registeredGLTFExtensions,
  registerGLTFExtension,
} from '@babylonjs/loaders/glTF/2.0/glTFLoaderExtensionRegistry.js';
import type { StreamedTexture } from 'mipstream';
import { Attachment } from '../common/lifecycle/attachment.ts';
import type { AdapterOptions, MapUrl, SharpOptions } from '../common/lifecycle/options.ts';
import type { SceneStreamer } from '../common/lifecycle/scene-streamer.ts';
import { GltfExtension } from './gltf-extension.ts';
import type { TextureUser } from './lend-images.ts';
import { BabylonLink } from './link.ts';
import { type BabylonTextureOptions, loadTexture } from './load-texture.ts';
import { mapOf } from './streamed-texture.ts';
import { loadLending } from './texture-hooks.ts';

export type { BabylonTextureOptions } from './load-texture.ts';

export interface BabylonStreamerOptions extends AdapterOptions {}

const links = new WeakMap<AbstractEngine, BabylonLink>();

/** Streams the images of every glTF that an engine loads, those of `loadTexture`, and with `adopt` the app's own. */
export class BabylonStreamer {
  private readonly attachment: Attachment<BabylonLink>;

  constructor(engine: AbstractEngine, options: BabylonStreamerOptions = {}) {
    if (typeof engine?.runRenderLoop !== 'function')
      throw new Error('mipstream: BabylonStreamer needs a WebGPUEngine or an Engine.');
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
  async loadTexture(url: MapUrl, scene: Scene, options: BabylonTextureOptions = {}): Promise<Texture> {
    return loadTexture(this.attachment, url, scene, options);
  }

  /** The streamed texture behind one of a material's textures, for `force` and the other controls. */
  textureOf(texture: BaseTexture | null): StreamedTexture | undefined {
    return this.attachment.textureOf(mapOf(texture));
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

  /**
   * For a screenshot or a bake, at any size and from any camera. It runs `draw` several times, until all that it draws is
   * sharp, and resolves to the last result.
   */
  whenSharp<Result>(draw: () => Result | Promise<Result>, options?: SharpOptions): Promise<Result> {
    return this.attachment.whenSharp(draw, options);
  }

  /** Runs `use` while the objects' streamed textures are ordinary ones with their full images, for an exporter or a serialiser. */
  async withImages<Result>(
    objects: TextureUser | readonly TextureUser[],
    use: () => Result | Promise<Result>,
  ): Promise<Result> {
    const { hooks } = this.attachment.link;
    return hooks ? (await loadLending()).withImages(hooks.adoption, [objects].flat(), use) : use();
  }

  /** Frees every streamed texture. Those that are still drawn show grey, but adopted ones go back to the engine. */
  dispose(): void {
    this.attachment.dispose();
  }
}

/** The engine's newest streamer has the images. */
function createExtension(loader: GLTFLoader): GltfExtension {
  return new GltfExtension(loader, (engine) => links.get(engine)?.attachments.at(-1) as Attachment<BabylonLink>);
}
