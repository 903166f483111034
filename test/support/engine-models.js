import { setTimeout as sleep } from 'node:timers/promises';
import { psnr } from './demo-page.js';

const GIVE_UP_MS = 60_000;

/** Without the time, a context's address or a note that it is the last, and whatever the order of a list of features. */
const wordsOf = (line) =>
  String(
    line
      .replace(/0x\w+|\(this message will no longer repeat\)/g, '')
      .match(/[a-z]\w*/gi)
      ?.sort(),
  );

/** What a page has said with mipstream, and not without. */
export function messagesBeyond(plainLogs, logs) {
  const usual = new Set(plainLogs.map(wordsOf));
  return logs.filter((line) => !usual.has(wordsOf(line)));
}

async function show(page, url) {
  page.logs.length = 0;
  // A hidden tab gets no frames.
  await page.page.bringToFront();
  await page.run(async (file) => {
    window.dispose = await app.loadGltf(file);
    app.frameAll();
    await app.settle();
  }, url);
  const picture = await page.picture();
  await page.run(() => dispose());
  return picture;
}

/** Shows a model in two pages of engines-page.js. Undefined if the plain engine cannot open it. */
export async function compareModel(plainPage, streamedPage, url) {
  // Without its decoder from a CDN, Babylon.js waits for a KTX2 file for ever.
  const plain = await Promise.race([show(plainPage, url), sleep(GIVE_UP_MS, undefined, { ref: false })]).catch(
    () => undefined,
  );
  // three.js goes on without an image that it cannot decode, such as a KTX2 that is named with no extension.
  if (!plain || plainPage.logs.some((line) => line.includes("Couldn't load texture"))) return undefined;
  const picture = await show(streamedPage, url);
  return { plain, picture, psnr: psnr(plain, picture), newMessages: messagesBeyond(plainPage.logs, streamedPage.logs) };
}
