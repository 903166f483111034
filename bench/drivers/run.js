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

const USAGE = `Usage: npm run bench -- [--quick] [--out FOLDER]

  --quick  A few minutes on a software GPU: one scene, a smaller picture, short paths, and no three.js.
  --out    Where results.json, results.md and the plots go. Default: out/bench.

The full form exits with 1 if a target is missed.`;
const PROFILED_INSTANCES = 10_000;
const OPENINGS = 3;
/** Isolation gives the page a fine timer, and memory that it can share with a worker. */
const ISOLATED = { 'Cross-Origin-Opener-Policy': 'same-origin', 'Cross-Origin-Embedder-Policy': 'require-corp' };

function readOptions() {
  try {
    const options = { quick: { type: 'boolean' }, out: { type: 'string' }, help: { type: 'boolean' } };
    return parseArgs({ options }).values;
  } catch (error) {
    console.error(`${error.message}\n\n${USAGE}`);
    process.exit(2);
  }
}

function plansFor(isQuick) {
  if (!hasSharedData) {
    console.log(`${MISSING_DATA}\nOnly the generated scenes are measured.`);
    return BUILT_IN_PLANS;
  }
  const budgets = [32, 64, 128, 256, 512];
  const sponza = { name: 'Sponza', scene: SPONZA, course: 'sponza', budgets, parts: ['replay', 'live', 'timing'] };
  if (isQuick) return [sponza];
  const scene = baked('scenes/furnished-sponza.gltf');
  const quarters = budgets.map((budget) => budget / 4);
  return [
    sponza,
    { ...sponza, name: 'Sponza, baked', scene, budgets: quarters, parts: ['replay', 'live'] },
    BUILT_IN_PLANS[0],
  ];
}

function write(results, folder) {
  const { adapter, form } = results;
  const tables = [verdictTable(verdictsOf(results)), ...tablesOf(results)].map(toMarkdown);
  const text = [`The ${form.name} form at ${form.width}×${form.height}, on ${adapter}.`, ...tables].join('\n\n');
  const files = { 'results.json': resultsToJson(results), 'results.md': text, ...plotsOf(results) };
  for (const [name, content] of Object.entries(files)) writeFileSync(join(folder, name), `${content}\n`);
  return text;
}

const { quick, out, help } = readOptions();
if (help) {
  console.log(USAGE);
  process.exit(0);
}
const folder = out ? resolve(process.env.INIT_CWD ?? '.', out) : join(projectRoot, 'out/bench');
mkdirSync(folder, { recursive: true });
const form = quick ? FORMS.quick : FORMS.full;
const plans = plansFor(quick);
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
      plans,
    );
    while (!(await page.evaluate(() => bench.json ?? bench.failure)))
      await new Promise((done) => setTimeout(done, 3000));
    const { json, failure } = await page.evaluate(() => ({ json: bench.json, failure: bench.failure }));
    if (failure) throw new Error(failure);
    const results = resultsFromJson(json);
    write(results, folder);

    say('Memory and allocation');
    for (const cost of results.cpu) cost.heapBytes = await crowdHeapBytes(page, cost.instances);
    results.allocations = await measureAllocations(page, PROFILED_INSTANCES);
    await page.close();
    server.headers.clear();

    if (!quick && hasSharedData) {
      const size = { width: form.width, height: form.height };
      say('Against three.js');
      results.peers = [
        ...(await measurePeers(browser, server, size, plans[0], 1)),
        ...(await measurePeers(browser, server, size, plans[1], OPENINGS)),
      ];
    }
    console.log(`\n${write(results, folder)}\n`);
    say(`Written to ${folder}`);
    if (!quick) for (const { isMet, what, measured } of verdictsOf(results)) expectThat(isMet, `${what}: ${measured}`);
  },
  { needsData: false },
);
