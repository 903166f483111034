import type { Notice, TextureStreamer } from 'mipstream';
import { type Camera, framing } from '../../../scenes/camera-path.ts';
import { connectGpu, type Gpu } from '../render/connect-gpu.ts';
import { type Lens, lensFor } from '../scene/lens.ts';
import { type LocalFiles, openScene } from '../scene/open-scene.ts';
import { PosedScene } from '../scene/posed-scene.ts';
import type { Settings } from '../settings.ts';
import { TailPreloader } from '../streaming/tail-preloader.ts';
import { WipePane } from './wipe-pane.ts';

const MAX_PIXEL_RATIO = 2;
const RECONNECT_ATTEMPTS = 5;

export type FrameKind = 'always' | 'if changed' | 'feedback only';

export interface SceneViewerEvents {
  notice(notice: Notice): void;
  /** `fraction` is undefined once there is nothing left to wait for. */
  progress(label: string, fraction: number | undefined): void;
  sceneChanged(): void;
  /** The scene is the same, in a new streamer. */
  streamerChanged(): void;
}

/** The scene on show, its camera and its settings. It draws a frame when told to; `FrameScheduler` decides when. */
export class SceneViewer {
  camera: Camera = framing({ center: [0, 0, 0], radius: 1 });
  /** Of the last frame. */
  lens: Lens | undefined;
  /** The picture, and after it the one that the wipe compares it with. */
  panes: WipePane[] = [];
  /** Something that the streamer cannot know of has changed the picture. */
  needsFrame = false;
  /** Set from the loss of the device until there is a new one. */
  recovery: Promise<void> | undefined;
  picturesDrawn = 0;
  private openings = 0;

  constructor(
    public gpu: Gpu,
    readonly settings: Settings,
    readonly events: SceneViewerEvents,
  ) {
    this.watchDevice();
  }

  get pane(): WipePane | undefined {
    return this.panes[0];
  }

  get streamer(): TextureStreamer | undefined {
    return this.pane?.streamer;
  }

  /** Replaces the scene, once the new one's geometry is in. If it cannot open, the old one stays. */
  async open(request: string | LocalFiles, camera?: () => Camera | undefined): Promise<void> {
    const opening = ++this.openings;
    const { progress, notice } = this.events;
    progress('Loading geometry', 0);
    // Only for the first scene: beside one that is on show, its tails would be over the budget.
    const preloader = opening === 1 ? new TailPreloader(this.gpu.device, this.settings, notice) : undefined;
    try {
      const scene = await openScene(request, {
        seeThrough: this.settings.seeThrough,
        onProgress: (fraction) => progress('Loading geometry', fraction),
        onMaterials: preloader?.begin,
      });
      await this.recovery;
      if (opening !== this.openings) return;
      if (this.settings.mode === 'full' && scene.refusesFullMode) throw new Error(scene.refusesFullMode);
      const posed = new PosedScene(scene);
      for (const pane of this.panes.splice(0)) pane.destroy();
      this.lens = undefined;
      this.panes = [
        new WipePane(this.gpu.device, posed, this.settings, 'main', notice, preloader?.take(this.gpu.device)),
      ];
      if (typeof request === 'string') this.settings.scene = request;
      this.camera = camera?.() ?? scene.start ?? framing(posed.sphere);
      this.configure({});
      this.events.sceneChanged();
      for (const message of scene.notices) notice({ severity: 'warning', message });
    } finally {
      preloader?.end();
      if (opening === this.openings) progress('', undefined);
    }
  }

