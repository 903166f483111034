import { MIB } from '../../src/model/bytes.ts';
import type { ContestantName } from '../plan.ts';
import type { Results, SceneResults } from '../results.ts';
import { meanOf } from '../spread.ts';
import { SHARP_SHARE } from '../truth/samples.ts';
import { figure, type Table } from './format.ts';
import { qualityVerdicts } from './quality.ts';
import { distinct, meanBlur, psnrOver, where } from './select.ts';
import { atLeast, atMost, type Verdict } from './verdict.ts';

const hasViews = ({ views }: SceneResults): boolean => where(views, { anisotropy: 1 }).length > 0;

/** The project's targets, for whatever the run has measured. They are set for the full form, at anisotropy 1. */
export function verdictsOf(results: Results): Verdict[] {
  const named = (name: string): SceneResults[] => where(results.scenes, { name });
  return [
    ...named('Sponza').filter(hasViews).flatMap(pictureVerdicts),
    ...qualityVerdicts(results),
    ...results.scenes.flatMap(frameVerdicts),
    ...cpuVerdicts(results),
    ...mainThreadVerdicts(results),
    ...firstFrameVerdicts(results),
    ...downloadVerdicts(results),
    ...named('Gallery')
      .filter(hasViews)
      .map(({ views, full, budgets }) => {
        const runs = where(views, { contestant: 'hybrid', anisotropy: 1, budget: budgets.roomy });
        const most = Math.max(...runs.map(({ resident }) => resident));
        const verdict = atLeast('Gallery, every level against resident, worst view', full / most, 20, '×');
        const blur = meanBlur(runs);
        return {
          ...verdict,
          measured: `${verdict.measured}, blur ${figure(blur, 4)}`,
          isMet: verdict.isMet && blur < 1 - SHARP_SHARE,
        };
      }),
  ];
}

export function verdictTable(verdicts: readonly Verdict[]): Table {
  return {
    title: 'Targets, which are set for the full form',
    head: ['What', 'Target', 'Measured', 'Met'],
    rows: verdicts.map(({ what, target, measured, isMet }) => [what, target, measured, isMet ? 'yes' : 'NO']),
  };
}

function frameVerdicts({ name, frameTimes }: SceneResults): Verdict[] {
  return Object.entries(frameTimes?.stretches ?? {}).flatMap(([camera, { ratio, p95Ratio }]) => [
    atMost(`${name}, ${camera}: frame time against no streaming`, ratio, camera === 'rest' ? 1.02 : 1.05, '×', 3),
    atMost(`${name}, ${camera}: the 95th percentile`, p95Ratio, 1.25),
  ]);
}

function pictureVerdicts({ views, paths, teleports, budgets: { starved, tight } }: SceneResults): Verdict[] {
  const settled = (contestant: ContestantName): typeof views =>
    where(views, { contestant, anisotropy: 1, budget: starved });
  const blurAgainst = (other: ContestantName, limit: number): Verdict =>
    atMost(
      `Settled blur in ${starved} MiB, against ${other}`,
      meanBlur(settled('hybrid')) / meanBlur(settled(other)),
      limit,
    );
  const inMotion = (['walk', 'turns', 'glances', 'pan'] as const).flatMap((path) => {
    const [hybrid, feedback, distance] = (['hybrid', 'feedback', 'distance'] as const).map(
      (contestant) => where(paths, { contestant, anisotropy: 1, budget: tight, path })[0]?.blur.mean,
    );
    if (hybrid === undefined) return [];
    const what = `Blur in ${tight} MiB, ${path}, against the better of feedback and distance`;
    const ratio = hybrid / Math.min(feedback, distance);
    return [{ what, target: 'below 1×', measured: `${figure(ratio, 2)}×`, isMet: ratio < 1 }];
  });
  const gain = psnrOver(settled('hybrid')) - psnrOver(settled('distance'));
  return [
    blurAgainst('distance', 1 / 4),
    blurAgainst('minimum-only', 1 / 3),
    atLeast(`Settled PSNR in ${starved} MiB, above distance`, gain, 4, ' dB'),
    ...inMotion,
    ...where(teleports, { contestant: 'hybrid', anisotropy: 1 }).map(({ framesUntilSharp }) =>
      atMost('Until 99% sharp, the worst teleport between two views', framesUntilSharp.max, 10, ' frames', 0),
    ),
  ];
}

function cpuVerdicts({ cpu, allocations }: Results): Verdict[] {
  const verdicts = where(cpu, { instances: 100_000 }).map(({ ratio }) =>
    atMost('Update of 100,000 moving instances, against a bare loop', ratio.median, 4),
  );
  for (const large of cpu.filter(({ instances }) => instances >= 100_000)) {
    for (const small of where(cpu, { instances: large.instances / 10 })) {
      const what = `${figure(large.instances)} instances against ${figure(small.instances)}`;
      verdicts.push(
        atMost(`${what}: time`, large.milliseconds.update.median / small.milliseconds.update.median, 12, '×', 1),
      );
      if (large.heapBytes && small.heapBytes)
        verdicts.push(atMost(`${what}: memory`, large.heapBytes / small.heapBytes, 12, '×', 1));
    }
  }
  if (allocations) {
    const beyond = Math.max(0, Math.round(allocations.streamerBytes));
    verdicts.push(atMost("Allocation in a settled frame, beyond WebGPU's objects", beyond, 0, ' bytes', 0));
  }
  return verdicts;
}

function mainThreadVerdicts({ scenes }: Results): Verdict[] {
  const tours = scenes.flatMap((scene) => scene.tours);
  if (tours.length === 0) return [];
  const decodes = tours.reduce((sum, { mainThreadDecodes }) => sum + mainThreadDecodes, 0);
  const largest = Math.max(...tours.map(({ largestUploadBytes }) => largestUploadBytes));
  return [
    atMost('Decodes on the main thread', decodes, 0, '', 0),
    atMost('The largest upload in one update', largest / MIB, tours[0].uploadCapBytes / MIB, ' MiB', 1),
  ];
}

function downloadVerdicts({ arrivals = [], settledDownloads = [] }: Results): Verdict[] {
  const [plain, ...others] = distinct(arrivals, ({ app }) => app).map((app) => ({
    app,
    seconds: meanOf(where(arrivals, { app }).map(({ seconds }) => seconds)),
  }));
  const verdicts = others.map(({ app, seconds }) =>
    atMost(`Until 95% of samples have a texture, ${app} against ${plain.app}`, seconds / plain.seconds, 0.5),
  );
  const [all, tolerant] = [0, 1].map((tolerance) =>
    meanOf(where(settledDownloads, { tolerance }).map(({ bytes }) => bytes)),
  );
  if (settledDownloads.length > 0)
    verdicts.push(atMost('Baked, bytes for a settled view at tolerance=1 against 0', tolerant / all, 0.5));
  return verdicts;
}

function firstFrameVerdicts({ peers = [] }: Results): Verdict[] {
  const [plain, ...others] = where(peers, { scene: 'Sponza, baked' });
  return others.map(({ app, firstFrameSeconds }) =>
    atMost(
      `First textured frame, ${app} against ${plain.app}`,
      firstFrameSeconds.median / plain.firstFrameSeconds.median,
      1 / 3,
    ),
  );
}
