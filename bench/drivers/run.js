// `npm run bench`: the benchmark page in headless Chrome, and what can only be measured from outside it.
import { mkdirSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { parseArgs } from 'node:util';
import { projectRoot } from '../../test/support/build-pages.js';
import { hasSharedData, MISSING_DATA, SPONZA } from '../../test/support/shared-data.js';
import { BUILT_IN_PLANS, FORMS } from '../plan.ts';
import { toMarkdown } from '../report/format.ts';
import { plotsOf } from '../report/plots.ts';
import { tablesOf } from '../report/tables.ts';
import { verdictsOf, verdictTable } from '../report/targets.ts';
import { resultsFromJson, resultsToJson } from '../results.ts';
import { baked, runBenchmark } from './harness.js';
import { crowdHeapBytes, measureAllocations } from './heap.js';
import { measurePeers } from './peers.js';

const PARTS = ['replay', 'live', 'timing', 'cpu', 'peers'];
const SCENES = ['sponza', 'baked', 'gallery', 'gallery-small'];
const USAGE = `Usage: npm run bench -- [--quick] [--only PARTS] [--scene NAMES] [--frames N] [--firefox] [--out FOLDER]

  --quick    A few minutes on a software GPU: one scene, a smaller picture, short paths, and no three.js.
  --only     Some of ${PARTS.join(', ')}, with commas between.
  --scene    Some of ${SCENES.join(', ')}, likewise.
  --frames   How many frames each app draws in each timed stretch. Default: ${FORMS.full.timedFrames}.
  --firefox  In Firefox, not Chrome. It has no heap profiles.
  --out      Where results.json, results.md and the plots go. Default: out/bench.

The full form exits with 1 if a target is missed.`;
const PROFILED_INSTANCES = 10_000;
const OPENINGS = 3;
/** Isolation gives the page a fine timer, and memory that it can share with a worker. */
const ISOLATED = { 'Cross-Origin-Opener-Policy': 'same-origin', 'Cross-Origin-Embedder-Policy': 'require-corp' };

function readOptions() {
  try {
    const [flag, text] = [{ type: 'boolean' }, { type: 'string' }];
    const { values } = parseArgs({
      options: { quick: flag, firefox: flag, help: flag, only: text, scene: text, frames: text, out: text },
    });
    const someOf = (option, all) => {
      const chosen = values[option]?.split(',');
      const stray = chosen?.find((name) => !all.includes(name));
      if (stray !== undefined) throw new Error(`--${option} has no "${stray}".`);
      return chosen;
    };
    if (!/^[1-9]\d*$/.test(values.frames ?? '1')) throw new Error('--frames must be a whole number above 0.');
    return { ...values, parts: someOf('only', PARTS) ?? PARTS, scenes: someOf('scene', SCENES) };
  } catch (error) {
    console.error(`${error.message}\n\n${USAGE}`);
    process.exit(2);
  }
}

function plansFor({ quick, parts, scenes }) {
  if (!hasSharedData) console.log(`${MISSING_DATA}\nOnly the generated scenes are measured.`);
  const budgets = [32, 64, 128, 256, 512];
  const sponza = { name: 'Sponza', scene: SPONZA, course: 'sponza', budgets, parts: ['replay', 'live', 'timing'] };
  const quarters = budgets.map((budget) => budget / 4);
  const plans = {
    ...(hasSharedData && {
      sponza,
      baked: { ...sponza, name: 'Sponza, baked', scene: undefined, budgets: quarters, parts: ['replay', 'live'] },
    }),
    ...Object.fromEntries(BUILT_IN_PLANS.map((plan) => [plan.scene, plan])),
  };
  return (scenes ?? (quick && hasSharedData ? ['sponza'] : SCENES))
    .flatMap((name) => plans[name] ?? [])
    .map((plan) => ({ ...plan, parts: plan.parts.filter((part) => parts.includes(part)) }))
    .filter((plan) => plan.parts.length > 0 || (parts.includes('peers') && plan.course === 'sponza'))
    .map((plan) => ({ ...plan, scene: plan.scene ?? baked('scenes/furnished-sponza.gltf') }));
}

function write(results, folder) {
  const { adapter, form } = results;
  const tables = [verdictTable(verdictsOf(results)), ...tablesOf(results)].map(toMarkdown);
  const text = [`The ${form.name} form at ${form.width}×${form.height}, on ${adapter}.`, ...tables].join('\n\n');
  const files = { 'results.json': resultsToJson(results), 'results.md': text, ...plotsOf(results) };
  for (const [name, content] of Object.entries(files)) writeFileSync(join(folder, name), `${content}\n`);
  return text;
}

const options = readOptions();
const { quick, firefox, parts, out, help } = options;
if (help) {
  console.log(USAGE);
  process.exit(0);
}
const folder = out ? resolve(process.env.INIT_CWD ?? '.', out) : join(projectRoot, 'out/bench');
mkdirSync(folder, { recursive: true });
const form = { ...(quick ? FORMS.quick : FORMS.full), ...(!parts.includes('cpu') && { instanceCounts: [] }) };
if (options.frames) form.timedFrames = Number(options.frames);
const plans = plansFor(options);
const startedAt = performance.now();
const say = (step) => console.log(`${((performance.now() - startedAt) / 60_000).toFixed(1).padStart(5)} min  ${step}`);

await runBenchmark(
  async ({ browser, server, expectThat }) => {
    for (const [name, value] of Object.entries(ISOLATED)) server.headers.set(name, value);
    const page = await browser.newPage();
    page.on('console', (message) => message.type() === 'info' && say(message.text()));
    await page.goto(`${server.url}/bench/index.html`);
    // One call to the page may not last as long as the run.
    await page.evaluate(
      (...args) =>
        void bench.run(...args).then(
          (json) => Object.assign(bench, { json }),
          (error) => Object.assign(bench, { failure: error.stack }),
        ),
      form,
      plans.filter((plan) => plan.parts.length > 0),
    );
    while (!(await page.evaluate(() => bench.json ?? bench.failure)))
      await new Promise((done) => setTimeout(done, 3000));
    const { json, failure } = await page.evaluate(() => ({ json: bench.json, failure: bench.failure }));
    if (failure) throw new Error(failure);
    const results = resultsFromJson(json);
    write(results, folder);

    if (parts.includes('cpu') && !/firefox/i.test(await browser.version())) {
      say('Memory and allocation');
      for (const cost of results.cpu) cost.heapBytes = await crowdHeapBytes(page, cost.instances);
      results.allocations = await measureAllocations(page, PROFILED_INSTANCES);
    }
    await page.close();
    server.headers.clear();

    const size = { width: form.width, height: form.height };
    for (const plan of !quick && parts.includes('peers') ? plans.filter(({ course }) => course === 'sponza') : []) {
      say(`${plan.name} against three.js`);
      const runs = await measurePeers(browser, server, size, plan, plan.scene === SPONZA ? 1 : OPENINGS);
      results.peers = [...(results.peers ?? []), ...runs];
    }
    console.log(`\n${write(results, folder)}\n`);
    say(`Written to ${folder}`);
    if (!quick) for (const { isMet, what, measured } of verdictsOf(results)) expectThat(isMet, `${what}: ${measured}`);
  },
  { needsData: false, browserName: firefox ? 'firefox' : undefined },
);
