// The summary in three.js, with what only the outside can tell: the tab's memory, and the bytes on a slow network.
import sharp from 'sharp';
import { MIB } from '../../src/model/bytes.ts';
import { SPONZA } from '../../test/support/shared-data.js';
import { ANISOTROPY, capFor, rowOf, STREAMING_ENTRANTS, summaryTable } from '../summary/table.ts';
import { inNewBrowser } from './apps.js';
import { baked, imagesSent, longCall, withImages } from './harness.js';
import { memoryOf, READS_MEMORY } from './process-memory.js';
import { startSlowProxy } from './slow-proxy.js';

async function runOverProxy({ browser, server }, pid, entry) {
  const proxy = await startSlowProxy(server.url);
  try {
    const page = await browser.newPage();
    const outside = {};
    await page.exposeFunction('reach', (stage) => {
      if (stage === 'sharp') outside.downloadedBytes = proxy.carriedBytes();
      else if (READS_MEMORY) outside.tabBytes = memoryOf(pid).total;
    });
    await page.goto(`${proxy.url}/bench/index.html`);
    await page.evaluate(() => {
      bench.runForDriver = async (own) => {
        const run = await bench.runEntrant(own, reach);
        return { ...run, pictures: run.pictures.map((picture) => picture.toBase64()) };
      };
    });
    const run = await longCall(page, 'bench', 'runForDriver', entry);
    return { ...run, ...outside, pictures: run.pictures.map((text) => Buffer.from(text, 'base64')) };
  } finally {
    await proxy.close();
  }
}

/** As an artist would shrink it: in its own format. */
async function shrunk(url, cap) {
  const image = sharp(await (await fetch(url)).arrayBuffer());
  const { format } = await image.metadata();
  return image
    .resize(cap, cap, { fit: 'inside', withoutEnlargement: true })
    .toFormat(format, format === 'png' ? {} : { quality: 90 })
    .toBuffer();
}

/** @param budget In MiB. */
export async function measureSummary({ server, expectThat }, plan, { width, height }, budget, { say, savePicture }) {
  const entry = { app: 'three.js', scene: plan.scene, course: plan.course, path: plan.path, width, height };
  const budgetBytes = budget * MIB;
  const rows = [];
  let plain;
  const enter = async (name, changes) => {
    say(name);
    const run = await inNewBrowser({ server }, (rig, pid) => runOverProxy(rig, pid, { ...entry, ...changes }));
    plain ??= run;
    rows.push(rowOf(name, run, plain));
    expectThat(run.peakBytes <= budgetBytes, `${name} has passed its budget.`);
    for (const [view, data] of run.pictures.entries())
      await savePicture(`${name} ${view + 1}`, data.toString('base64'));
  };

  await enter('Plain three.js');
  const cap = capFor(plain.sizes, budgetBytes);
  const files = new Map();
  for (const path of imagesSent(server)) files.set(path, await shrunk(server.url + encodeURI(path), cap));
  if (files.size > 0) await withImages(server, files, () => enter(`Every image capped at ${cap}²`));
  else say('No image is a file of its own, so none is capped');
  for (const [name, options] of Object.entries(STREAMING_ENTRANTS))
    await enter(name, { options: { budgetBytes, ...options } });
  if (plan.scene === SPONZA) {
    say('Baking');
    await enter('Baked to AVIF', { scene: baked(SPONZA, 'avif'), options: { budgetBytes } });
  }
  const title = `${plan.name} in three.js, in ${budget} MiB, at ${width}×${height}, anisotropy ${ANISOTROPY}`;
  return { rows, table: summaryTable(title, rows) };
}
