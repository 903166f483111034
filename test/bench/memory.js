// Resident memory and picture quality on the furnished Sponza, each view opened cold and settled.
import { cameraParameter, MIB, openDemo, psnr } from '../support/demo-page.js';
import { SPONZA, sponzaViews } from '../support/shared-data.js';
import { runBenchmark } from './harness.js';

const TARGET_RATIO = { feedback: 1.1, hybrid: 1.35 };
const TARGET_PSNR = 45;
const TOUR_BUDGET = 64;
const SIZE = { width: 1280, height: 720 };
/** Views that nothing was tuned on. They have no known limit, so only their pictures are judged. */
const OTHER_VIEWS = [
  { name: 'other: sofa', camera: { position: [2, 1.2, 1], target: [5, 0.6, -1], fovY: 50 } },
  { name: 'other: roof', camera: { position: [-6, 9, 0], target: [3, 0, 0.5], fovY: 75 } },
];

await runBenchmark(async ({ browser, server, expectThat }) => {
  const views = sponzaViews();
  const open = (parameters) =>
    openDemo(browser, server.url, { scene: SPONZA, anisotropy: 1, budget: 512, ...parameters }, SIZE);
  const reference = await open({ mode: 'full' });
  const pictures = new Map();
  for (const view of [...views, ...OTHER_VIEWS]) {
    await reference.setCamera(view.camera);
    await reference.settle();
    pictures.set(view, await reference.picture());
  }
  console.log(`Every level: ${((await reference.memory()).bytes / MIB).toFixed(1)} MiB.\n`);
  await reference.close();

  for (const [mode, target] of Object.entries(TARGET_RATIO)) {
    const ratios = [];
    for (const view of [...views, ...OTHER_VIEWS]) {
      const demo = await open({ mode, camera: cameraParameter(view.camera) });
      await demo.settle();
      const resident = (await demo.memory()).bytes / MIB;
      const quality = psnr(await demo.picture(), pictures.get(view));
      await demo.close();
      if (view.limitMiB) ratios.push(resident / view.limitMiB);
      expectThat(quality >= TARGET_PSNR, `${mode}, ${view.name}: ${quality.toFixed(1)} dB`);
      const limit = view.limitMiB ? `${(resident / view.limitMiB).toFixed(3)} × limit` : '';
      console.log(
        `${mode.padEnd(9)}${view.name.padEnd(12)}${resident.toFixed(1).padStart(7)} MiB ${quality.toFixed(1).padStart(9)} dB  ${limit}`,
      );
    }
    const mean = ratios.reduce((sum, ratio) => sum + ratio) / ratios.length;
    expectThat(mean <= target, `${mode}: ${mean.toFixed(3)} × limit`);
    console.log(`${mode}: mean ${mean.toFixed(3)} × limit (target ${target})\n`);
  }

  const tour = await open({ budget: TOUR_BUDGET, camera: cameraParameter(views[0].camera) });
  for (const view of views) {
    await tour.setCamera(view.camera);
    await tour.settle();
    console.log(
      `${TOUR_BUDGET} MiB   ${view.name.padEnd(12)}${psnr(await tour.picture(), pictures.get(view)).toFixed(1)} dB`,
    );
  }
  const peak = (await tour.memory()).peak / MIB;
  await tour.close();
  expectThat(peak <= TOUR_BUDGET, `the tour's peak: ${peak} MiB`);
  console.log(`Peak on the tour: ${peak.toFixed(2)} MiB (budget ${TOUR_BUDGET})`);
});
