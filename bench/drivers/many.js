// What each small texture costs the main thread until all are sharp, with few of them and with many.
// `npm run bench:many` loads 500, 5,000 and again 500 images of 128×128 into a three.js app that has a loop, each time
// in a new Chromium. It divides the CPU time of the main thread by their number.
import { imageOf } from '../../test/support/texture-files.js';
import { APP_PAGE, inNewBrowser, openBare } from './apps.js';
import { printRow, runBenchmark } from './harness.js';
import { countOf, readOptions } from './options.js';
import { profiled } from './profile.js';

const USAGE = `npm run bench:many -- [options]

  --counts A,B  How many textures of 128×128 to load. Default: 500,5000,500.
  --profile     Prints where the time goes, for each texture.`;

/** Runs in the page. The app has a loop, and draws none of them, so that the time is all mipstream's. */
async function load(count) {
  const loads = Array.from({ length: count }, (_, index) => app.loadTexture(`/many.png?${index}`));
  let maps;
  void Promise.all(loads).then((all) => {
    maps = all;
  });
  let frames = 0;
  for (; !maps || !app.streamer.isSettled; frames++) await app.frame(1 / 60);
  return { frames, sharp: maps.filter((map) => app.streaming.textureOf(map).shownLevel === 0).length };
}

const { counts, profile } = readOptions(USAGE, ({ counts = '500,5000,500', ...others }) => ({
  ...others,
  counts: counts.split(',').map((count) => countOf('counts', count)),
}));
await runBenchmark(
  async (rig) => {
    rig.server.files.set(
      '/many.png',
      await imageOf(128, 128, (x, y) => [x, y, x ^ y, 255])
        .png()
        .toBuffer(),
    );
    printRow('Textures', 'frames', 'ms each', 'ratio');
    let first;
    for (const count of counts)
      await inNewBrowser(rig, async (own) => {
        const page = await openBare(own, 'three', { size: [64, 64], streaming: { mode: 'full' } });
        const session = await page.createCDPSession();
        await session.send('Performance.enable', { timeDomain: 'threadTicks' });
        const busyMs = async () =>
          1000 *
          (await session.send('Performance.getMetrics')).metrics.find(({ name }) => name === 'TaskDuration').value;
        const before = await busyMs();
        let result;
        const work = async () => {
          result = await page.evaluate(load, count);
        };
        await (profile ? profiled(page, `many-${count}`, count, work) : work());
        const each = ((await busyMs()) - before) / count;
        first ??= each;
        printRow(`${count}`, result.frames, each.toFixed(3), (each / first).toFixed(2));
        rig.expectThat(result.sharp === count, `all of ${count} textures are sharp`);
      });
  },
  { needsData: false, pages: [APP_PAGE], minify: !profile },
);
