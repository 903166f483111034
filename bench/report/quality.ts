import type { Chart } from '../../src/inspect/svg-chart.ts';
import { type AppName, type QualityRun, SPENDER_NAMES, type Spender } from '../quality/contest.ts';
import type { Results, SceneResults } from '../results.ts';
import { meanBy, meanOf } from '../spread.ts';
import { psnrOf } from '../truth/samples.ts';
import { figure, slugOf, type Table } from './format.ts';
import { distinct, where } from './select.ts';

/** The runs of one app on one scene. */
interface Group {
  scene: SceneResults;
  app: AppName;
  /** Every budget but the ample one. */
  budgets: number[];
  /** One for each view. Default: in the ample budget. */
  runs(contestant: Spender, budget?: number): QualityRun[];
}

function groupsOf({ scenes }: Results): Group[] {
  return scenes.flatMap((scene) => {
    const { quality = [], budgets } = scene;
    return distinct(quality, ({ app }) => app).map((app) => ({
      scene,
      app,
      budgets: distinct(quality, ({ budget }) => budget).filter((budget) => budget !== budgets.ample),
      runs: (contestant: Spender, budget = budgets.ample) => where(quality, { app, contestant, budget }),
    }));
  });
}

const psnrsOf = (runs: QualityRun[]): number[] => runs.map(({ squaredError }) => psnrOf([squaredError]));
const meanPsnr = (runs: QualityRun[]): number => meanOf(psnrsOf(runs));
const worstPsnr = (runs: QualityRun[]): number => Math.min(...psnrsOf(runs));
const meanSsim = (runs: QualityRun[]): number => meanBy(runs, 'ssim');
const shareOfLimit = (runs: QualityRun[]): number => meanOf(runs.map(({ resident, limit }) => resident / limit));

export function qualityTables(results: Results): Table[] {
  const groups = groupsOf(results);
  return [
    {
      title: 'Spending a small budget: mean PSNR in dB, and SSIM',
      head: ['Scene', 'App', 'MiB', ...SPENDER_NAMES],
      rows: groups.flatMap(({ scene, app, budgets, runs }) =>
        budgets.map((budget) => [
          scene.name,
          app,
          String(budget),
          ...SPENDER_NAMES.map((name) => runs(name, budget)).map(
            (own) => `${figure(meanPsnr(own), 1)}, ${figure(meanSsim(own), 4)}`,
          ),
        ]),
      ),
    },
    {
      title: 'Going below the limit, in an ample budget',
      head: ['Scene', 'App', 'Contestant', 'Resident MiB', '× limit', 'Mean PSNR', 'Worst view', 'SSIM'],
      rows: groups.flatMap(({ scene, app, runs }) =>
        (['error', 'tolerance', 'compress', 'both'] as const).map((name) => [
          scene.name,
          app,
          name,
          figure(meanBy(runs(name), 'resident'), 1),
          figure(shareOfLimit(runs(name)), 3),
          figure(meanPsnr(runs(name)), 1),
          figure(worstPsnr(runs(name)), 1),
          figure(meanSsim(runs(name)), 4),
        ]),
      ),
    },
  ];
}

export function qualityCharts(results: Results): [string, Chart][] {
  return groupsOf(results).flatMap(({ scene, app, budgets, runs }) =>
    Object.entries({ PSNR: meanPsnr, SSIM: meanSsim }).map(([measure, read]): [string, Chart] => [
      slugOf(`${scene.name} ${app.replace('the ', '')} ${measure}`),
      {
        title: `${scene.name} in ${app}: ${measure} against every level`,
        xLabel: 'Budget, MiB',
        yLabel: measure === 'PSNR' ? 'Mean PSNR, dB' : 'Mean SSIM',
        isZoomed: true,
        series: SPENDER_NAMES.map((name) => ({
          name,
          points: budgets.map((budget) => [budget, read(runs(name, budget))] as const),
        })),
      },
    ]),
  );
}
