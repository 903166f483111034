import { execFileSync } from 'node:child_process';
import { mkdirSync } from 'node:fs';
import { dirname, join, parse } from 'node:path';
import sharp from 'sharp';
import { localScene } from '../../src/node/local-scene.ts';
import { launchBrowser } from '../../test/support/browser.js';
import { buildPages, projectRoot } from '../../test/support/build-pages.js';
import { startServer } from '../../test/support/server.js';
import { hasSharedData, MISSING_DATA, sharedData } from '../../test/support/shared-data.js';

const BAKED_FOLDER = join(projectRoot, 'out/baked');
const DEMO_PAGES = ['index.html', 'bench/index.html', 'test/support/library.html'];
/** These take long to build. */
const ENGINE_PACKAGES = { babylon: /^@babylonjs/, playcanvas: /^playcanvas/ };

/** Bakes a file of the third-party data, unless an earlier run has. Takes its URL path, and returns the result's. */
export function baked(url, codec = 'uastc') {
  const command = ['bake', url.replace('/data', sharedData), join(BAKED_FOLDER, codec), '--codec', codec];
  execFileSync(process.execPath, [join(projectRoot, 'bin/mipstream.js'), ...command], { stdio: [0, 'ignore', 2] });
  return `/baked/${codec}/${parse(url).name}.gltf`;
}

/** Saves pictures of one size side by side, without their alpha. */
export async function savePictures(file, ...pictures) {
  const pngOf = ({ data, width, height }) =>
    sharp(data, { raw: { width, height, channels: data.length / width / height } })
      .removeAlpha()
      .png()
      .toBuffer();
  const files = await Promise.all(pictures.map(pngOf));
  mkdirSync(dirname(file), { recursive: true });
  await (files.length > 1 ? sharp(files, { join: { across: files.length } }) : sharp(files[0])).toFile(file);
}

export function imagesSent(server) {
  return [...new Set(server.log.map(({ path }) => path))].filter((path) => /\.(png|jpe?g|webp|avif)$/i.test(path));
}

/** Runs `work` while the server sends other bytes for some paths. */
export async function withImages(server, files, work) {
  for (const [path, bytes] of files) server.files.set(path, bytes);
  try {
    return await work();
  } finally {
    for (const path of files.keys()) server.files.delete(path);
  }
}

/** Runs `work` while every image that the server has sent so far is one of 4×4. */
export async function withTinyImages(server, work) {
  const tiny = await sharp({ create: { width: 4, height: 4, channels: 3, background: '#8080ff' } })
    .png()
    .toBuffer();
  return withImages(server, new Map(imagesSent(server).map((path) => [path, tiny])), work);
}

/** Calls a method of one of the page's globals. Unlike `evaluate`, it may outlast the protocol's time limit. */
export async function longCall(page, owner, method, ...parts) {
  await page.evaluate(
    (object, name, values) => {
      window.outcome = undefined;
      window[object][name](...values).then(
        (result) => Object.assign(window, { outcome: { result } }),
        (error) => Object.assign(window, { outcome: { error: `${error}\n${error.stack}` } }),
      );
    },
    owner,
    method,
    parts,
  );
  for (;;) {
    const outcome = await page.evaluate(() => window.outcome);
    if (outcome?.error) throw new Error(outcome.error);
    if (outcome) return outcome.result;
    await new Promise((resume) => setTimeout(resume, 1000));
  }
}

export function printRow(name, ...cells) {
  console.log(name.padEnd(26) + cells.map((cell) => `${cell}`.padStart(12)).join(''));
}

/** Isolation gives pages a fine clock, and memory that they can share with a worker. */
export function isolate({ headers }) {
  headers.set('Cross-Origin-Opener-Policy', 'same-origin').set('Cross-Origin-Embedder-Policy', 'require-corp');
}

async function adapterName(browser, server) {
  const page = await browser.newPage();
  server.files.set('/blank.html', '<!doctype html>');
  await page.goto(`${server.url}/blank.html`);
  const name = await page.evaluate(async () => {
    const info = (await navigator.gpu?.requestAdapter())?.info;
    if (!info) throw new Error('The browser has no WebGPU adapter.');
    // Firefox does not tell pages the name.
    const unnamed = info.isFallbackAdapter ? 'an unnamed software GPU' : 'an unnamed GPU';
    return info.description || `${info.vendor} ${info.architecture}`.trim() || unnamed;
  });
  await page.close();
  return name;
}

/**
 * Runs `measure` with a browser and a server. Each `expectThat(false, what)` is a broken promise, and fails the run.
 * `browserName` is `chrome` or `firefox`; the default is that of the tests, which MIPSTREAM_BROWSER chooses.
 * `pages` are built, with three.js and the other `engines`. A `sceneFile` is served at `sceneUrl`.
 */
export async function runBenchmark(
  measure,
  { needsData = true, browserName, pages = DEMO_PAGES, engines = [], sceneFile, minify } = {},
) {
  if (needsData && !hasSharedData) {
    console.error(MISSING_DATA);
    process.exit(1);
  }
  mkdirSync(BAKED_FOLDER, { recursive: true });
  const unused = Object.entries(ENGINE_PACKAGES).flatMap(([name, pattern]) => (engines.includes(name) ? [] : pattern));
  const built = await buildPages(pages, engines.includes('babylon'), { alone: true, external: unused, minify });
  const local = sceneFile && (await localScene(sceneFile));
  const server = await startServer({ '/data/': sharedData, '/baked/': BAKED_FOLDER, '/': built.folder }, local?.serve);
  const browser = await launchBrowser({ name: browserName, software: false });
  const broken = [];
  try {
    console.log(`Adapter: ${await adapterName(browser, server)}, in ${await browser.version()}\n`);
    await measure({
      browser,
      server,
      sceneUrl: local?.urlPath,
      expectThat: (holds, what) => holds || broken.push(what),
    });
  } finally {
    if (browser.connected) await browser.close();
    await server.close();
    built.remove();
  }
  if (broken.length > 0) console.log(`\nBroken:\n${broken.join('\n')}`);
  process.exitCode = Number(broken.length > 0);
}
