import type { StreamedTexture } from 'mipstream';
import { type AppBase, Asset, type CameraComponent, Texture } from 'playcanvas';
import { lazily } from '../../model/lazily.ts';
import { memoized } from '../../model/weak.ts';
import { Attachment } from '../common/lifecycle/attachment.ts';
import type { AdapterOptions, MapOptions, MapUrl, SharpOptions } from '../common/lifecycle/options.ts';
import type { SceneStreamer } from '../common/lifecycle/scene-streamer.ts';
import { splitMapOptions } from '../common/maps/map-file.ts';
import type { TextureUser } from './lend-images.ts';
import { PlayCanvasLink } from './link.ts';
import { openAsPlayCanvasWould } from './requests.ts';
import { createTexture, mapOf } from './streamed-texture.ts';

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

const loadLending = lazily('export of images', () => import('./lend-images.ts'));
const linkOf = memoized((app: AppBase) => new PlayCanvasLink(app));

/** Streams the images of every container that an app loads, those of `loadTexture`, and with `adopt` the app's own. */
export class PlayCanvasStreamer {
  private readonly attachment: Attachment<PlayCanvasLink>;

  constructor(
    private readonly app: AppBase,
    options: PlayCanvasStreamerOptions = {},
  ) {
    if (!app?.graphicsDevice || !app.assets)
      throw new Error('mipstream: PlayCanvasStreamer needs an app that has been initialised.');
    this.attachment = new Attachment(linkOf(app), options);
  }

  /** For settings, controls and statistics. Undefined where nothing streams. */
  get streamer(): SceneStreamer | undefined {
    return this.attachment.session?.streamer;
  }

  /** A PNG, JPEG, WebP, AVIF or KTX2, as a texture asset would show it. It has its tail. */
  async loadTexture(url: MapUrl, options: PlayCanvasTextureOptions = {}): Promise<Texture> {
    const { app, attachment } = this;
    const { urls, fileOf, rest } = splitMapOptions(url, options, attachment);
    if (!attachment.streams) return loadWhole(app, urls, rest);
    const { srgb = false, mipmaps = true, ...sampler } = rest;
    const prefixed = urls.map((each) => (/^([a-z]+:|\/\/)/i.test(each) ? each : (app.assets.prefix ?? '') + each));
    const files = await Promise.all(prefixed.map((each) => openAsPlayCanvasWould(each, attachment.http)));
    const file = { ...fileOf(files), isOriented: false };
    const map = attachment.link.createMap(file, { srgb, flipY: false, premultiplyAlpha: false }, mipmaps);
    await attachment.loadOrThrow(map);
    return createTexture(map, app.graphicsDevice, { ...sampler, name: file.texture.name });
  }

  /** The streamed texture behind one of a material's maps, for `force` and the other controls. */
  textureOf(texture: Texture | null): StreamedTexture | undefined {
    return this.attachment.textureOf(mapOf(texture));
  }

  /**
   * Optional, since each frame of the app runs one of streaming. Call it before that to run on your own clock, or before
   * `whenLoaded` in an app that has not started.
   * @param seconds Since the last frame. Default: real time.
   */
  update(camera: CameraComponent, seconds?: number): void {
    if (!camera?.entity) throw new Error("mipstream: call update() with an entity's camera component.");
    this.attachment.session?.update(this.app, this.attachment.link.matricesOf(camera), seconds);
  }

  /**
   * For a screenshot or a bake, at any size and from any camera. It runs `draw` several times, until all that it draws is
   * sharp, and resolves to the last result.
   */
  whenSharp<Result>(draw: () => Result | Promise<Result>, options?: SharpOptions): Promise<Result> {
    return this.attachment.whenSharp(draw, options);
  }

  /** Runs `use` while the objects' streamed textures are ordinary ones with their full images, for an exporter or `read`. */
  async withImages<Result>(
    objects: TextureUser | readonly TextureUser[],
    use: () => Result | Promise<Result>,
  ): Promise<Result> {
    const { hooks } = this.attachment.link;
    return hooks ? (await loadLending()).withImages(hooks, [objects].flat(), use) : use();
  }

  /** Frees every streamed texture. Those that are still drawn show grey, but adopted ones go back to the engine. */
  dispose(): void {
    this.attachment.dispose();
  }
}

async function loadWhole(app: AppBase, urls: string[], options: PlayCanvasTextureOptions): Promise<Texture> {
  const faces = await Promise.all(urls.map((url) => loadAsset(app, url, options)));
  const [first] = faces;
  if (faces.length === 1) return first;
  const { width, height, format } = first;
  const cube = new Texture(app.graphicsDevice, { ...options, levels: undefined, width, height, format, cubemap: true });
  cube.setSource(faces.map((face) => face.getSource()) as HTMLImageElement[]);
  for (const face of faces) face.destroy();
  return cube;
}

function loadAsset(app: AppBase, url: string, { srgb, ...options }: PlayCanvasTextureOptions): Promise<Texture> {
  return new Promise((resolve, reject) => {
    const asset = new Asset(url, 'texture', { url }, { srgb });
    asset.once('load', () => resolve(Object.assign(asset.resource as Texture, options)));
    asset.once('error', (error: unknown) => reject(new Error(`mipstream: ${url}: ${error}`)));
    app.assets.add(asset);
    app.assets.load(asset);
  });
}
