import type { StreamerOptions, StreamerSettings, TextureStreamer } from 'mipstream';
import type { Camera } from '../../scenes/camera-path.ts';
import { MIB } from '../../src/model/bytes.ts';
import { MAX_LEVELS } from '../../src/model/mips/chain.ts';
import { meanSquaredError } from '../truth/samples.ts';
import { ssimOf } from './ssim.ts';

const BY_DEFAULT = { mode: 'hybrid', fitBy: 'error', tolerance: 0 } as const;

/** The ways to spend a budget. `error` is the library at its defaults. */
const SPENDERS = {
  distance: { settings: { mode: 'distance' }, compress: false },
  'pixels per byte': { settings: { fitBy: 'pixels' }, compress: false },
  error: { settings: {}, compress: false },
  tolerance: { settings: { tolerance: 1 }, compress: false },
  compress: { settings: {}, compress: true },
  both: { settings: { tolerance: 1 }, compress: true },
} satisfies Record<string, { settings: Partial<StreamerSettings>; compress: boolean }>;

export type Spender = keyof typeof SPENDERS;
export const SPENDER_NAMES = Object.keys(SPENDERS) as Spender[];
export type AppName = 'the demo' | 'three.js';

/** One view in one app, settled from the tails. */
export interface QualityRun {
  app: AppName;
  view: string;
  contestant: Spender;
  /** Like every size here, in MiB. */
  budget: number;
  resident: number;
  /** Every level that any pixel reads, and the tails, as the files have them. */
  limit: number;
  /** Both against the same app's picture with every level. */
  squaredError: number;
  ssim: number;
}

export interface QualityRig {
  readonly streamer: TextureStreamer;
  look(camera: Camera): void;
  /** Lets go of what the last view has left behind. */
  forget?(): void;
  finishLoads(): Promise<void>;
  settle(): Promise<void>;
  picture(): Promise<Uint8Array>;
  destroy(): void;
}

export interface App {
  name: AppName;
  open(options: StreamerOptions): Promise<QualityRig>;
  /** The picture with every level. Default: the app's own, in `full` mode. */
  sharpPicture?(camera: Camera): Promise<Uint8Array>;
}

export interface QualityContest {
  views: { name: string; camera: Camera; limit: number }[];
  budgets: readonly number[];
  width: number;
  onProgress(step: string): void;
  /** Without a run, it is the picture with every level. */
  onPicture(pixels: Uint8Array, view: string, run?: QualityRun): void;
}

/** Real streamers and real pictures: every contestant, in every budget and view. */
export async function measureQuality(app: App, contest: QualityContest): Promise<QualityRun[]> {
  const runs: QualityRun[] = [];
  const sharpPictures = new Map<string, Uint8Array>();
  for (const compress of [false, true]) {
    // Files are decoded once, and each start from the tails then takes its levels from main memory.
    const rig = await app.open({ compress, fadeRate: 0, cpuCacheBytes: 2 ** 32, uploadBytesPerFrame: 2 ** 28 });
    try {
      for (const { name, camera } of compress ? [] : contest.views) {
        const picture = await (app.sharpPicture?.(camera) ?? fullPicture(rig, camera));
        sharpPictures.set(name, picture);
        contest.onPicture(picture, name);
      }
      for (const { name: view, camera, limit } of contest.views) {
        contest.onProgress(`${app.name}${compress ? ', compressed' : ''}, ${view}`);
        const sharp = sharpPictures.get(view) as Uint8Array;
        const known = new Map<string, Uint8Array>();
        for (const contestant of SPENDER_NAMES.filter((name) => SPENDERS[name].compress === compress)) {
          for (const budget of contest.budgets) {
            await settleCold(rig, camera, { ...SPENDERS[contestant].settings, budgetBytes: budget * MIB });
            const levels = rig.streamer.textures.map(({ shownLevel }) => shownLevel).join();
            const picture = known.get(levels) ?? (await rig.picture());
            known.set(levels, picture);
            const resident = rig.streamer.statistics().residentBytes / MIB;
            const [squaredError, ssim] = [meanSquaredError(picture, sharp), ssimOf(picture, sharp, contest.width)];
            runs.push({ app: app.name, view, contestant, budget, resident, limit, squaredError, ssim });
            contest.onPicture(picture, view, runs.at(-1));
          }
        }
      }
    } finally {
      rig.destroy();
    }
  }
  return runs;
}

async function fullPicture(rig: QualityRig, camera: Camera): Promise<Uint8Array> {
  rig.streamer.configure({ mode: 'full' });
  rig.look(camera);
  rig.forget?.();
  await rig.settle();
  return rig.picture();
}

async function settleCold(rig: QualityRig, camera: Camera, settings: Partial<StreamerSettings>): Promise<void> {
  const { streamer } = rig;
  rig.look(camera);
  rig.forget?.();
  // By way of another mode, which makes it forget its feedback.
  streamer.configure({ ...BY_DEFAULT, mode: 'distance', maxResidentLevels: 1 });
  await rig.finishLoads();
  streamer.configure({ ...BY_DEFAULT, ...settings, maxResidentLevels: MAX_LEVELS });
  await rig.settle();
}
