// What baking costs in quality and saves in memory, and what the baked Sponza downloads.
import { readFileSync } from 'node:fs';
import { read } from 'ktx-parse';
import { MIB } from '../../src/model/bytes.ts';
import { cameraParameter, openDemo, psnr } from '../../test/support/demo-page.js';
import { sponzaViews } from '../../test/support/shared-data.js';
import { baked, runBenchmark } from './harness.js';

const SIZE = { width: 1280, height: 720 };
const TARGETS = { psnr: 36, saving: 3.5, tailBytes: 3e6, fetchedRatio: 1.1 };
const SPONZA = 'scenes/furnished-sponza.gltf';
const MODELS = [
  'models/Avocado/Avocado.gltf',
  'models/polyhaven-sofa_03/sofa_03_1k.gltf',
  'models/draco-chess-board/chess-board.glb',
];
const sum = (values) => values.reduce((total, value) => total + value, 0);

await runBenchmark(async ({ browser, server, expectThat }) => {
  const textureTraffic = () => {
    const requests = server.log.filter(({ path }) => /\.(ktx2|png|jpg)$/.test(path));
    return { bytes: sum(requests.map(({ bytes }) => bytes)), requests: requests.length };
  };
  const measure = async (scene, parameters) => {
    server.log.length = 0;
    const start = performance.now();
    const demo = await openDemo(browser, server.url, { scene, budget: 512, ...parameters }, SIZE);
    await demo.ready();
    const tails = { ...textureTraffic(), seconds: (performance.now() - start) / 1000 };
    await demo.settle();
    const result = {
      tails,
      settled: textureTraffic(),
      picture: await demo.picture(),
      memory: (await demo.memory()).bytes,
      textures: await demo.textures(),
    };
    await demo.close();
    return result;
  };

  for (const path of [...MODELS, SPONZA]) {
    const parameters = path === SPONZA ? { camera: cameraParameter(sponzaViews()[0].camera) } : {};
    const bakedPath = baked(path);
    const [source, result] = [await measure(`/data/${path}`, parameters), await measure(bakedPath, parameters)];
    const [quality, saving] = [psnr(source.picture, result.picture), source.memory / result.memory];
    console.log(
      `${path}: ${quality.toFixed(1)} dB; ${(source.memory / MIB).toFixed(1)} MiB become ${(result.memory / MIB).toFixed(1)} (${saving.toFixed(2)}×)`,
    );
    expectThat(quality >= TARGETS.psnr && saving >= TARGETS.saving, path);
    if (path !== SPONZA) continue;

    for (const [name, { tails, settled }] of Object.entries({ source, baked: result })) {
      const describe = ({ bytes, requests }) => `${(bytes / 1e6).toFixed(2)} MB in ${requests} requests`;
      console.log(
        `  ${name}: every tail after ${describe(tails)} and ${tails.seconds.toFixed(1)} s; settled after ${describe(settled)}`,
      );
    }
    const { images } = JSON.parse(readFileSync(`out${bakedPath}`));
    const neededBytes = result.textures.map(({ name, wantedLevel }) => {
      const { uri, mimeType } = images.find((image) => image.name === name);
      const file = readFileSync(`out/baked/${decodeURIComponent(uri)}`);
      // An image that was left alone can only be fetched whole.
      if (mimeType !== 'image/ktx2') return file.length;
      const wanted = read(file).levels.slice(wantedLevel);
      return sum(wanted.map(({ levelData }) => levelData.length));
    });
    const ratio = result.settled.bytes / sum(neededBytes);
    console.log(`  fetched ${ratio.toFixed(3)}× the bytes of the wanted levels`);
    expectThat(result.tails.bytes <= TARGETS.tailBytes, 'the bytes before every tail');
    expectThat(ratio <= TARGETS.fetchedRatio, 'the bytes fetched');
  }
});
