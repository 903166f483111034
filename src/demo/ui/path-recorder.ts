import { type CameraKey, pathToJson } from '../../../scenes/camera-path.ts';
import type { SceneViewer } from '../viewer/scene-viewer.ts';
import { download } from './download.ts';

const KEY_MS = 250;

/** Records the camera four times a second, for `mipstream measure --path`. */
export class PathRecorder {
  private keys: CameraKey[] = [];
  private timer: number | undefined;

  constructor(private readonly viewer: SceneViewer) {}

  /** Starts, or stops and downloads the path. Returns whether it is recording now. */
  toggle(): boolean {
    const { viewer } = this;
    if (this.timer !== undefined) {
      clearInterval(this.timer);
      this.timer = undefined;
      download('camera-path.json', pathToJson(this.keys));
      return false;
    }
    const start = performance.now();
    this.keys = [{ ...viewer.camera, time: 0 }];
    this.timer = window.setInterval(() => {
      const { position } = this.keys[this.keys.length - 1];
      const moved = Math.hypot(...viewer.camera.position.map((value, axis) => value - position[axis]));
      const cut = moved > (viewer.pane?.posed.sphere.radius ?? 1) / 4;
      this.keys.push({ ...viewer.camera, time: Math.round(performance.now() - start) / 1000, ...(cut && { cut }) });
    }, KEY_MS);
    return true;
  }
}
