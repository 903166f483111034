import { MIB } from '../../src/model/bytes.ts';
import { type ContestantName, STREAMERS } from '../plan.ts';
import type { PathRun } from '../replay/contests.ts';
import type { Results, SceneResults } from '../results.ts';
import { meanBy, sumOf } from '../spread.ts';
import { figure, type Table, withSpread } from './format.ts';
import { qualityTables } from './quality.ts';
import { distinct, meanBlur, psnrOver, where } from './select.ts';

/** Every table that has a row. */
export function tablesOf(results: Results): Table[] {
  const replays = [settled, memory, motion, traffic, teleports];
  const live = [tours, frameTimes, reduceTimes, cpu];
  return [qualityTables, ...replays, ...live].flatMap((table) => table(results)).filter(({ rows }) => rows.length > 0);
}

function forEachAnisotropy(
  { scenes, form }: Results,
  rowsOf: (scene: SceneResults, anisotropy: number) => string[][],
): string[][] {
  return scenes
    .filter(({ views }) => views.length > 0)
    .flatMap((scene) =>
      form.passes.flatMap(({ anisotropy }) =>
        rowsOf(scene, anisotropy).map((cells) => [scene.name, figure(anisotropy), ...cells]),
      ),
    );
}

function settled(results: Results): Table {
  return {
    title: 'Settled in a starved budget: blur, and PSNR in dB',
    head: ['Scene', 'Anisotropy', 'MiB', ...STREAMERS],
    rows: forEachAnisotropy(results, ({ views, budgets: { starved: budget } }, anisotropy) => {
      const runs = STREAMERS.map((contestant) => where(views, { contestant, anisotropy, budget }));
      return [[figure(budget), ...runs.map((own) => `${figure(meanBlur(own), 3)}, ${figure(psnrOver(own), 1)}`)]];
    }),
  };
}

function memory(results: Results): Table {
  return {
    title: 'Settled in an ample budget: mean resident MiB, and blur',
    head: ['Scene', 'Anisotropy', 'Every level', 'Limit', ...STREAMERS],
    rows: forEachAnisotropy(results, ({ views, full, budgets: { ample: budget } }, anisotropy) => {
      const runs = STREAMERS.map((contestant) => where(views, { contestant, anisotropy, budget }));
      const cells = runs.map((own) => `${figure(meanBy(own, 'resident'), 1)}, ${figure(meanBlur(own), 3)}`);
      return [[figure(full), figure(meanBy(runs[0], 'limit'), 1), ...cells]];
    }),
  };
}

function motion(results: Results): Table {
  return {
    title: 'In motion in a tight budget: mean blur, and PSNR in dB',
    head: ['Scene', 'Anisotropy', 'MiB', 'Path', ...STREAMERS],
    rows: forEachAnisotropy(results, ({ paths, budgets: { tight: budget } }, anisotropy) =>
      distinct(where(paths, { anisotropy }), ({ path }) => path).map((path) => {
        const runs = STREAMERS.flatMap((contestant) => where(paths, { contestant, anisotropy, budget, path }));
        return [figure(budget), path, ...runs.map(({ blur, psnr }) => `${figure(blur.mean, 3)}, ${figure(psnr, 1)}`)];
      }),
    ),
  };
}

function traffic({ scenes, form }: Results): Table {
  const [{ anisotropy }] = form.passes;
  const row = ({ name, paths, budgets }: SceneResults, contestant: ContestantName): string[] => {
    const runs = where(paths, { contestant, anisotropy, budget: budgets.tight });
    const all = (read: (run: PathRun) => number): number[] => runs.map(read);
    return [
      name,
      contestant,
      figure(Math.max(...all(({ peak }) => peak)), 1),
      figure(Math.max(...all(({ largestPop }) => largestPop)), 2),
      figure(sumOf(all(({ reallocations }) => reallocations))),
      figure(sumOf(all(({ fetchedBytes }) => fetchedBytes)) / 1e6, 1),
      figure(sumOf(all(({ requests }) => requests))),
    ];
  };
  return {
    title: `The cost of all paths together, in the tight budget at anisotropy ${anisotropy}`,
    head: ['Scene', 'Contestant', 'Peak MiB', 'Largest pop, levels', 'Reallocations', 'MB fetched', 'Requests'],
    rows: scenes.flatMap((scene) => (scene.paths.length > 0 ? STREAMERS.map((name) => row(scene, name)) : [])),
  };
}

