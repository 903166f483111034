import { expect } from 'vitest';
import { psnr } from './demo-page.js';
import { messagesBeyond } from './engine-models.js';
import { useBrowser } from './gpu-test.js';

/** Opens the app of engines-page.js. */
export function useEngines() {
  const gpu = useBrowser();

  /** In the page, `app` is the app. */
  async function open(engine, options = {}) {
    const [width, height] = options.size ?? [256, 256];
    const page = await gpu.page('/test/support/engines.html', { width, height });
    await page.run(async (...parts) => void Object.assign(window, { app: await startApp(...parts) }), engine, options);
    return page;
  }

  /** Runs `setUp` in the page with mipstream and without, and compares what they show and say once settled. */
  async function compare(engine, options, setUp, ...parts) {
    const runs = [];
    for (const streaming of [false, options.streaming ?? {}]) {
      const page = await open(engine, { ...options, streaming });
      await page.run(setUp, ...parts);
      const levels = await page.run(() => app.settle().then(() => app.levels()));
      runs.push({ page, levels, picture: await page.picture() });
    }
    const [plain, streamed] = runs;
    // A picture of one colour would agree with anything.
    expect(new Set(plain.picture.data).size).toBeGreaterThan(8);
    const newMessages = messagesBeyond(plain.page.logs, streamed.page.logs);
    return { ...streamed, plain, newMessages, psnr: psnr(plain.picture, streamed.picture) };
  }

  return { gpu, open, compare };
}
