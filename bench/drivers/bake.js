// What baking costs in quality and saves in memory, what the baked Sponza downloads, and how `compress` compares.
import { readFileSync } from 'node:fs';
import { read } from 'ktx-parse';
import { MIB } from '../../src/model/bytes.ts';
import { cameraParameter, openDemo, psnr } from '../../test/support/demo-page.js';
import { SPONZA, sharedData, sponzaViews } from '../../test/support/shared-data.js';
import { meanBy, sumOf } from '../spread.ts';
import { measureEncoders } from './encoders.js';
import { baked, runBenchmark } from './harness.js';

const SIZE = { width: 1280, height: 720 };
const TARGETS = { psnr: 36, saving: 3.5, tailBytes: 3e6, fetchedRatio: 1.1, encoderGap: 3 };
const MODELS = [
  '/data/models/Avocado/Avocado.gltf',
  '/data/models/polyhaven-sofa_03/sofa_03_1k.gltf',
  '/data/models/draco-chess-board/chess-board.glb',
];

await runBenchmark(async (run) => {
  if (process.argv[2] !== 'encoders') await measureBakes(run);
  await compareEncoders(run);
});

async function compareEncoders({ browser, server, expectThat }) {
  const url = baked(SPONZA);
  const source = { file: SPONZA.replace('/data', sharedData), url: SPONZA };
  const rows = await measureEncoders(browser, server, source, { file: `out${url}`, url });
  const kindOf = ({ skipped, usage, format }) => skipped ?? `${usage}, ${format}`;
  const describe = (group) =>
    `${meanBy(group, 'runTime').toFixed(1)} dB at run time, ${meanBy(group, 'uastc').toFixed(1)} dB as UASTC`;
  for (const kind of new Set(rows.map(kindOf))) {
    const group = rows.filter((row) => kindOf(row) === kind);
    console.log(`${String(group.length).padStart(4)} × ${kind}${group[0].skipped ? '' : `: ${describe(group)}`}`);
  }
  const compared = rows.filter(({ skipped }) => !skipped);
  console.log(`All ${compared.length} that are compared: ${describe(compared)}`);
  expectThat(meanBy(compared, 'uastc') - meanBy(compared, 'runTime') <= TARGETS.encoderGap, 'the run-time encoder');
}

async function measureBakes({ browser, server, expectThat }) {
  const textureTraffic = () => {
    const requests = server.log.filter(({ path }) => /\.(ktx2|png|jpg)$/.test(path));
    return { bytes: sumOf(requests.map(({ bytes }) => bytes)), requests: requests.length };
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
    const [source, result] = [await measure(path, parameters), await measure(bakedPath, parameters)];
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
      const file = readFileSync(`out/baked/uastc/${decodeURIComponent(uri)}`);
      // An image that was left alone can only be fetched whole.
      if (mimeType !== 'image/ktx2') return file.length;
      const wanted = read(file).levels.slice(wantedLevel);
      return sumOf(wanted.map(({ levelData }) => levelData.length));
    });
    const ratio = result.settled.bytes / sumOf(neededBytes);
    console.log(`  fetched ${ratio.toFixed(3)}× the bytes of the wanted levels`);
    expectThat(result.tails.bytes <= TARGETS.tailBytes, 'the bytes before every tail');
    expectThat(ratio <= TARGETS.fetchedRatio, 'the bytes fetched');
  }
}
