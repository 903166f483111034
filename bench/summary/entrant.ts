// One row of the summary: an app opens a scene, shows some views of it, and walks.
import type { StreamerOptions, TextureStreamer } from 'mipstream';
import { type Camera, cameraAt } from '../../scenes/camera-path.ts';
import { requestGpu } from '../../src/demo/render/connect-gpu.ts';
import { openScene } from '../../src/demo/scene/open-scene.ts';
import { PosedScene } from '../../src/demo/scene/posed-scene.ts';
import { courseOf } from '../course.ts';
import type { ScenePlan } from '../plan.ts';
import { Rig } from '../rig.ts';
import { ANISOTROPY, type EntrantRun, VIEWS } from './table.ts';

/** Longer than the streamer takes to let its cache and its files go. */
const REST_SECONDS = 6;
const STEP_SECONDS = 1 / 60;
/** A software GPU takes seconds for a frame. Six frames still hold one whole sweep of feedback. */
const TIMED_FRAMES = { hardware: 180, software: 6 };

export interface Entry extends Pick<ScenePlan, 'scene' | 'path' | 'course'> {
  app: 'three.js' | 'the demo';
  width: number;
  height: number;
  /** Undefined for the app without mipstream. */
  options?: StreamerOptions;
}

interface App {
  readonly streamer: TextureStreamer | undefined;
  readonly device: GPUDevice;
  readonly posed: Pick<PosedScene, 'sphere'> & { scene?: PosedScene['scene'] };
  /** Of each texture's level 0. */
  readonly images: { width: number; height: number }[];
  look(camera: Camera): void;
  /** `frame` is its milliseconds until the GPU has finished. */
  step(seconds: number, draws: boolean): Promise<{ frame: number }>;
  picture(): Promise<Uint8Array>;
  destroy(): void;
}

const secondsSince = (start: number): number => (performance.now() - start) / 1000;

/** @param reach Is awaited once the first view is sharp, and again once the app has rested there. */
export async function runEntrant(entry: Entry, reach?: (stage: string) => unknown): Promise<EntrantRun> {
  const start = performance.now();
  const app = await (entry.app === 'the demo' ? openDemo(entry) : openThree(entry));
  try {
    const loadedSeconds = secondsSince(start);
    const course = courseOf(entry, app.posed);
    const [first, ...others] = Object.values(course.views).slice(0, VIEWS);
    let peakBytes = 0;
    /** Only feedback is drawn meanwhile, or a software GPU's frames would hide all else. */
    const sharpen = async (camera: Camera): Promise<Uint8Array> => {
      app.look(camera);
      for (let [last, frame] = [performance.now(), 0]; frame < 3 || app.streamer?.isSettled === false; frame++) {
        const seconds = secondsSince(last);
        last = performance.now();
        await app.step(seconds, false);
        peakBytes = Math.max(peakBytes, app.streamer?.statistics().poolBytes ?? 0);
      }
      return app.picture();
    };
    const pictures = [await sharpen(first)];
    const sharpSeconds = secondsSince(start);
    if (reach) {
      await reach('sharp');
      await new Promise((resolve) => setTimeout(resolve, 1000 * REST_SECONDS));
      await reach('rest');
    }
    const residentBytes = app.streamer?.statistics().residentBytes;
    for (const camera of others) pictures.push(await sharpen(camera));

    const frames = TIMED_FRAMES[app.device.adapterInfo.isFallbackAdapter ? 'software' : 'hardware'];
    await sharpen(course.paths.walk[0]);
    let frameSeconds = 0;
    for (let frame = 1; frame <= frames; frame++) {
      app.look(cameraAt(course.paths.walk, frame * STEP_SECONDS));
      frameSeconds += (await app.step(STEP_SECONDS, true)).frame / 1000 / frames;
    }
    const failed = app.streamer?.textures.find(({ error }) => error);
    if (failed) throw new Error(failed.error);
    const sizes = app.images.map(({ width, height }) => [width, height]);
    return { loadedSeconds, sharpSeconds, frameSeconds, residentBytes, peakBytes, sizes, pictures };
  } finally {
    app.destroy();
    app.device.destroy();
  }
}

async function openThree({ scene, options, ...size }: Entry): Promise<App> {
  const rig = await (await import('../quality/three-rig.ts')).ThreeRig.open(scene, size, options, ANISOTROPY);
  const images = new Set(rig.maps().map(({ image }) => image as App['images'][number]));
  return Object.assign(rig, { posed: { sphere: rig.bounds() }, images: [...images] });
}

async function openDemo({ scene, options = { mode: 'full' }, ...size }: Entry): Promise<App> {
  const rig = new Rig((await requestGpu([])).device, new PosedScene(await openScene(scene)), size, options);
  rig.streamed.setAnisotropy(ANISOTROPY);
  await rig.compile();
  const step: App['step'] = async (seconds, draws) => {
    if (draws) await new Promise(requestAnimationFrame);
    return { frame: await rig.timeFrame(seconds, draws) };
  };
  return Object.assign(rig, { images: rig.textures, step });
}
