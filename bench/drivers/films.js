// Records the films that the ablation replays, once. Delete out/films to record them again.
import { createHash } from 'node:crypto';
import { existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { COURSES } from '../../scenes/benchmark-courses.ts';
import { projectRoot } from '../../test/support/build-pages.js';
import { hasSharedData, SPONZA } from '../../test/support/shared-data.js';
import { FORMS } from '../plan.ts';
import { longCall, runBenchmark } from './harness.js';

const FOLDER = join(projectRoot, 'out/films');
/** Budgets are in MiB: one that is far too small for the views, one near what they need, and one with room to spare. */
const SCENES = [
  { name: 'Small gallery', scene: 'gallery-small', course: 'gallery', budgets: [16, 40, 64] },
  ...(hasSharedData ? [{ name: 'Sponza', scene: SPONZA, course: 'sponza', budgets: [32, 128, 192] }] : []),
];

/** A course whose paths have changed is filmed again. */
function fileOf({ course }) {
  const hash = createHash('sha1').update(JSON.stringify(COURSES[course].paths)).digest('hex');
  return join(FOLDER, `${course}-${hash.slice(0, 8)}.json`);
}

/** Makes each call of the benchmark's page, in a page of its own, and resolves to the results. */
async function callAll(browserName, calls) {
  const results = [];
  const callEach = async ({ browser, server }) => {
    for (const [method, ...parts] of calls) {
      const page = await browser.newPage();
      page.on('console', (message) => message.type() === 'info' && console.log(message.text()));
      await page.goto(`${server.url}/bench/index.html`);
      results.push(await longCall(page, 'bench', method, FORMS.full, ...parts));
      await page.close();
    }
  };
  if (calls.length > 0) await runBenchmark(callEach, { needsData: false, browserName });
  return results;
}

export async function provideFilms(browserName) {
  mkdirSync(FOLDER, { recursive: true });
  for (const scene of SCENES.filter((each) => !existsSync(fileOf(each))))
    writeFileSync(fileOf(scene), ...(await callAll(browserName, [['film', scene]])));
  return SCENES.map((scene) => ({ ...scene, film: JSON.parse(readFileSync(fileOf(scene), 'utf8')) }));
}

/** Real streamers on two glancing walks, in the budget that the views nearly fit. */
export async function walkForReal(browserName) {
  const [scene] = SCENES;
  const walks = ['survey', 'wander'].map((path) => ({ scene: scene.name, path, budget: scene.budgets[1] }));
  const results = await callAll(
    browserName,
    walks.map(({ path, budget }) => ['walk', scene, path, budget]),
  );
  return walks.map((walk, at) => ({ ...walk, psnrs: JSON.parse(results[at]) }));
}
