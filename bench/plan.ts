import { type COURSES, PATH_NAMES, type PathName } from '../scenes/benchmark-courses.ts';

/** Of the simulated clock. */
export const FRAME_SECONDS = 1 / 30;
export const NETWORK = { bitsPerSecond: 50e6, latencySeconds: 0.03 };

export const STREAMERS = ['distance', 'minimum-only', 'feedback', 'hybrid'] as const;
export type ContestantName = (typeof STREAMERS)[number] | 'full';

export interface ScenePlan {
  name: string;
  /** A built-in scene's name, or a URL. */
  scene: string;
  course: keyof typeof COURSES;
  /** In MiB, for a picture of 1280×720. The second is starved, the third tight, the fourth roomy, the last ample. */
  budgets: number[];
  /** `live` and `timing` draw with real streamers, and need a scene that can be loaded whole. */
  parts: ('replay' | 'live' | 'timing')[];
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
  parts: ['replay'],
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

/** A smaller picture needs fewer texels, so budgets shrink with it: half the height needs about half the bytes. */
export function budgetsFor({ budgets }: ScenePlan, { height }: Form): number[] {
  return budgets.map((budget) => (budget * height) / FULL.height);
}
