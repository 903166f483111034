// Tiles under an app's own pipelines, whose layout is `auto`.
import { expect, test } from 'vitest';
import { useBrowser } from '../../support/gpu-test.js';
import { imageOf } from '../../support/texture-files.js';

const gpu = useBrowser();
/** Its even columns are white and the odd ones black, so every coarser level is grey. */
const stripes = await imageOf(1024, 1024, (x) => [...Array(3).fill(x & 1 ? 0 : 255), 255])
  .png()
  .toBuffer();

/** One texel to a pixel, in a budget that holds level 1. */
async function showStripes(options) {
  const page = await gpu.page('/test/support/webgpu.html');
  const result = await page.run(
    async (url, own) => {
      const app = await createWebGPUApp(url, { tiles: true, budgetBytes: 2 * 2 ** 20, ...own });
      await app.add('stripes', { uvScale: 1 / 16 });
      const { stripes: levels } = await app.settle();
      await app.frame();
      const { streamer } = app.streaming;
      const notes = streamer.diagnostics().notes.map(({ kind }) => kind);
      return { ...levels, tiles: streamer.statistics().tiles?.resident, notes, grey: await app.greyInMiddle() };
    },
    `${gpu.serve({ 'a.png': stripes })}/a.png`,
    options,
  );
  return { ...result, logs: page.logs };
}

test('a texel shows from its tile, which comes with its parent', async () => {
  expect(await showStripes()).toMatchObject({ grey: 255, residentLevel: 2, tiles: 2, notes: [], logs: [] });
});

test('a shader that cannot be made to read tiles gets the whole levels that fit, and a warning says why', async () => {
  const result = await showStripes({ offset: 2 });
  expect(result).toMatchObject({ residentLevel: 1, tiles: 0, notes: ['untiled'] });
  expect(result.logs).toEqual([expect.stringMatching(/stripes streams by whole levels.*offset in texels/)]);
  // Half of white, in sRGB.
  expect(Math.abs(result.grey - 188)).toBeLessThanOrEqual(1);
});
