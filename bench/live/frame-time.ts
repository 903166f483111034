// The baseline is the same renderer with every level, whose shaders hold none of the library's code. Both draw
// `--frames` frames of the walk on a 60 Hz clock, and as many more at rest, taking turns of three frames. Each frame is
// timed from `update` until the GPU has finished, and the ratio is of the totals, so work that falls on only some
// frames is counted. Decoding that outlasts a turn is waited for, untimed, so that it does not slow the other app. An
// exact sweep comes too seldom to fall in the stretch at rest, so it is timed apart and its share is added. Firefox
// looks for finished work only every 100 ms or on a submit, so while the benchmark waits there, it submits empty
// command lists.
import { type CameraPath, cameraAt } from '../../scenes/camera-path.ts';
import { EXACT_PERIOD_SECONDS } from '../../src/policy/tuning.ts';
import type { Rig } from '../rig.ts';
import { meanOf, type Spread, spreadOf } from '../spread.ts';
import { takeTurns } from '../turns.ts';
import { ReduceTimer } from './spies.ts';

const STEP_SECONDS = 1 / 60;
/** Where on the path timing starts. The camera has been under way for `LEAD_IN_FRAMES` by then. */
const START_SECONDS = 1.5;
const LEAD_IN_FRAMES = 18;
/** The two apps take turns, each drawing this many frames in a row. */
const TURN_FRAMES = 3;
/** At rest a sample begins every 14 frames. The stretch starts with one, so that it never holds fewer than its share. */
const REST_LEAD_IN_FRAMES = 13;
const EXACT_SWEEPS = 3;

type Times = Record<'hybrid' | 'full', number[]>;

/** Every frame of a stretch, against the same frames in `full`, whose shaders hold none of the library's code. */
interface Stretch {
  /** From the update to the GPU finishing the frame. */
  milliseconds: Record<'hybrid' | 'full', Spread>;
  /** Of the total times. At rest it includes the share of the exact sweeps that are too rare to fall in the stretch. */
  ratio: number;
  p95Ratio: number;
}

export interface FrameTimes {
  /** Missing in the reports of version 0.1. */
  stretches?: Record<'moving' | 'rest', Stretch>;
  /** Of the moving stretch, and of `hybrid` to the others frame by frame. `bare` is another name for `full`. */
  milliseconds: Record<'hybrid' | 'full' | 'bare', Spread>;
  ratios: Record<'full' | 'bare', Spread>;
  /** GPU time, by timestamp query. */
  reduceMilliseconds: Record<'sample' | 'exact', Spread>;
}

/** Draws a stretch of the path, and then one at rest, on a 60 Hz clock. `loaded` must hold every level. */
export async function measureFrameTimes(
  hybrid: Rig,
  loaded: Rig,
  path: CameraPath,
  frames: number,
): Promise<FrameTimes> {
  const { mode } = loaded.streamer.settings;
  const pose = (rig: Rig, frame: number, isMoving: boolean): void => {
    rig.look(cameraAt(path, START_SECONDS + (isMoving ? frame : frames) * STEP_SECONDS));
    rig.posed.poseAt(rig.posed.scene.tour ? START_SECONDS + frame * STEP_SECONDS : 0);
  };
  loaded.streamer.configure({ mode: 'full' });
  pose(hybrid, -LEAD_IN_FRAMES, true);
  await hybrid.settle();
  for (const rig of [hybrid, loaded]) {
    pose(rig, -LEAD_IN_FRAMES, true);
    // Some drivers finish compiling only when they draw.
    await rig.picture();
  }
  for (let frame = 1 - LEAD_IN_FRAMES; frame < 0; frame++) {
    pose(hybrid, frame, true);
    hybrid.update(STEP_SECONDS);
    // The same goes for the samplers of a fade.
    if (frame % 6 === 0) hybrid.draw();
    else hybrid.drawFeedback();
    await hybrid.finishLoads();
  }

  const moving = await timeStretch(hybrid, loaded, frames, (rig, frame) => pose(rig, frame, true));
  pose(hybrid, frames, false);
  await hybrid.settle();
  const timer = new ReduceTimer(hybrid.device);
  const exactSweeps: number[] = [];
  for (let sweep = 0; sweep < EXACT_SWEEPS; sweep++) {
    hybrid.streamer.refreshFeedback();
    exactSweeps.push(await hybrid.timeFrame(STEP_SECONDS, false));
  }
  for (let frame = 0; frame < REST_LEAD_IN_FRAMES; frame++) await hybrid.timeFrame(STEP_SECONDS, false);
  const rest = await timeStretch(hybrid, loaded, frames, (rig, frame) => pose(rig, frames + frame, false));
  const { sample, exact } = await timer.stop();
  loaded.streamer.configure({ mode });

  const [full, byFrame] = [moving.full, moving.hybrid.map((time, frame) => time / moving.full[frame])].map(spreadOf);
  return {
    stretches: {
      moving: compare(moving, 0),
      rest: compare(rest, (meanOf(exactSweeps) * STEP_SECONDS) / EXACT_PERIOD_SECONDS),
    },
    milliseconds: { hybrid: spreadOf(moving.hybrid), full, bare: full },
    ratios: { full: byFrame, bare: byFrame },
    reduceMilliseconds: { sample: spreadOf(sample), exact: spreadOf(exact) },
  };
}

async function timeStretch(
  hybrid: Rig,
  full: Rig,
  frames: number,
  pose: (rig: Rig, frame: number) => void,
): Promise<Times> {
  const playerOf = (rig: Rig) => async (first: number, count: number) => {
    const times = [];
    for (let frame = first; frame < first + count; frame++) {
      pose(rig, frame);
      times.push(await rig.timeFrame(STEP_SECONDS));
    }
    // Decoding must not slow the other app's turn.
    await rig.finishDecoding();
    return times;
  };
  const turns = await takeTurns([hybrid, full].map(playerOf), frames, TURN_FRAMES);
  return { hybrid: turns[0].flat(), full: turns[1].flat() };
}

function compare(times: Times, extraMilliseconds: number): Stretch {
  const [hybrid, full] = [times.hybrid, times.full].map(spreadOf);
  return {
    milliseconds: { hybrid, full },
    ratio: (hybrid.mean + extraMilliseconds) / full.mean,
    p95Ratio: hybrid.p95 / full.p95,
  };
}
