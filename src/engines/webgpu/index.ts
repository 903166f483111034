import { openFile, type StreamedTexture } from 'mipstream';
import type { Shot } from '../../tap/views/watcher.ts';
import type { Picture } from '../../tap/webgpu/passes/pictures.ts';
import { Attachment } from '../common/lifecycle/attachment.ts';
import type { AdapterOptions, MapOptions } from '../common/lifecycle/options.ts';
import type { SceneStreamer } from '../common/lifecycle/scene-streamer.ts';
import type { FileMap } from '../common/maps/file-map.ts';
import { splitMapOptions } from '../common/maps/map-file.ts';
import { MatrixEye } from '../common/scene/matrix-eye.ts';

/** For a target whose size nothing tells. Too large errs toward the sharp picture. */
const LARGE_SCREEN = { width: 3840, height: 2160 };

export interface WebGPUStreamerOptions extends Omit<AdapterOptions, 'waitForImages'> {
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

/** Streams textures for any WebGPU app. Make it before the app makes its pipelines and its render targets. */
export class WebGPUStreamer {
  private readonly attachment: Attachment;
  private readonly maps = new WeakMap<GPUTexture, FileMap>();
  private readonly canvas: WebGPUStreamerOptions['canvas'];
  private readonly scene = {};
  private readonly eye = new MatrixEye();
  private hasCamera = false;

  constructor(device: GPUDevice, { canvas, ...options }: WebGPUStreamerOptions = {}) {
    if (typeof device?.createTexture !== 'function') throw new Error('mipstream: WebGPUStreamer needs a GPUDevice.');
    this.canvas = canvas;
    const engine = {
      isRendering: false,
      canvasSize: () => this.canvasSize(),
      guess: (picture: Picture) => this.shotOf(picture),
    };
    this.attachment = new Attachment(engine, options);
    this.attachment.start(device);
  }

  /** For settings, controls, providers and statistics. */
  get streamer(): SceneStreamer {
    if (!this.attachment.session) throw new Error('mipstream: this streamer has been disposed of.');
    return this.attachment.session.streamer;
  }

  /**
   * A PNG, JPEG, WebP, AVIF or KTX2, to bind like any other texture. It is grey until its tail has arrived, and `destroy`
   * frees it. Its format is sRGB if its `usage` is `color`, which is the default.
   */
  createTexture(file: string | URL | Blob, options: WebGPUTextureOptions = {}): GPUTexture {
    const { attachment } = this;
    const name = file instanceof Blob ? ((file as Partial<File>).name ?? 'image') : String(file);
    const { fileOf, rest } = splitMapOptions(name, options, attachment);
    const { flipY = false, premultiplyAlpha = false } = rest;
    const upload = { srgb: (options.usage ?? 'color') === 'color', flipY, premultiplyAlpha };
    const map = attachment.createMap(fileOf(openFile(file, attachment.http)), upload);
    const texture = map.standIn.gpuTexture;
    const warnOfFlip = (): void => {
      if (map.needsShaderFlip)
        attachment.session?.watcher.warn(`${name} is upside down, since its blocks cannot be flipped.`);
    };
    map.wrapper = { follow: warnOfFlip };
    texture.destroy = () => void attachment.release(map);
    attachment.hold(map);
    this.maps.set(texture, map);
    return texture;
  }

  /** The same, once it has its tail and its size. It rejects if the file fails. */
  async loadTexture(file: string | URL | Blob, options: WebGPUTextureOptions = {}): Promise<GPUTexture> {
    const texture = this.createTexture(file, options);
    await this.attachment.load(this.maps.get(texture) as FileMap);
    return texture;
  }

  /** The streamed texture behind one of those, for `force` and the other controls. */
  textureOf(texture: GPUTexture): StreamedTexture | undefined {
    return this.attachment.textureOf(this.maps.get(texture));
  }

  /**
   * Runs one frame of streaming. Call it before encoding the frame.
   * @param camera With it, feedback is spread over frames, and a provider can look ahead.
   * @param seconds Since the last frame. Default: real time.
   */
  update(camera?: WebGPUCamera, seconds?: number): void {
    const { session } = this.attachment;
    if (camera && !(camera.view?.length === 16 && camera.projection?.length === 16))
      throw new Error('mipstream: call update({ view, projection }) with two 4×4 matrices, or with nothing.');
    this.hasCamera = camera !== undefined;
    const framing = camera && { scene: this.scene, camera: this.eye.set(camera.view, camera.projection) };
    if (session && !session.isOver) session.tick(framing, seconds);
  }

  /** Frees every streamed texture. Those that are still drawn show grey. */
  dispose(): void {
    this.attachment.dispose();
  }

  private canvasSize(): { width: number; height: number } {
    if (this.canvas) return this.canvas;
    const all = [...(globalThis.document?.getElementsByTagName('canvas') ?? [])];
    return all.sort((a, b) => b.width * b.height - a.width * a.height)[0] ?? LARGE_SCREEN;
  }

  /** A pass with neither depth nor a streamed texture is post-processing. */
  private shotOf({ hasDepth, draws, viewport }: Picture): Shot | undefined {
    if (!hasDepth && !draws.some(({ hasStandIns }) => hasStandIns)) return undefined;
    const { width, height } = this.canvasSize();
    const isMain = this.hasCamera && viewport.width === width && viewport.height === height;
    return { scene: this.scene, eye: isMain ? this.eye : undefined };
  }
}
