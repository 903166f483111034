// What the furnished Sponza downloads as AVIF levels, in three.js under an environment map, and what it then looks like.
// Each view is opened with an empty cache. Every texture byte that the server sends is counted, and the picture is
// compared with that of the source files in the same app.
import { readdirSync, statSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { psnr } from '../../test/support/demo-page.js';
import { SPONZA, sponzaViews } from '../../test/support/shared-data.js';
import { meanBy, sumOf } from '../spread.ts';
import { APP_PAGE, showViews } from './apps.js';
import { baked, runBenchmark, savePictures } from './harness.js';
import { readOptions } from './options.js';

const USAGE = `npm run bench:downloads -- [options]

  --match NAME   Only the views whose names match.`;
const OUT = 'out/downloads';

const isTexture = (path) => /\.(avif|png|jpe?g)$|\.tails\.\w+\.bin$/.test(path);
const textureBytes = (log) => sumOf(log.filter(({ path }) => isTexture(path)).map(({ bytes }) => bytes));
const megabytes = (bytes) => `${(bytes / 1e6).toFixed(2)} MB`;

async function measure(rig) {
  const views = sponzaViews().filter(({ name }) => name.match(match));
  const show = (url, shown, tolerance) =>
    showViews(rig, url, shown, { streaming: { budgetBytes: 2 ** 29, tolerance }, hasEnvironment: true });

  const bakeStart = performance.now();
  const scene = baked(SPONZA, 'avif');
  console.log(`The bake took ${((performance.now() - bakeStart) / 1000).toFixed(0)} s. A rerun uses its files again.`);

  const source = await show(SPONZA, views, 0);
  for (const [index, { name }] of views.entries())
    await savePictures(`${OUT}/${name}-source.png`, source.pictures[index]);
  const folder = dirname(join('out', scene));
  const files = readdirSync(folder, { recursive: true }).filter(isTexture);
  const diskBytes = sumOf(files.map((name) => statSync(join(folder, name)).size));
  console.log(`On disk: ${megabytes(diskBytes)}, against ${megabytes(textureBytes(source.loadingLog))}`);

  for (const tolerance of [0, 1]) {
    const runs = [];
    for (const [index, view] of views.entries()) {
      const { pictures, loadingLog } = await show(scene, [view], tolerance);
      const run = { bytes: textureBytes(rig.server.log), psnr: psnr(pictures[0], source.pictures[index]) };
      await savePictures(`${OUT}/${view.name}-${tolerance}.png`, pictures[0]);
      const sizes = `tails ${megabytes(textureBytes(loadingLog))}, settled ${megabytes(run.bytes)}`;
      console.log(`${view.name}, tolerance ${tolerance}: ${sizes}, ${run.psnr.toFixed(1)} dB`);
      runs.push(run);
    }
    console.log(`  mean: ${megabytes(meanBy(runs, 'bytes'))}, ${meanBy(runs, 'psnr').toFixed(1)} dB`);
  }
}

const match = readOptions(USAGE, (values) => values.match ?? '');
await runBenchmark(measure, { pages: [APP_PAGE] });
