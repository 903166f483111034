import type { StreamedTexture, StreamerOptions, TextureStreamer } from 'mipstream';
import type { Camera } from '../scenes/camera-path.ts';
import { Renderer } from '../src/demo/render/renderer.ts';
import { finishWork, nextTask } from '../src/demo/render/waiting.ts';
import { type Lens, lensFor } from '../src/demo/scene/lens.ts';
import type { PosedScene } from '../src/demo/scene/posed-scene.ts';
import { SceneRegistration } from '../src/demo/streaming/scene-registration.ts';
import { finishLoads } from './finish-loads.ts';
import { readTexture } from './read-texture.ts';

/** The demo's renderer and a real streamer, drawing off screen. */
export class Rig {
  readonly streamed: SceneRegistration;
  lens!: Lens;
  /** Called after each update, with its main-thread time. */
  onUpdate: (milliseconds: number) => void = () => {};
  readonly renderer: Renderer;
  private readonly canvas: GPUTexture;

  constructor(
    readonly device: GPUDevice,
    readonly posed: PosedScene,
    size: { width: number; height: number },
    options: StreamerOptions,
  ) {
    this.streamed = new SceneRegistration(device, posed.materials, { ...options, onNotice: () => {} }, 1);
    this.streamed.place(posed);
    this.renderer = new Renderer(device, posed, this.streamed);
    const usage = GPUTextureUsage.RENDER_ATTACHMENT | GPUTextureUsage.COPY_SRC;
    this.canvas = device.createTexture({ size: [size.width, size.height], format: 'rgba8unorm', usage });
  }

  get streamer(): TextureStreamer {
    return this.streamed.streamer;
  }

  get textures(): StreamedTexture[] {
    return [...this.streamed.textures.values()];
  }

  look(camera: Camera): void {
    this.lens = lensFor(camera, this.canvas.width, this.canvas.height, this.posed);
  }

  update(seconds: number): void {
    const start = performance.now();
    this.streamed.update(seconds, this.lens);
    this.onUpdate(performance.now() - start);
  }

  draw(): void {
    this.renderer.draw(this.lens, 'shaded', this.canvas);
  }

  drawFeedback(): void {
    this.renderer.drawFeedbackOnly(this.lens);
  }

  /** One frame, and its milliseconds until the GPU has finished. Without `draws`, it takes only feedback. */
  async timeFrame(seconds: number, draws = true): Promise<number> {
    const start = performance.now();
    this.update(seconds);
    if (draws) this.draw();
    else this.drawFeedback();
    await finishWork(this.device);
    return performance.now() - start;
  }

  compile(): Promise<void> {
    return this.renderer.compile('shaded');
  }

  async picture(): Promise<Uint8Array> {
    await this.compile();
    this.update(0);
    this.draw();
    return readTexture(this.device, this.device.createCommandEncoder(), this.canvas, 4);
  }

  finishLoads(): Promise<void> {
    return finishLoads(this.device, this.streamer, () => this.update(0));
  }

  /** Waits for the sources, and leaves what they have answered for the next update. */
  async finishDecoding(): Promise<void> {
    while (this.streamer.loop.registry.textures.some(({ request }) => request && !request.outcome)) await nextTask();
  }

  /** Takes steps of a second, so that fades end soon. */
  async settle(): Promise<void> {
    await this.compile();
    do {
      this.streamer.refreshFeedback();
      this.update(1);
      this.drawFeedback();
      await this.finishLoads();
    } while (!this.streamer.isSettled);
  }

  destroy(): void {
    for (const part of [this.renderer, this.streamer, this.canvas]) part.destroy();
  }
}
