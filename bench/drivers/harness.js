import { execFileSync } from 'node:child_process';
import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { adapterOf } from '../../src/node/chrome.ts';
import { buildPages, projectRoot } from '../../test/support/build-pages.js';
import { launchChrome } from '../../test/support/chrome.js';
import { startServer } from '../../test/support/server.js';
import { hasSharedData, MISSING_DATA, sharedData } from '../../test/support/shared-data.js';

const BAKED_FOLDER = join(projectRoot, 'out/baked');

/** Bakes a file of the third-party data, unless an earlier run has, and returns the result's URL path. */
export function baked(path) {
  const name = path
    .split('/')
    .pop()
    .replace(/\.\w+$/, '');
  execFileSync(
    process.execPath,
    [join(projectRoot, 'bin/mipstream.js'), 'bake', join(sharedData, path), BAKED_FOLDER],
    { stdio: [0, 'ignore', 2] },
  );
  return `/baked/${name}.gltf`;
}

/** Runs `measure` with a browser and a server. Each `expectThat(false, what)` is a missed target, and fails the run. */
export async function runBenchmark(measure, { needsData = true } = {}) {
  if (needsData && !hasSharedData) {
    console.error(MISSING_DATA);
    process.exit(1);
  }
  mkdirSync(BAKED_FOLDER, { recursive: true });
  const pages = await buildPages(['test/support/library.html', 'test/support/three.html']);
  const server = await startServer({ '/data/': sharedData, '/baked/': BAKED_FOLDER, '/': pages.folder });
  const browser = await launchChrome({ software: false });
  const misses = [];
  try {
    const adapter = (await adapterOf(browser)).name;
    console.log(`Adapter: ${adapter}, in ${await browser.version()}\n`);
    await measure({ browser, server, adapter, expectThat: (holds, what) => holds || misses.push(what) });
  } finally {
    await browser.close();
    await server.close();
    pages.remove();
  }
  if (misses.length > 0) console.log(`\nMissed:\n${misses.join('\n')}`);
  process.exitCode = Number(misses.length > 0);
}
