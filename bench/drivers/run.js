// `npm run bench`: the benchmark page in headless Chrome, and what can only be measured from outside it.
import { mkdirSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { projectRoot } from '../../test/support/build-pages.js';
import { hasSharedData, MISSING_DATA, SPONZA } from '../../test/support/shared-data.js';
import { BUILT_IN_PLANS, FORMS } from '../plan.ts';
import { slugOf, toMarkdown } from '../report/format.ts';
import { plotsOf } from '../report/plots.ts';
import { tablesOf } from '../report/tables.ts';
import { overBudget, resultsFromJson, resultsToJson } from '../results.ts';
import { measureAblation } from './ablation.js';
import { baked, isolate, longCall, runBenchmark, savePictures } from './harness.js';
import { crowdHeapBytes, measureAllocations } from './heap.js';
import { countOf, inCallersFolder, listOf, readCameraPath, readOptions } from './options.js';
import { measureSummary } from './summary.js';

const PAGE_PARTS = ['quality', 'three', 'replay', 'live', 'timing', 'cpu'];
const PARTS = ['summary', 'ablation', ...PAGE_PARTS];
const SCENES = ['sponza', 'baked', 'gallery', 'gallery-small'];
const USAGE = `Usage: npm run bench -- [scene.gltf] [options]

With no option it measures the summary: what a three.js app pays with mipstream, and without it.

  --budget MIB    The summary's budget in MiB. Default: 64.
  --path FILE     A camera path for your scene, as the demo exports. Default: the demo's tour of it.
  --budgets LIST  Five budgets in MiB for your scene, from starved to ample. Default: a quarter to four times what it needs.
  --quick         A few minutes on a software GPU: one scene, a smaller picture, short paths, and no three.js.
  --only PARTS    Some of ${PARTS.join(', ')}, with commas between.
  --scene NAMES   Some of ${SCENES.join(', ')}, likewise.
  --anisotropy N  The only one to replay at. Default: 1, and then 16, which is slow on a software GPU.
  --frames N      How many frames each app draws in each timed stretch. Default: ${FORMS.full.timedFrames}.
  --firefox       In Firefox, not Chrome, but for the summary. It has no heap profiles.
  --out FOLDER    Where results.json, results.md, the plots and the pictures go. Default: out/bench.

It exits with 1 if a budget is passed, or a texture fails.`;
const PROFILED_INSTANCES = 10_000;

function interpret(values, file) {
  if (!/^([1-9]|1[0-6])$/.test(values.anisotropy ?? '1')) throw new Error('--anisotropy must be from 1 to 16.');
  const budgets = values.budgets?.split(',').map(Number);
  if (budgets && !(budgets.length === 5 && budgets.every((budget, at) => budget > (budgets[at - 1] ?? 0))))
    throw new Error('--budgets must be five rising numbers above 0, with commas between.');
  if (!(Number(values.budget ?? 1) > 0)) throw new Error('--budget must be a number of MiB above 0.');
  if (!file && (values.path || budgets)) throw new Error('--path and --budgets need a scene file.');
  const own = file && { name: basename(file), file, path: values.path && readCameraPath(values.path), budgets };
  const asksForPage = ['quick', 'scene', 'budgets', 'anisotropy', 'frames', 'firefox'].some((name) => values[name]);
  const usualParts = asksForPage ? PAGE_PARTS.filter((part) => !(own && part === 'cpu')) : ['summary'];
  // These are earlier names of the summary's columns.
  const parts = listOf(values.only?.replace(/\b(peers|downloads)\b/g, 'summary'), PARTS, usualParts);
  const scenes = listOf(values.scene, SCENES, own ? [] : values.quick && hasSharedData ? ['sponza'] : SCENES);
  return { ...values, own, parts, scenes, frames: countOf('frames', values.frames) };
}

function plansFor({ quick, parts, scenes, own }, ownUrl) {
  const everyPart = ['quality', ...(quick ? [] : ['three']), 'replay', 'live', 'timing'];
  if (!hasSharedData && !own) console.log(`${MISSING_DATA}\nOnly the generated scenes are measured.`);
  const budgets = [32, 64, 128, 256, 512];
  const sponza = { name: 'Sponza', scene: SPONZA, course: 'sponza', budgets, parts: everyPart };
  const quarters = budgets.map((budget) => budget / 4);
  const plans = {
    ...(hasSharedData && {
      sponza,
      baked: { ...sponza, name: 'Sponza, baked', scene: undefined, budgets: quarters, parts: ['replay', 'live'] },
    }),
    ...Object.fromEntries(BUILT_IN_PLANS.map((plan) => [plan.scene, plan])),
  };
  const named = scenes.flatMap((name) => plans[name] ?? []);
  return [...(own ? [{ ...own, scene: ownUrl, parts: everyPart }] : []), ...named]
    .map((plan) => ({ ...plan, parts: plan.parts.filter((part) => parts.includes(part)) }))
    .filter((plan) => plan.parts.length > 0)
    .map((plan) => ({ ...plan, scene: plan.scene ?? baked(SPONZA) }));
}

function write(results, ownTables, folder) {
  const tables = [...ownTables, ...tablesOf(results)].map(toMarkdown);
  const text = [`On ${results.adapter}.`, ...tables].join('\n\n');
  const files = { 'results.json': resultsToJson(results), 'results.md': text, ...plotsOf(results) };
  for (const [name, content] of Object.entries(files)) writeFileSync(join(folder, name), `${content}\n`);
  return text;
}

const options = readOptions(USAGE, interpret);
const { quick, firefox, parts, out, own } = options;
const folder = out ? inCallersFolder(out) : join(projectRoot, 'out/bench');
mkdirSync(folder, { recursive: true });
const form = { ...(quick ? FORMS.quick : FORMS.full), ...(!parts.includes('cpu') && { instanceCounts: [] }) };
if (options.anisotropy) {
  const anisotropy = Number(options.anisotropy);
  form.passes = [{ ...(form.passes.find((pass) => pass.anisotropy === anisotropy) ?? form.passes[0]), anisotropy }];
}
if (options.frames) form.timedFrames = options.frames;
const startedAt = performance.now();
const say = (step) => console.log(`${((performance.now() - startedAt) / 60_000).toFixed(1).padStart(5)} min  ${step}`);

const browserName = firefox ? 'firefox' : undefined;
const tables = [];
const ablation = parts.includes('ablation') ? await measureAblation(browserName) : { tables: [], overBudget: [] };
tables.push(...ablation.tables);

function savePicture(title, base64) {
  return savePictures(join(folder, 'pictures', `${slugOf(title)}.png`), {
    ...form,
    data: Buffer.from(base64, 'base64'),
  });
}

await runBenchmark(
  async (rig) => {
    const { browser, server, sceneUrl, expectThat } = rig;
    isolate(server);
    const page = await browser.newPage();
    page.on('console', (message) => message.type() === 'info' && say(message.text()));
    await page.goto(`${server.url}/bench/index.html`);
    await page.exposeFunction('savePicture', savePicture);
    await page.evaluate(() => {
      bench.onPicture = (title, pixels) => savePicture(title, pixels.toBase64());
    });
    const results = resultsFromJson(await longCall(page, 'bench', 'run', form, plansFor(options, sceneUrl)));
    write(results, tables, folder);
    if (parts.includes('cpu') && !/firefox/i.test(await browser.version())) {
      say('Memory and allocation');
      for (const cost of results.cpu) cost.heapBytes = await crowdHeapBytes(page, cost.instances);
      results.allocations = await measureAllocations(page, PROFILED_INSTANCES);
    }

    const sponza = hasSharedData && { name: 'The furnished Sponza', scene: SPONZA, course: 'sponza' };
    const summed = own ? { ...own, scene: sceneUrl } : sponza;
    if (parts.includes('summary') && !summed) console.log(`\n${await longCall(page, 'bench', 'summarize')}`);
    // Pages that two browsers share would be counted by halves.
    await browser.close();
    server.headers.clear();
    if (parts.includes('summary') && summed) {
      const { rows, table } = await measureSummary(rig, summed, form, Number(options.budget ?? 64), {
        say,
        savePicture,
      });
      results.summary = rows;
      tables.unshift(table);
    }
    console.log(`\n${write(results, tables, folder)}\n`);
    say(`Written to ${folder}`);
    for (const broken of overBudget(results)) expectThat(false, broken);
    for (const { scene, path } of ablation.overBudget) expectThat(false, `${scene}, ${path}: over the budget`);
  },
  { needsData: false, browserName, sceneFile: own?.file },
);
