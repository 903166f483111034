import { type Chart, lineChart } from '../../src/inspect/svg-chart.ts';
import { STREAMERS } from '../plan.ts';
import type { Results, SceneResults } from '../results.ts';
import { meanOf } from '../spread.ts';
import { slugOf } from './format.ts';
import { qualityCharts } from './quality.ts';
import { distinct, meanBlur, where } from './select.ts';

/** SVG text, by file name. */
export function plotsOf(results: Results): Record<string, string> {
  const charts: [string, Chart][] = results.scenes.flatMap((scene) =>
    scene.views.length > 0 ? chartsOf(scene, results.form.passes[0].anisotropy) : [],
  );
  charts.unshift(...qualityCharts(results));
  if (results.cpu.length > 0) charts.push(['cost-against-size', costAgainstSize(results)]);
  return Object.fromEntries(charts.map(([name, chart]) => [`${name}.svg`, lineChart(chart)]));
}

function chartsOf({ name, views, paths, budgets }: SceneResults, anisotropy: number): [string, Chart][] {
  const slug = slugOf(name);
  const allBudgets = distinct(where(views, { contestant: 'hybrid' }), ({ budget }) => budget);
  const againstBudget = (
    title: string,
    blurOf: (values: { contestant: (typeof STREAMERS)[number]; anisotropy: number; budget: number }) => number,
  ): Chart => ({
    title: `${name}: ${title}`,
    xLabel: 'Budget, MiB',
    yLabel: 'Missing levels per sample',
    series: STREAMERS.map((contestant) => ({
      name: contestant,
      points: allBudgets.map((budget) => [budget, blurOf({ contestant, anisotropy, budget })] as const),
    })),
  });
  const walks = where(paths, { path: 'walk', anisotropy, budget: budgets.roomy });
  const memory: Chart = {
    title: `${name}: memory along the walk, in ${budgets.roomy} MiB`,
    xLabel: 'Seconds',
    yLabel: 'Resident, MiB',
    series: [
      ...walks.map(({ contestant, timeline }) => ({
        name: contestant,
        points: timeline.map(({ seconds, resident }) => [seconds, resident] as const),
      })),
      { name: 'limit', points: (walks[0]?.timeline ?? []).map(({ seconds, limit }) => [seconds, limit] as const) },
    ],
  };
  return [
    [`${slug}-settled-blur`, againstBudget('blur, settled', (values) => meanBlur(where(views, values)))],
    [
      `${slug}-moving-blur`,
      againstBudget('blur in motion, over all paths', (values) =>
        meanOf(where(paths, values).map(({ blur }) => blur.mean)),
      ),
    ],
    [`${slug}-memory`, memory],
  ];
}

function costAgainstSize({ cpu }: Results): Chart {
  const parts = { update: 'update', withWorker: 'update, with a worker', bare: 'bare loop' } as const;
  return {
    title: 'Main-thread cost against scene size',
    xLabel: 'Moving instances, with a twentieth as many textures',
    yLabel: 'Milliseconds per frame',
    logarithmic: true,
    series: Object.entries(parts).map(([part, name]) => ({
      name,
      points: cpu.map(
        ({ instances, milliseconds }) => [instances, milliseconds[part as keyof typeof parts].median] as const,
      ),
    })),
  };
}
