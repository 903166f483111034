import { requestGpu } from '../src/demo/render/connect-gpu.ts';
import { download } from '../src/demo/ui/download.ts';
import { button, element } from '../src/inspector/dom.ts';
import { messageOf } from '../src/model/source.ts';
import { Crowd } from './live/crowd.ts';
import { BUILT_IN_PLANS, FORMS, type Form, type ScenePlan } from './plan.ts';
import { type Table, toMarkdown } from './report/format.ts';
import { plotsOf } from './report/plots.ts';
import { tablesOf } from './report/tables.ts';
import { type Results, resultsToJson } from './results.ts';
import { filmScene, runBenchmark, walkScene } from './run.ts';
import { runEntrant } from './summary/entrant.ts';
import { measureSummaryInPage, SMALL_GALLERY } from './summary/in-page.ts';

const [actions, status, main] = ['#actions', '#status', 'main'].map(
  (query) => document.querySelector(query) as HTMLElement,
);
const RUNS: Record<string, [string, () => Promise<unknown>]> = {
  summary: ['Run the summary', () => summarize()],
  quick: ['Compare the policies, briefly', () => run(FORMS.quick, BUILT_IN_PLANS)],
  full: ['Compare them in full', () => run(FORMS.full, BUILT_IN_PLANS)],
};
const startButtons = Object.values(RUNS).map(([label, work]) => button(label, () => start(work)));

function say(step: string): void {
  status.textContent = `${step}…`;
  console.info(step);
}

function tableElement({ head, rows }: Table): HTMLElement {
  const row = (tag: 'th' | 'td', cells: string[]): HTMLElement =>
    element('tr', {}, ...cells.map((cell) => element(tag, {}, cell.replaceAll('`', ''))));
  return element('table', {}, row('th', head), ...rows.map((cells) => row('td', cells)));
}

function show(results: Results): void {
  const { adapter, form } = results;
  status.textContent = `Done: the ${form.name} form at ${form.width}×${form.height}, on ${adapter}.`;
  main.replaceChildren(
    button('Export as JSON', () => download('mipstream-benchmark.json', resultsToJson(results))),
    ...tablesOf(results).flatMap((table) => [element('h2', {}, table.title), tableElement(table)]),
    ...Object.entries(plotsOf(results)).map(([alt, svg]) =>
      element('img', { alt, src: `data:image/svg+xml,${encodeURIComponent(svg)}` }),
    ),
  );
}

/** Resolves to the results as JSON, once they are on the page. */
async function run(form: Form, plans: readonly ScenePlan[]): Promise<string> {
  const gpu = await requestGpu(['timestamp-query']);
  try {
    const results = await runBenchmark(gpu, form, plans, bench.onPicture, say);
    show(results);
    return resultsToJson(results);
  } finally {
    gpu.device.destroy();
  }
}

/** Gives the work a device of its own, and resolves to its result as JSON. */
const withDevice =
  <Parts extends unknown[]>(work: (device: GPUDevice, ...parts: Parts) => Promise<unknown>) =>
  async (...parts: Parts): Promise<string> => {
    const { device } = await requestGpu([]);
    return JSON.stringify(await work(device, ...parts).finally(() => device.destroy()));
  };
const film = withDevice((device, form: Form, plan: ScenePlan) => filmScene(device, form, plan, console.info));
const walk = withDevice(walkScene);

/** Resolves to the table as Markdown, once it is on the page. */
async function summarize(summary = SMALL_GALLERY): Promise<string> {
  const { device, adapterName } = await requestGpu([]);
  device.destroy();
  const table = await measureSummaryInPage(summary, say);
  const text = `${toMarkdown(table)}\n\nOn ${adapterName}, in ${navigator.userAgent}`;
  status.textContent = `Done, on ${adapterName}. Only \`npm run bench\` can measure the tab's memory and the download.`;
  const copy = button('Copy as Markdown', () => void navigator.clipboard.writeText(text));
  main.replaceChildren(element('h2', {}, table.title), tableElement(table), copy);
  return text;
}

async function start(work: () => Promise<unknown>): Promise<void> {
  for (const each of startButtons) each.disabled = true;
  await work().catch((error) => {
    status.textContent = `The benchmark stopped. ${messageOf(error)}`;
  });
  for (const each of startButtons) each.disabled = false;
}

actions.append(...startButtons);
// For `npm run bench`.
const bench = { run, film, walk, summarize, runEntrant, requestGpu, Crowd, onPicture() {} };
Object.assign(window, { bench });
const asked = Object.entries(RUNS).find(([name]) => name === new URLSearchParams(location.search).get('run'));
if (asked) void start(asked[1][1]);