function teleports(results: Results): Table {
  return {
    title: 'Frames until 99% of samples are sharp after a teleport: median, and worst',
    head: ['Scene', 'Anisotropy', 'MiB', ...STREAMERS],
    rows: forEachAnisotropy(results, ({ teleports: runs, budgets }, anisotropy) => [
      [
        figure(budgets.roomy),
        ...where(runs, { anisotropy }).map(
          ({ framesUntilSharp: { median, max } }) => `${figure(median)}, ${figure(max)}`,
        ),
      ],
    ]),
  };
}

function tours({ scenes }: Results): Table {
  return {
    title: 'A live hybrid streamer, settled in each view in turn',
    head: ['Scene', 'MiB', 'Peak MiB', 'Blur', 'PSNR', 'Update, ms', '99th percentile', 'Largest upload, MiB'],
    rows: scenes.flatMap(({ name, tours: own }) =>
      own.map(({ budget, peak, stops, updateMilliseconds, largestUploadBytes }) => [
        name,
        figure(budget),
        figure(peak, 2),
        figure(meanBlur(stops), 3),
        figure(psnrOver(stops), 1),
        withSpread(updateMilliseconds, 1),
        figure(updateMilliseconds.p99, 1),
        figure(largestUploadBytes / MIB, 1),
      ]),
    ),
  };
}

function frameTimes({ scenes }: Results): Table {
  return {
    title: 'Frame time against the same app with no streaming, over whole stretches at 60 Hz',
    head: ['Scene', 'Camera', 'Frames', 'No streaming, ms', 'hybrid, ms', '× in all', '× at the 95th percentile'],
    rows: scenes.flatMap(({ name, frameTimes: times }) =>
      Object.entries(times?.stretches ?? {}).map(([camera, { milliseconds, ratio, p95Ratio }]) => [
        name,
        camera,
        figure(milliseconds.full.count),
        withSpread(milliseconds.full, 1),
        withSpread(milliseconds.hybrid, 1),
        figure(ratio, 3),
        figure(p95Ratio, 2),
      ]),
    ),
  };
}

function reduceTimes({ scenes }: Results): Table {
  return {
    title: 'GPU time of the reduce pass',
    head: ['Scene', 'A sample, ms', 'Every pixel, ms'],
    rows: scenes.flatMap(({ name, frameTimes: times }) =>
      times ? [[name, ...Object.values(times.reduceMilliseconds).map((spread) => withSpread(spread, 2))]] : [],
    ),
  };
}

function cpu(results: Results): Table {
  return {
    title: 'Main-thread milliseconds per frame, with every instance moving',
    head: [
      'Instances',
      'Textures',
      'Bare loop',
      'Update',
      '× bare',
      '99th percentile',
      results.cpu[0]?.sharedMemory ? 'With a worker, shared' : 'With a worker, copied',
      'moveBy',
      'Heap MiB',
    ],
    rows: results.cpu.map(({ instances, textures, milliseconds, ratio, slowUpdateMilliseconds, heapBytes }) => [
      figure(instances),
      figure(textures),
      figure(milliseconds.bare.median, 3),
      withSpread(milliseconds.update, 2),
      withSpread(ratio, 1),
      figure(slowUpdateMilliseconds, 1),
      withSpread(milliseconds.withWorker, 2),
      figure(milliseconds.moves.median, 2),
      figure(heapBytes && heapBytes / MIB, 1),
    ]),
  };
}
