import { type COURSES, PATH_NAMES, type PathName } from '../scenes/benchmark-courses.ts';
import type { CameraPath } from '../scenes/camera-path.ts';

/** Of the simulated clock. */
export const FRAME_SECONDS = 1 / 30;
export const NETWORK = { bitsPerSecond: 50e6, latencySeconds: 0.03 };

export const STREAMERS = ['distance', 'minimum-only', 'feedback', 'hybrid'] as const;
export type ContestantName = (typeof STREAMERS)[number] | 'full';

export interface ScenePlan {
  name: string;
  /** A built-in scene's name, or a URL. */
  scene: string;
  /** Without one, the scene is walked along `path`, or else its tour. */
  course?: keyof typeof COURSES;
  path?: CameraPath;
  /**
   * In MiB, for a picture of 1280×720. The second is starved, the third tight, the fourth roomy, the last ample.
   * Default: five powers of two, the third nearest to the limit.
   */
  budgets?: number[];
  /** `live` and `timing` need a scene that can be loaded whole, and `three` a glTF. */
  parts: ('replay' | 'live' | 'timing' | 'quality' | 'three')[];
}

export interface Form {
  name: string;
  width: number;
  height: number;
  /** The paths to take at each anisotropy. */
  passes: { anisotropy: number; paths: readonly PathName[] }[];
  /** Paths are cut short after this long. */
  maxSeconds: number;
  /** Ground truth is drawn for one frame in this many. */
  truthStride: number;
  /** Frames of each path whose pictures are compared. */
  picturesInMotion: number;
  /** The small budgets in which pictures are compared, as shares of the tight one. */
  smallBudgets: number[];
  /** In each of two stretches, one moving and one at rest. */
  timedFrames: number;
  /** Frames in which each crowd of instances is timed. */
  crowdFrames: number;
  /** Each crowd has a twentieth as many textures. */
  instanceCounts: number[];
}

const FULL: Form = {
  name: 'full',
  width: 1280,
  height: 720,
  passes: [
    { anisotropy: 1, paths: PATH_NAMES },
    { anisotropy: 16, paths: ['walk', 'turns', 'teleport'] },
  ],
  maxSeconds: 60,
  truthStride: 4,
  picturesInMotion: 1,
  smallBudgets: [1 / 16, 1 / 8, 1 / 4, 1 / 2],
  timedFrames: 42,
  crowdFrames: 400,
  instanceCounts: [1000, 10_000, 100_000, 1_000_000],
};

export const FORMS: Record<string, Form> = {
  full: FULL,
  quick: {
    ...FULL,
    name: 'quick',
    width: 640,
    height: 360,
    passes: [{ anisotropy: 1, paths: ['walk', 'turns', 'teleport'] }],
    maxSeconds: 1.6,
    smallBudgets: [1 / 8, 1 / 4],
    timedFrames: 18,
    crowdFrames: 160,
    instanceCounts: [1000, 10_000, 100_000],
  },
};

const GALLERY: ScenePlan = {
  name: 'Gallery',
  scene: 'gallery',
  course: 'gallery',
  budgets: [48, 64, 128, 256, 512],
  parts: ['replay', 'quality'],
};

/** What can be run with no files. */
export const BUILT_IN_PLANS: ScenePlan[] = [
  GALLERY,
  {
    ...GALLERY,
    name: 'Small gallery',
    scene: 'gallery-small',
    budgets: [8, 16, 32, 64, 128],
    parts: ['replay', 'live', 'timing'],
  },
];

/** @param limit The mean over the views, in MiB. */
export function budgetsFor({ budgets }: ScenePlan, { height }: Form, limit: number): number[] {
  // A smaller picture needs fewer texels, so budgets shrink with it: half the height needs about half the bytes.
  if (budgets) return budgets.map((budget) => (budget * height) / FULL.height);
  const tight = 2 ** Math.max(Math.round(Math.log2(limit)), 0);
  return [1 / 4, 1 / 2, 1, 2, 4].map((share) => share * tight);
}
