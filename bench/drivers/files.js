// Opens every third-party model and KTX2 file, compares it with mode=full, and saves the pictures to look at.
import { openDemo } from '../../test/support/demo-page.js';
import { sharedFiles, streamedAgainstFull } from '../../test/support/shared-files.js';
import { runBenchmark, savePictures } from './harness.js';

const TARGET_PSNR = 42;
const OUT = 'out/files';

await runBenchmark(async ({ browser, server, expectThat }) => {
  const open = (parameters) => openDemo(browser, server.url, parameters, { width: 480, height: 360 });
  for (const path of sharedFiles().filter((name) => name.includes(process.argv[2] ?? ''))) {
    const { quality, errors, picture } = await streamedAgainstFull(open, path);
    await savePictures(`${OUT}/${path.replaceAll('/', '_')}.png`, picture);
    console.log(`${quality.toFixed(1).padStart(9)} dB  ${path}  ${errors.join(' ')}`);
    expectThat(quality >= TARGET_PSNR && errors.every((error) => /3D texture|device lacks/.test(error)), path);
  }
  console.log(`The pictures are in ${OUT}.`);
});
