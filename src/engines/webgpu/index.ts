import { openFile, type StreamedTexture } from 'mipstream';
import { isCompatibilityMode } from '../../backends/webgpu/device-support.ts';
import { WebGpuTap } from '../../tap/webgpu/tap.ts';
import { Attachment, loadWhenSharp } from '../common/lifecycle/attachment.ts';
import type { AdapterOptions, MapOptions, SharpOptions } from '../common/lifecycle/options.ts';
import type { SceneStreamer } from '../common/lifecycle/scene-streamer.ts';
import type { Session } from '../common/lifecycle/session.ts';
import type { FileMap } from '../common/maps/file-map.ts';
import { splitMapOptions } from '../common/maps/map-file.ts';
import { MatrixCamera } from '../common/scene/matrix-camera.ts';
import { WebGpuLink } from './link.ts';
import { checkViews } from './views.ts';

export interface WebGPUStreamerOptions extends Omit<AdapterOptions, 'waitForImages' | 'adopt'> {
  /** What the app draws to. Default: the largest canvas of the document. */
  canvas?: { readonly width: number; readonly height: number };
}

export interface WebGPUTextureOptions extends MapOptions {
  /** Puts the image's last row first, as `copyExternalImageToTexture` can. Default: false. */
  flipY?: boolean;
  premultiplyAlpha?: boolean;
}

/** The camera of the passes that have the canvas's size. Both matrices are by columns, as the shaders get them. */
export interface WebGPUCamera {
  view: ArrayLike<number>;
  projection: ArrayLike<number>;
}

/** One file, or the six faces of a cube: +x, -x, +y, -y, +z and -z. */
export type WebGPUFile = string | URL | Blob | readonly (string | URL | Blob)[];

/** A map lives for as long as its texture, or any view or bind group of that. */
const maps = new WeakMap<GPUTexture, FileMap>();

function destroy(this: GPUTexture): undefined {
  maps.get(this)?.dispose();
  maps.delete(this);
}

/** Streams textures for any WebGPU app. Make it before the app makes its pipelines and its render targets. */
export class WebGPUStreamer {
  private readonly attachment: Attachment<WebGpuLink>;
  private readonly camera = new MatrixCamera();

  constructor(
    private readonly device: GPUDevice,
    { canvas, ...options }: WebGPUStreamerOptions = {},
  ) {
    if (typeof device?.createTexture !== 'function') throw new Error('mipstream: WebGPUStreamer needs a GPUDevice.');
    const link = new WebGpuLink(canvas);
    link.start(WebGpuTap.of(device));
    this.attachment = new Attachment(link, { ...options, adopt: false });
  }

  /** For settings, controls, providers and statistics. */
  get streamer(): SceneStreamer {
    return this.session.streamer;
  }

  /**
   * A PNG, JPEG, WebP, AVIF or KTX2, to bind like any other texture. It is grey until its tail has arrived, and `destroy`
   * frees it. Its format is sRGB if its `usage` is `color`, which is the default.
   */
  createTexture(file: WebGPUFile, options: WebGPUTextureOptions = {}): GPUTexture {
    const { attachment } = this;
    const files = [file].flat();
    const names = files.map((each) =>
      each instanceof Blob ? ((each as Partial<File>).name ?? 'image') : String(each),
    );
    const { fileOf, rest } = splitMapOptions(names, options, attachment);
    const { flipY = false, premultiplyAlpha = false } = rest;
    const upload = { srgb: (options.usage ?? 'color') === 'color', flipY, premultiplyAlpha };
    const { pool } = this.session;
    const opened = fileOf(files.map((each) => openFile(each, attachment.http)));
    const map = attachment.link.createMap({ ...opened, hasViewFormats: !isCompatibilityMode(this.device) }, upload);
    const texture = map.standIn as GPUTexture;
    checkViews(texture, map, this.device);
    const warnOfFlip = (): void => {
      if (map.needsShaderFlip) attachment.link.warn(`${names[0]} is upside down, since its blocks cannot be flipped.`);
    };
    map.wrapper = { follow: warnOfFlip };
    texture.destroy = destroy;
    pool.bind(map);
    maps.set(texture, map);
    return texture;
  }

  /** The same, once it has its tail and its size. It rejects if the file fails. */
  async loadTexture(file: WebGPUFile, options: WebGPUTextureOptions = {}): Promise<GPUTexture> {
    const texture = this.createTexture(file, options);
    await this.attachment.loadOrThrow(maps.get(texture) as FileMap);
    return texture;
  }

  /** The streamed texture behind one of those, for `force` and the other controls. */
  textureOf(texture: GPUTexture): StreamedTexture | undefined {
    return this.attachment.textureOf(maps.get(texture));
  }

  /**
   * Runs one frame of streaming. Call it before encoding the frame.
   * @param camera With it, feedback is spread over frames, and a provider can look ahead.
   * @param seconds Since the last frame. Default: real time.
   */
  update(camera?: WebGPUCamera, seconds?: number): void {
    const { session, link } = this.attachment;
    if (camera && !(camera.view?.length === 16 && camera.projection?.length === 16))
      throw new Error('mipstream: call update({ view, projection }) with two 4×4 matrices, or with nothing.');
    link.camera = camera && this.camera.set(camera.view, camera.projection);
    session?.tick(link.camera && { scene: link.scene, camera: link.camera }, seconds);
  }

  /**
   * For a screenshot or a bake, at any size and from any camera. It runs `draw` several times, until all that it draws is
   * sharp, and resolves to the last result.
   */
  whenSharp<Result>(draw: () => Result | Promise<Result>, options?: SharpOptions): Promise<Result> {
    return this.attachment.whenSharp(draw, options);
  }

  /** Runs `use` while the textures have every level, to copy or to read back. It rejects if the budget cannot hold them. */
  async withImages<Result>(
    textures: GPUTexture | readonly GPUTexture[],
    use: () => Result | Promise<Result>,
  ): Promise<Result> {
    const { streamUntil } = await loadWhenSharp();
    const { session, streamer } = this;
    const streamed = new Map(
      [textures]
        .flat()
        .flatMap((texture) => this.textureOf(texture) ?? [])
        .map((each) => [each, each.settings.whole]),
    );
    for (const texture of streamed.keys()) streamer.configureTexture(texture, { whole: true, lossless: true });
    const stillThere = (): StreamedTexture[] => streamer.textures.filter((texture) => streamed.has(texture));
    try {
      await streamUntil(session, () => stillThere().every((texture) => streamer.pacing.showsWhole(texture)));
      for (const { name, error, shownLevel } of stillThere())
        if (error || shownLevel > 0)
          throw new Error(
            `mipstream: ${error ?? `the budget or the device holds only level ${shownLevel} of ${name}`}.`,
          );
      return await use();
    } finally {
      for (const texture of stillThere()) streamer.configureTexture(texture, { whole: streamed.get(texture) });
    }
  }

  /** Frees every streamed texture. Those that are still drawn show grey. */
  dispose(): void {
    this.attachment.dispose();
  }

  private get session(): Session {
    if (!this.attachment.session) throw new Error('mipstream: this streamer has been disposed of.');
    return this.attachment.session;
  }
}