  /** Throws, and changes nothing, if the scene refuses the mode. */
  configure(changes: Partial<Settings>): void {
    const { pane, panes, settings } = this;
    const refusal = pane?.posed.scene.refusesFullMode;
    if (changes.mode === 'full' && refusal) throw new Error(refusal);
    const needsStreamer = (['compress', 'tiles'] as const).some(
      (name) => (changes[name] ?? settings[name]) !== settings[name],
    );
    Object.assign(settings, changes);
    if (pane && needsStreamer) {
      for (const each of panes.splice(0, panes[1]?.role === 'fade' ? 2 : 1)) each.destroy();
      panes.unshift(new WipePane(this.gpu.device, pane.posed, settings, 'main', this.events.notice));
      this.events.streamerChanged();
    }
    if (panes.length > 1 && panes[1].role !== settings.compare) panes.pop()?.destroy();
    if (pane && panes.length === 1 && settings.compare !== 'off') {
      panes.push(new WipePane(this.gpu.device, pane.posed, settings, settings.compare, () => {}));
    }
    for (const each of panes) each.applySettings();
    void this.compile();
    this.needsFrame = true;
  }

  /** Resolves when no frame would have to wait for a pipeline, or do without it. */
  async compile(): Promise<void> {
    await Promise.all(this.panes.map(({ renderer }) => renderer.compile(this.settings.view)));
  }

  /** Advances the streamers to the current camera, and draws. Returns whether it drew anything. */
  frame(seconds: number, draws: FrameKind): boolean {
    const { panes, settings, gpu, lens: before } = this;
    if (panes.length === 0 || this.recovery) return false;
    const canvas = gpu.context.canvas as HTMLCanvasElement;
    const ratio = Math.min(devicePixelRatio, MAX_PIXEL_RATIO);
    const limit = gpu.device.limits.maxTextureDimension2D;
    const [width, height] = [canvas.clientWidth, canvas.clientHeight].map((size) =>
      Math.min(limit, Math.max(1, Math.round(size * ratio))),
    );
    const lens = lensFor(this.camera, width, height, panes[0].posed);
    const moved =
      before?.width !== width ||
      before.height !== height ||
      lens.viewProjection.some((value, at) => value !== before.viewProjection[at]);
    const wasSettled = this.isSettled;
    this.lens = lens;
    for (const { streamed } of panes) streamed.update(seconds, lens);
    if (draws === 'feedback only') {
      for (const { renderer } of panes) renderer.drawFeedbackOnly(lens);
      return true;
    }
    if (draws === 'if changed' && !moved && !this.needsFrame && wasSettled && this.isSettled) return false;

    if (canvas.width !== width || canvas.height !== height) Object.assign(canvas, { width, height });
    const wipe = Math.min(width - 1, Math.round(settings.wipe * width));
    for (const [index, { renderer }] of panes.entries())
      renderer.draw(lens, settings.view, gpu.context.getCurrentTexture(), index * wipe);
    this.picturesDrawn++;
    this.needsFrame = panes.some(({ renderer }) => renderer.isCompiling);
    return true;
  }

  get isSettled(): boolean {
    return this.panes.every(({ streamer }) => streamer.isSettled);
  }

  /** Moves loads along between frames. */
  pump(): void {
    if (!this.lens) return;
    this.needsFrame ||= !this.isSettled && !this.settings.manual;
    for (const { streamer } of this.panes) streamer.update(0, this.lens);
  }

  /** The demo never destroys its device, so every loss is one to recover from. */
  private watchDevice(): void {
    const { device } = this.gpu;
    device.addEventListener('uncapturederror', ({ error }) =>
      this.events.notice({ severity: 'error', message: `WebGPU: ${error.message}` }),
    );
    void device.lost.then(({ message }) => {
      this.events.notice({ severity: 'info', message: `The GPU device was lost (${message}). Starting a new one.` });
      this.recovery = this.recover();
      this.recovery.catch((error: Error) =>
        this.events.notice({ severity: 'error', message: `The GPU did not come back. ${error.message}` }),
      );
    });
  }

  private async recover(attempt = 1): Promise<void> {
    try {
      this.gpu = await connectGpu(this.gpu.context.canvas as HTMLCanvasElement);
    } catch (error) {
      if (attempt === RECONNECT_ATTEMPTS) throw error;
      // A driver that has just been reset takes a moment.
      await new Promise((resolve) => setTimeout(resolve, 500 * attempt));
      return this.recover(attempt + 1);
    }
    for (const pane of this.panes) pane.setDevice(this.gpu.device);
    this.watchDevice();
    this.recovery = undefined;
    this.needsFrame = true;
  }
}
