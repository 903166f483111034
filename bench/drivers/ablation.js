// What each heuristic of the policy is worth: the same films, replayed with one of them switched off.
// It records the feedback and the ground truth of every path once, as a film in `out/films`. It then replays the films
// in Node, once with the defaults and once with each heuristic switched off. Each level comes over the simulated
// network at one bit a texel, and the ground truth is of every fifth frame. Each scene has a starved budget, one near
// what its views need, and one with room to spare.
// A replay has no pictures, so its PSNR is an estimate: the measured detail of each level that a sample lacks, summed
// over the frame. The error of a path's frames is pooled, so a few blurred frames count as they would to the eye. A
// difference above 70 dB counts for nothing. To check the estimate, real streamers then walk `survey` and `wander`, and
// their frames are compared with those that have every level.
import { MIB } from '../../src/model/bytes.ts';
import { figure } from '../report/format.ts';
import { meanOf } from '../spread.ts';
import { provideFilms, walkForReal } from './films.js';
import { playerWith } from './retuned.js';

/** The values of declarations in src/policy that switch each off. */
const SWITCHES = {
  'Wanting the estimate of what is coming': { comingLod: 'Infinity' },
  'Treating a turn apart': { TURNING_RATE: 'Infinity' },
  'Favouring what a turn will bring': { aheadLod: 'Infinity' },
  'Faster samples in a turn': { TURNING_SAMPLE_SECONDS: '0.1' },
  'Motion lasts through a pause': { PAUSE_SECONDS: '0.001' },
  'Loading ahead of an approach': { MAX_LEAD: '0' },
  Prefetching: { PREFETCH_LEVELS_COARSER: '99' },
  'Holding an LOD': { HOLD_SECONDS: '0' },
  'Smoothing the counts': { COUNT_SECONDS: '1e-9' },
  Hysteresis: { HYSTERESIS: '1' },
  'Noticing a teleport': { CUT_LEVELS: 'Infinity' },
  'Counting pixels beside error': { PIXEL_ERROR: '1e-9' },
};
/** In dB. A smaller error cannot be seen, and would make a difference meaningless. */
const BEST_PSNR = 70;

async function playAll(scenes, playFilm, contestant = 'hybrid') {
  const runs = [];
  for (const { name: scene, film, budgets } of scenes)
    for (const budget of budgets)
      for (const path of Object.keys(film.paths))
        runs.push({ scene, budget, path, ...(await playFilm(film, path, budget, contestant)) });
  return runs;
}

/** Resolves to the tables, and to the runs that have passed their budget. */
export async function measureAblation(browserName) {
  const scenes = await provideFilms(browserName);
  const playFilm = await playerWith({});
  const defaults = await playAll(scenes, playFilm);
  const modes = {
    distance: await playAll(scenes, playFilm, 'distance'),
    feedback: await playAll(scenes, playFilm, 'feedback'),
    hybrid: defaults,
  };
  const total = (runs, field) => runs.reduce((sum, run) => sum + run[field], 0);
  const rows = [];
  for (const [name, changes] of Object.entries({ Nothing: {}, ...SWITCHES })) {
    const runs = name === 'Nothing' ? defaults : await playAll(scenes, await playerWith(changes));
    const losses = runs.map(({ psnr }, at) => Math.min(defaults[at].psnr, BEST_PSNR) - Math.min(psnr, BEST_PSNR));
    const worst = losses.indexOf(Math.max(...losses));
    const { path, budget } = runs[worst];
    rows.push([
      name,
      figure(meanOf(losses), 1),
      losses[worst] > 0 ? `${figure(losses[worst], 1)}, \`${path}\` in ${budget} MiB` : '0.0',
      figure(total(runs, 'reallocations') / total(defaults, 'reallocations'), 2),
      figure(Math.max(...runs.map(({ largestPop }) => largestPop)), 2),
    ]);
  }
  const blurs = {
    title: 'Estimated PSNR in motion',
    head: ['Scene', 'MiB', 'Path', ...Object.keys(modes)],
    rows: defaults.map(({ scene, budget, path }, at) => [
      scene,
      figure(budget),
      path,
      ...Object.values(modes).map((runs) => figure(runs[at].psnr, 1)),
    ]),
  };
  const checks = {
    title: 'The estimate of the replay, and the PSNR of real frames',
    head: ['Scene', 'MiB', 'Path', ...Object.keys(modes)],
    rows: (await walkForReal(browserName)).map(({ scene, budget, path, psnrs }) => {
      const at = defaults.findIndex((run) => run.scene === scene && run.budget === budget && run.path === path);
      const cells = Object.values(modes).map((runs, mode) => `${figure(runs[at].psnr, 1)}, ${figure(psnrs[mode], 1)}`);
      return [scene, figure(budget), path, ...cells];
    }),
  };
  const head = ['Switched off', 'dB lost, mean', 'dB lost, worst run', 'Reallocations', 'Largest pop, levels'];
  return {
    tables: [blurs, checks, { title: 'The ablation, against the defaults', head, rows }],
    overBudget: defaults.filter(({ peakBytes, budget }) => peakBytes > budget * MIB),
  };
}
