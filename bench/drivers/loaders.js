// The whole browser's memory with the Flight Helmet's images, in apps that load them in their own ways.
// Memory at rest is measured as in footprint.js, in the apps of test/support/own-apps, in a budget of 64 MiB.
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { MIB } from '../../src/model/bytes.ts';
import { openPage } from '../../test/support/demo-page.js';
import { sharedData } from '../../test/support/shared-data.js';
import { inNewBrowser } from './apps.js';
import { printRow, runBenchmark, withTinyImages } from './harness.js';
import { memoryOf } from './process-memory.js';

const PAGE = 'test/support/own-apps.html';
const FOLDER = 'models/FlightHelmet';
const REST_MS = 10_000;
const APPS = {
  'three.js, OBJ, loader': ['three', 'MTLLoader with a handler'],
  'three.js, OBJ, adopt alone': ['three', 'MTLLoader'],
  'React, glTF, plugin': ['three-react', 'helmet'],
  'Babylon.js, OBJ': ['babylon', 'OBJ'],
};

/** An OBJ with one square for each image, in a grid of 4×4. */
function serveSquares({ files }) {
  const images = readdirSync(join(sharedData, FOLDER)).filter((name) => name.endsWith('.png'));
  const squareOf = (name, at) => {
    const corners = [
      [0, 0],
      [1, 0],
      [1, 1],
      [0, 1],
    ].map(([x, y]) => `v ${(at % 4) + x - 1} ${(at >> 2) + y - 3} 0`);
    const face = [1, 2, 3, 4].map((corner) => `${4 * at + corner}/${corner}/1`).join(' ');
    return `o ${name}\n${corners.join('\n')}\nusemtl ${name}\nf ${face}\n`;
  };
  const head = 'mtllib square.mtl\nvt 0 0\nvt 1 0\nvt 1 1\nvt 0 1\nvn 0 0 1\n';
  files.set(`/data/${FOLDER}/square.obj`, head + images.map(squareOf).join(''));
  files.set(`/data/${FOLDER}/square.mtl`, images.map((name) => `newmtl ${name}\nKd 1 1 1\nmap_Kd ${name}\n`).join(''));
}

const atRest = (server, app, options) =>
  inNewBrowser({ server }, async ({ browser }, pid) => {
    const page = await openPage(browser, `${server.url}/${PAGE}`, { width: 640, height: 360 });
    await page.run((...parts) => startOwnApp(...parts).then(() => settle()), ...app, `/data/${FOLDER}`, options);
    await sleep(REST_MS);
    return memoryOf(pid).total;
  });

await runBenchmark(
  async ({ server }) => {
    serveSquares(server);
    printRow('MiB that the images add', 'plain', 'mipstream', 'ratio');
    for (const [name, app] of Object.entries(APPS)) {
      const added = [];
      for (const options of [false, { adopt: true, budgetBytes: 64 * MIB }])
        added.push(
          (await atRest(server, app, options)) - (await withTinyImages(server, () => atRest(server, app, options))),
        );
      printRow(name, ...added.map((bytes) => (bytes / MIB).toFixed(0)), (added[1] / added[0]).toFixed(2));
    }
  },
  { browserName: 'chrome', pages: [PAGE], engines: ['babylon', 'playcanvas'] },
);
