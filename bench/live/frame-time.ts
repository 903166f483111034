import { type CameraPath, cameraAt } from '../../scenes/camera-path.ts';
import { FRAME_SECONDS } from '../plan.ts';
import type { Rig } from '../rig.ts';
import { type Spread, spreadOf } from '../spread.ts';
import { ReduceTimer } from './spies.ts';

/** Untimed, while pipelines compile. */
const WARM_UP_FRAMES = 2;
/** Exact reduces to time after the path, where the camera rests. */
const EXACT_FRAMES = 3;

export interface FrameTimes {
  /** From the update to the GPU finishing the frame. `bare` is `full` with none of the library's shader code. */
  milliseconds: Record<'hybrid' | 'full' | 'bare', Spread>;
  /** Of `hybrid` to each of the others, frame by frame. */
  ratios: Record<'full' | 'bare', Spread>;
  /** GPU time, by timestamp query. */
  reduceMilliseconds: Record<'sample' | 'exact', Spread>;
}

/** Draws each frame of the path three ways, in an order that rotates. `loaded` must hold every level. */
export async function measureFrameTimes(
  hybrid: Rig,
  loaded: Rig,
  path: CameraPath,
  frames: number,
): Promise<FrameTimes> {
  const { device } = hybrid;
  const { mode } = loaded.streamer.settings;
  const times = { hybrid: [] as number[], full: [] as number[], bare: [] as number[] };
  const order = ['hybrid', 'full', 'bare'] as const;
  loaded.streamer.configure({ mode: 'full' });
  hybrid.look(path[0]);
  await hybrid.settle();

  const timer = new ReduceTimer(device);
  for (let frame = 0; frame < WARM_UP_FRAMES + frames; frame++) {
    for (let turn = 0; turn < order.length; turn++) {
      const name = order[(frame + turn) % order.length];
      const rig = name === 'hybrid' ? hybrid : loaded;
      loaded.renderer.fullSampling = name === 'bare' ? 'bare' : 'plain';
      rig.look(cameraAt(path, (frame + 1) * FRAME_SECONDS));
      const start = performance.now();
      rig.update(FRAME_SECONDS);
      rig.draw();
      await device.queue.onSubmittedWorkDone();
      if (frame >= WARM_UP_FRAMES) times[name].push(performance.now() - start);
    }
  }
  for (let frame = 0; frame < EXACT_FRAMES; frame++) {
    hybrid.streamer.refreshFeedback();
    hybrid.update(FRAME_SECONDS);
    hybrid.drawFeedback();
    await device.queue.onSubmittedWorkDone();
  }
  const { sample, exact } = await timer.stop();
  loaded.streamer.configure({ mode });

  const against = (others: number[]): Spread => spreadOf(times.hybrid.map((time, frame) => time / others[frame]));
  return {
    milliseconds: { hybrid: spreadOf(times.hybrid), full: spreadOf(times.full), bare: spreadOf(times.bare) },
    ratios: { full: against(times.full), bare: against(times.bare) },
    reduceMilliseconds: { sample: spreadOf(sample), exact: spreadOf(exact) },
  };
}
