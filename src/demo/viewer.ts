import type { Notice, TextureStreamer } from 'mipstream';
import { type Camera, framing } from '../../scenes/camera-path.ts';
import { type Lens, lensFor } from './camera.ts';
import type { Gpu } from './gpu.ts';
import { type LocalFiles, openScene } from './open-scene.ts';
import { PlacedScene } from './placed-scene.ts';
import { Renderer } from './render/renderer.ts';
import { type Settings, streamerSettings } from './settings.ts';
import { StreamedScene } from './streamed-scene.ts';

const MAX_PIXEL_RATIO = 2;

export interface ViewerEvents {
  notice(notice: Notice): void;
  /** `fraction` is undefined once there is nothing left to wait for. */
  progress(label: string, fraction: number | undefined): void;
  sceneChanged(): void;
}

/** One scene, ready to draw. */
export interface Stage {
  placed: PlacedScene;
  streamed: StreamedScene;
  renderer: Renderer;
}

/** The scene on show, its camera and its settings. It draws a frame when told to; `Clock` decides when. */
export class Viewer {
  camera: Camera = framing({ center: [0, 0, 0], radius: 1 });
  stage: Stage | undefined;
  /** Something that the streamer cannot know of has changed the picture. */
  needsFrame = false;
  private lens: Lens | undefined;
  private openings = 0;

  constructor(
    readonly gpu: Gpu,
    readonly settings: Settings,
    readonly events: ViewerEvents,
  ) {}

  get streamer(): TextureStreamer | undefined {
    return this.stage?.streamed.streamer;
  }

  /** Replaces the scene, once the new one's geometry is in. If it cannot open, the old one stays. */
  async open(request: string | LocalFiles, camera?: () => Camera | undefined): Promise<void> {
    const opening = ++this.openings;
    const { progress, notice } = this.events;
    progress('Loading geometry', 0);
    try {
      const scene = await openScene(request, (fraction) => progress('Loading geometry', fraction));
      if (opening !== this.openings) return;
      if (this.settings.mode === 'full' && scene.refusesFullMode) throw new Error(scene.refusesFullMode);
      const placed = new PlacedScene(scene);
      this.close();
      const { device } = this.gpu;
      const options = { ...streamerSettings(this.settings), onNotice: notice };
      const streamed = new StreamedScene(device, placed, options, this.settings.anisotropy);
      this.stage = { placed, streamed, renderer: new Renderer(device, placed, streamed) };
      if (typeof request === 'string') this.settings.scene = request;
      this.camera = camera?.() ?? scene.start ?? framing(placed.sphere);
      this.needsFrame = true;
      this.events.sceneChanged();
      for (const message of scene.notices) notice({ severity: 'warning', message });
    } finally {
      if (opening === this.openings) progress('', undefined);
    }
  }

  /** Throws, and changes nothing, if the scene refuses the mode. */
  configure(changes: Partial<Settings>): void {
    const refusal = this.stage?.placed.scene.refusesFullMode;
    if (changes.mode === 'full' && refusal) throw new Error(refusal);
    Object.assign(this.settings, changes);
    this.streamer?.configure(streamerSettings(this.settings));
    this.stage?.streamed.setAnisotropy(this.settings.anisotropy);
    this.needsFrame = true;
  }

  /** Advances the streamer to the current camera, and draws unless that would give the same picture again. */
  frame(seconds: number, force: boolean): boolean {
    const { stage } = this;
    const canvas = this.gpu.context.canvas as HTMLCanvasElement;
    const ratio = Math.min(devicePixelRatio, MAX_PIXEL_RATIO);
    const limit = this.gpu.device.limits.maxTextureDimension2D;
    const [width, height] = [canvas.clientWidth, canvas.clientHeight].map((size) =>
      Math.min(limit, Math.max(1, Math.round(size * ratio))),
    );
    if (!stage) return false;

    const before = this.lens;
    const lens = lensFor(this.camera, width, height, stage.placed.sphere.radius);
    const moved =
      before?.width !== width ||
      before.height !== height ||
      lens.viewProjection.some((value, at) => value !== before.viewProjection[at]);
    const wasSettled = stage.streamed.streamer.isSettled;
    this.lens = lens;
    stage.streamed.update(seconds, lens);
    if (!force && !moved && !this.needsFrame && wasSettled && stage.streamed.streamer.isSettled) return false;

    if (canvas.width !== width || canvas.height !== height) Object.assign(canvas, { width, height });
    stage.renderer.draw(lens, this.settings.view, this.gpu.context.getCurrentTexture());
    this.needsFrame = false;
    return true;
  }

  /** Moves loads along between frames. */
  pump(): void {
    const { streamer, lens } = this;
    if (!streamer || !lens) return;
    const wasSettled = streamer.isSettled;
    streamer.update(0, lens);
    this.needsFrame ||= !wasSettled && !this.settings.manual;
  }

  private close(): void {
    this.stage?.renderer.destroy();
    this.streamer?.destroy();
    this.stage = this.lens = undefined;
  }
}
