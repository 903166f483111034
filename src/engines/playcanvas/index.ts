import type { StreamedTexture } from 'mipstream';
import { type AppBase, Asset, type CameraComponent, type Texture } from 'playcanvas';
import { catchDevice } from '../../tap/webgpu/catch-device.ts';
import { Attachment } from '../common/lifecycle/attachment.ts';
import type { AdapterOptions, MapOptions } from '../common/lifecycle/options.ts';
import type { SceneStreamer } from '../common/lifecycle/scene-streamer.ts';
import { openUrl, splitMapOptions } from '../common/maps/map-file.ts';
import { streamContainer } from './containers.ts';
import { Frames } from './frames.ts';
import { deviceOf } from './internals.ts';
import { StreamedTexture as PlayCanvasTexture } from './streamed-texture.ts';

export interface PlayCanvasStreamerOptions extends AdapterOptions {}

/** Besides its own, it takes these options of a `Texture`, with PlayCanvas's defaults. */
export interface PlayCanvasTextureOptions extends MapOptions {
  srgb?: boolean;
  mipmaps?: boolean;
  anisotropy?: number;
  minFilter?: number;
  magFilter?: number;
  addressU?: number;
  addressV?: number;
}

/** Streams the images of every container that an app loads, and those of `loadTexture`. Make it before the first frame. */
export class PlayCanvasStreamer {
  private readonly attachment: Attachment;
  private readonly frames: Frames;

  constructor(
    private readonly app: AppBase,
    options: PlayCanvasStreamerOptions = {},
  ) {
    if (!app?.graphicsDevice || !app.assets)
      throw new Error('mipstream: PlayCanvasStreamer needs an app that has been initialised.');
    this.frames = new Frames(app);
    this.attachment = new Attachment(this.frames, options);
    const device = app.graphicsDevice.isWebGPU ? deviceOf(app.graphicsDevice) : undefined;
    if (!device)
      this.attachment.giveUp(
        "This app uses WebGL, so textures load whole, as usual. Ask for deviceTypes: ['webgpu'] to stream them.",
      );
    else if (app.frame > 0)
      this.attachment.giveUp(
        'The app has drawn already, so textures load whole, as usual. Make the PlayCanvasStreamer before app.start().',
      );
    else this.start(device);
  }

  /** For settings, controls and statistics. Undefined where nothing streams. */
  get streamer(): SceneStreamer | undefined {
    return this.attachment.session?.streamer;
  }

  /** A PNG, JPEG, WebP, AVIF or KTX2, as a texture asset would show it. It has its tail. */
  async loadTexture(url: string | URL, options: PlayCanvasTextureOptions = {}): Promise<Texture> {
    const { app, attachment } = this;
    const { fileOf, rest } = splitMapOptions(url instanceof URL ? url.href : url, options, attachment);
    if (!attachment.streams) return loadWhole(app, String(url), rest);
    const { srgb = false, mipmaps = true, ...sampler } = rest;
    const file = { ...fileOf(await openUrl(String(url), attachment.http)), isOriented: false };
    const map = attachment.createMap(file, { srgb, flipY: false, premultiplyAlpha: false }, !mipmaps);
    await attachment.load(map);
    return PlayCanvasTexture.create(attachment, map, app.graphicsDevice, { ...sampler, name: file.texture.name });
  }

  /** The streamed texture behind one of a material's maps, for `force` and the other controls. */
  textureOf(texture: Texture | null): StreamedTexture | undefined {
    return texture instanceof PlayCanvasTexture ? this.attachment.textureOf(texture.map) : undefined;
  }

  /**
   * Optional, since each frame of the app runs one of streaming. Call it before that to run on your own clock, or before
   * `whenLoaded` in an app that has not started.
   * @param seconds Since the last frame. Default: real time.
   */
  update(camera: CameraComponent, seconds?: number): void {
    if (!camera?.entity) throw new Error("mipstream: call update() with an entity's camera component.");
    this.attachment.update(this.frames.framingOf(camera), seconds);
  }

  /** Frees every streamed texture. Those that are still drawn show grey. */
  dispose(): void {
    this.frames.dispose();
    this.attachment.dispose();
  }

  private start(device: GPUDevice): void {
    const { app, attachment } = this;
    const graphics = app.graphicsDevice;
    attachment.start(device);
    this.frames.listen((framing) => attachment.beforeFrame(framing));
    app.assets.on('load:start', (asset: Asset) => {
      if (asset.type === 'container' && attachment.streams) streamContainer(app, asset, attachment);
    });
    graphics.on('devicelost', () => {
      for (const { wrapper } of attachment.allMaps) (wrapper as PlayCanvasTexture | undefined)?.shrink();
      const restored = new Promise((resolve) => {
        for (const event of ['devicerestored', 'devicerestorefailed', 'destroy']) graphics.once(event, resolve);
      });
      void catchDevice(
        () => restored,
        (next) => attachment.start(next),
      );
    });
    graphics.on('devicerestored', () => attachment.followDevice());
    graphics.on('destroy', () => this.dispose());
  }
}

function loadWhole(app: AppBase, url: string, { srgb, ...options }: PlayCanvasTextureOptions): Promise<Texture> {
  return new Promise((resolve, reject) => {
    const asset = new Asset(url, 'texture', { url }, { srgb });
    asset.once('load', () => resolve(Object.assign(asset.resource as Texture, options)));
    asset.once('error', (error: unknown) => reject(new Error(`mipstream: ${url}: ${error}`)));
    app.assets.add(asset);
    app.assets.load(asset);
  });
}
