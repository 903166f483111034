import type { CpuCost } from './live/cpu-cost.ts';
import type { FrameTimes } from './live/frame-time.ts';
import type { Tour } from './live/tour.ts';
import type { Form } from './plan.ts';
import type { QualityRun } from './quality/contest.ts';
import type { PathRun, TeleportRun, ViewRun } from './replay/contests.ts';
import type { Spread } from './spread.ts';

export interface SceneResults {
  name: string;
  /** In MiB, like `full`, which is every level. */
  budgets: Record<'starved' | 'tight' | 'roomy' | 'ample', number>;
  full: number;
  views: ViewRun[];
  paths: PathRun[];
  teleports: TeleportRun[];
  tours: Tour[];
  frameTimes?: FrameTimes;
  quality?: QualityRun[];
}

/** One app opening a scene over a slow network, and walking through it. */
interface PeerRun {
  scene: string;
  app: 'plain three.js' | 'three.js with mipstream' | 'the demo';
  firstFrameSeconds: Spread;
  /** Until that frame, with the geometry and the code. */
  fetchedBytes: number;
  requests: number;
  /** In MiB, settled at the start of the walk. */
  resident?: number;
  frameMilliseconds?: Spread;
  mainThreadMilliseconds?: Spread;
}

/** What settled frames allocate, by a sampling heap profile. */
interface Allocations {
  frames: number;
  /** Bytes per frame, for each function that allocated any. */
  byFunction: Record<string, number>;
  /** The same for a function that makes only the WebGPU calls of a frame, and reads what they return. */
  webGpuBytes: number;
  streamerBytes: number;
}

/** The file that the benchmark writes. */
export interface Results {
  format: 'mipstream-benchmark';
  version: 1;
  adapter: string;
  browser: string;
  cores: number;
  form: Form;
  scenes: SceneResults[];
  cpu: CpuCost[];
  /** Only the command measures these, since they need the browser's debugging protocol. */
  peers?: PeerRun[];
  /** From an empty page until 95% of the samples in view have a texture, with all that was fetched by then. */
  arrivals?: { app: PeerRun['app']; view: string; seconds: number; bytes: number }[];
  /** The bytes of baked textures that the demo has fetched once a view has settled. */
  settledDownloads?: { view: string; tolerance: number; bytes: number }[];
  allocations?: Allocations;
}

/** JSON has no Infinity, so it is written as text. A figure that could not be taken is null. */
export function resultsToJson(results: Results): string {
  return JSON.stringify(results, (_key, value: unknown) => {
    if (typeof value !== 'number' || Number.isInteger(value)) return value;
    return value === Number.POSITIVE_INFINITY ? 'Infinity' : Number(value.toPrecision(6));
  });
}

export function resultsFromJson(text: string): Results {
  return JSON.parse(text, (_key, value: unknown) =>
    value === 'Infinity' ? Number.POSITIVE_INFINITY : (value ?? Number.NaN),
  ) as Results;
}
