import { StreamerConsole } from 'mipstream/console';
import { type Camera, checkCamera } from '../../scenes/camera-path.ts';
import { MIB } from '../model/bytes.ts';
import type { Gpu } from './render/connect-gpu.ts';
import type { LocalFiles } from './scene/open-scene.ts';
import { checked, type Settings } from './settings.ts';
import type { Messages } from './ui/messages.ts';
import { CameraControls } from './viewer/camera-controls.ts';
import { FrameScheduler } from './viewer/frame-scheduler.ts';
import { SceneViewer } from './viewer/scene-viewer.ts';

/** The demo's parts, joined, and the actions that the panel and `window.demo` have in common. */
export class DemoActions {
  readonly viewer: SceneViewer;
  readonly scheduler: FrameScheduler;
  readonly controls: CameraControls;
  console: StreamerConsole | undefined;
  /** The scene on show, or the first one while that loads. */
  request: string | LocalFiles;
  /** Called when the settings, the scene or the camera's style has changed. */
  onChange: () => void = () => {};
  /** The first scene keeps the messages from before it, which are about the URL. */
  private hasTriedScene = false;

  constructor(
    canvas: HTMLCanvasElement,
    gpu: Gpu,
    settings: Settings,
    readonly messages: Messages,
  ) {
    this.request = settings.scene;
    this.viewer = new SceneViewer(gpu, settings, {
      notice: messages.show,
      progress: messages.progress,
      sceneChanged: () => {
        if (this.hasTriedScene) messages.clear();
        this.openConsole();
        this.controls.reset();
      },
      streamerChanged: () => this.openConsole(),
    });
    this.scheduler = new FrameScheduler(this.viewer);
    this.controls = new CameraControls(canvas, this.viewer);
    this.controls.onStyleChange = () => this.onChange();
    this.scheduler.beforeFrame = (seconds) => this.controls.update(seconds);
  }

  get showsLocalFiles(): boolean {
    return typeof this.request !== 'string';
  }

  /** Resolves after the first frame with every tail. Rejects if the scene cannot open. */
  async load(request: string | LocalFiles, camera?: () => Camera | undefined): Promise<void> {
    try {
      await this.viewer.open(request, camera);
      this.request = request;
    } finally {
      this.hasTriedScene = true;
      this.onChange();
    }
    await this.scheduler.loadTails();
  }

  /** Like `load`, with any error shown on the page. */
  readonly open = (request: string | LocalFiles): void => {
    if (request !== '') this.load(request).catch(this.messages.showError);
  };

  configure(changes: Partial<Settings>): void {
    try {
      // The streamer's own check would come after the settings have changed.
      this.viewer.configure(checked(changes));
    } catch (error) {
      this.messages.showError(error);
    }
    this.onChange();
  }

  command(line: string): string {
    const { streamer, settings } = this.viewer;
    const output = this.console?.run(String(line)) ?? 'No scene is open.';
    const budget = (streamer?.settings.budgetBytes ?? 0) / MIB;
    if (streamer && budget !== settings.budget) this.configure({ budget });
    return output;
  }

  setCamera({ position, target, fovY }: Camera): void {
    const camera = checkCamera({ position: Array.from(position ?? []), target: Array.from(target ?? []), fovY });
    this.controls.stopTour();
    this.viewer.camera = camera;
  }

  /** Faces the scene's largest texture, with tiles on. The wheel then zooms right up to it. */
  showCloseUp(): void {
    const camera = this.viewer.pane?.posed.scene.closeUp;
    if (!camera) return;
    this.setCamera(camera);
    this.controls.style = 'orbit';
    this.configure({ tiles: true });
  }

  private openConsole(): void {
    this.console = this.viewer.streamer && new StreamerConsole(this.viewer.streamer);
  }
}
