import type { StreamerOptions, TextureStreamer } from 'mipstream';
import { finishLoads } from '../finish-loads.ts';
import { readTexture } from '../read-texture.ts';
import { ThreeApp } from '../three-app.ts';

/** These run at 60 Hz. With the long steps that follow, the first feedback would be seconds late, and guesses would load. */
const OPENING_FRAMES = 6;
/** In `distance` mode, a map on a mesh with no UV area is kept whole for 90 s. The next contestant must not inherit that. */
const FORGETTING_SECONDS = 100;

/** The three.js app off screen, lit by an environment map alone, for comparing its pictures. */
export class ThreeRig extends ThreeApp {
  static async open(
    url: string,
    { width, height }: { width: number; height: number },
    options: StreamerOptions | undefined,
    anisotropy?: number,
  ): Promise<ThreeRig> {
    const canvas = Object.assign(document.createElement('canvas'), { width, height });
    const rig = new ThreeRig(canvas, { streaming: options && { ...options, onNotice() {} }, anisotropy });
    await rig.renderer.init();
    await rig.loadGltf(url);
    rig.useEnvironment();
    rig.fitDepth();
    return rig;
  }

  forget(): void {
    this.streamer?.update(FORGETTING_SECONDS, []);
  }

  /** An update that no render follows takes feedback by itself. */
  async settle(): Promise<void> {
    for (let frame = 0; frame < OPENING_FRAMES || !this.streamer?.isSettled; frame++) {
      await this.step(frame < OPENING_FRAMES ? 1 / 60 : 1, false);
      await this.finishLoads();
    }
  }

  finishLoads(): Promise<void> {
    const streamer = this.streamer as TextureStreamer;
    return finishLoads(this.device, streamer, () => streamer.update(0, []));
  }

  async picture(): Promise<Uint8Array> {
    const { renderer, device } = this;
    await new Promise(requestAnimationFrame);
    this.update(0);
    this.draw();
    const canvas = (renderer.getContext() as unknown as GPUCanvasContext).getCurrentTexture();
    const isSwapped = canvas.format.startsWith('bgra');
    const bytes = await readTexture(device, device.createCommandEncoder(), canvas, 4);
    for (let at = 0; isSwapped && at < bytes.length; at += 4) [bytes[at], bytes[at + 2]] = [bytes[at + 2], bytes[at]];
    return bytes;
  }

  destroy(): void {
    this.stopStreaming();
    this.renderer.dispose();
  }
}
