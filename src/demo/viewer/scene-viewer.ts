import type { Notice, TextureStreamer } from 'mipstream';
import { type Camera, framing } from '../../../scenes/camera-path.ts';
import type { Scene } from '../../../scenes/scene.ts';
import { connectGpu, type Gpu } from '../render/connect-gpu.ts';
import { type Lens, lensFor } from '../scene/lens.ts';
import { type LocalFiles, openScene } from '../scene/open-scene.ts';
import { PosedScene } from '../scene/posed-scene.ts';
import type { Settings, SideSettings } from '../settings.ts';
import { TailPreloader } from '../streaming/tail-preloader.ts';
import { ROLES, type Role, settingsFor, WipePane } from './wipe-pane.ts';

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
  /** In the order of `ROLES`. */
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
      checkModes(scene, this.settings);
      const posed = new PosedScene(scene);
      for (const pane of this.panes.splice(0)) pane.destroy();
      this.lens = undefined;
      this.panes = [
        new WipePane(this.gpu.device, posed, 'main', this.settings, notice, preloader?.take(this.gpu.device)),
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
    if (this.pane) checkModes(this.pane.posed.scene, { ...this.settings, ...changes });
    Object.assign(this.settings, changes);
    this.arrangePanes((pane, settings) => pane.canTake(settings));
  }

  /** Has both sides of the wipe stream in again from nothing. */
  restart(): void {
    this.arrangePanes(({ role }) => role === 'reference');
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
    const [left, right, hidden] = panes;
    for (const pane of [hidden, left, right])
      pane?.renderer.draw(lens, settings.view, gpu.context.getCurrentTexture(), pane === right ? wipe : 0);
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

  /** Gives each role of the comparison a pane, which is a new one unless the old may stay. */
  private arrangePanes(mayStay: (pane: WipePane, settings: SideSettings) => boolean): void {
    const { pane: main, gpu, events } = this;
    if (!main) return;
    const { posed } = main;
    const roles = ROLES[this.settings.compare];
    const settingsOf = (role: Role): SideSettings =>
      settingsFor(role, this.settings, Boolean(posed.scene.refusesFullMode));
    const kept = this.panes.filter((pane) => roles.includes(pane.role) && mayStay(pane, settingsOf(pane.role)));
    for (const pane of this.panes) if (!kept.includes(pane)) pane.destroy();
    this.panes = roles.map(
      (role) =>
        kept.find((pane) => pane.role === role) ??
        new WipePane(gpu.device, posed, role, settingsOf(role), role === 'main' ? events.notice : () => {}),
    );
    for (const pane of this.panes) pane.applySettings(settingsOf(pane.role));
    if (this.pane !== main) events.streamerChanged();
    void this.compile();
    this.needsFrame = true;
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

function checkModes({ refusesFullMode }: Scene, { mode, compare, right }: Settings): void {
  if (refusesFullMode && (mode === 'full' || (compare === 'settings' && right.mode === 'full')))
    throw new Error(refusesFullMode);
}
