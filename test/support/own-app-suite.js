import { mkdtempSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import sharp from 'sharp';
import { beforeAll, expect } from 'vitest';
import { psnr } from './demo-page.js';
import { messagesBeyond } from './engine-models.js';
import { useBrowser } from './gpu-test.js';
import { onceInRun } from './once-in-run.js';

const ADOPTING = { adopt: true, budgetBytes: 2 ** 24 };

async function writeFiles() {
  const folder = mkdtempSync(join(tmpdir(), 'mipstream-own-apps-'));
  const { ownAppFiles } = await import('./own-app-files.js');
  for (const [name, bytes] of Object.entries(await ownAppFiles())) writeFileSync(join(folder, name), bytes);
  return folder;
}

/** Runs in the page. Only the tests' images are this large and have mipmaps. */
function readState() {
  const { textures = [], settings } = streaming?.streamer ?? {};
  const isImage = ({ width, height, mipLevelCount, format }) =>
    Math.min(width, height) >= 200 && mipLevelCount > 1 && !/float/.test(format);
  return {
    events: app.events,
    imageBytes: gpuSpy.appBytes(isImage),
    isInBudget: gpuSpy.peak <= (settings?.budgetBytes ?? 0),
    levels: textures.map(({ residentLevel }) => residentLevel),
  };
}

/** Runs the apps of own-apps with mipstream and without. `MIPSTREAM_PICTURES` names a folder to save their pictures in. */
export function useOwnApps(providePages, pageUrl = '/test/support/own-apps.html') {
  const gpu = useBrowser(providePages);
  const files = {};
  beforeAll(async () => {
    const folder = await onceInRun('own-apps', writeFiles);
    for (const name of readdirSync(folder)) files[name] = readFileSync(join(folder, name));
  });

  async function open(kind, name, streaming = ADOPTING, base = gpu.serve(files)) {
    const page = await gpu.page(pageUrl);
    await page.run((...parts) => startOwnApp(...parts), kind, name, base, streaming);
    return page;
  }

  /** Looks at both apps once they have settled, and again after each step. A step runs in the page. */
  async function compare(kind, name, { steps = [], streaming = ADOPTING, base = gpu.serve(files) } = {}) {
    const runs = [];
    for (const options of [false, streaming]) {
      const page = await open(kind, name, options, base);
      const looks = [];
      for (const step of [() => {}, ...steps]) {
        const answer = await page.run(step);
        await page.run(() => settle());
        looks.push({ answer, ...(await page.run(readState)), picture: await page.picture() });
      }
      runs.push({ page, looks });
    }
    const [plain, { page, looks }] = runs;
    for (const [at, look] of looks.entries()) {
      Object.assign(look, { plain: plain.looks[at], psnr: psnr(plain.looks[at].picture, look.picture) });
      if (process.env.MIPSTREAM_PICTURES) await save(`${expect.getState().currentTestName.slice(0, 70)}-${at}`, look);
    }
    const newMessages = messagesBeyond(plain.page.logs, page.logs);
    expect.soft(newMessages, newMessages.join('\n')).toEqual([]);
    for (const [at, look] of looks.entries()) {
      expect.soft(look.psnr, `PSNR after step ${at}`).toBeGreaterThanOrEqual(35);
      expect
        .soft([look.answer, look.events], `what the app sees after step ${at}`)
        .toEqual([look.plain.answer, look.plain.events]);
    }
    // A picture of one colour would agree with anything.
    expect(new Set(looks.at(steps.length > 0 ? 1 : 0).plain.picture.data).size).toBeGreaterThan(50);
    return { page, looks };
  }

  return { gpu, files, open, compare };
}

/** At least 95% of the memory of the plain app's images is under the budget. */
export function expectStreamed({ imageBytes, isInBudget, levels, plain }) {
  expect(plain.imageBytes).toBeGreaterThan(100_000);
  expect(imageBytes / plain.imageBytes).toBeLessThanOrEqual(0.05);
  expect({ isInBudget, streams: levels.length > 0 }).toEqual({ isInBudget: true, streams: true });
}

function save(name, { picture, plain }) {
  const { width, height } = picture;
  return sharp(Buffer.concat([plain.picture.data, picture.data]), { raw: { width, height: 2 * height, channels: 3 } })
    .png()
    .toFile(join(process.env.MIPSTREAM_PICTURES, `${name.replace(/\W+/g, '-')}.png`));
}
