import { execFileSync } from 'node:child_process';
import { mkdirSync, readFileSync, statSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { parseArgs } from 'node:util';
import sharp from 'sharp';
import { pathFromJson } from '../../scenes/camera-path.ts';
import { parseJsonBytes } from '../../src/gltf/json-text.ts';
import { launchBrowser } from '../../test/support/browser.js';
import { buildPages, projectRoot } from '../../test/support/build-pages.js';
import { startServer } from '../../test/support/server.js';
import { hasSharedData, MISSING_DATA, sharedData } from '../../test/support/shared-data.js';

const BAKED_FOLDER = join(projectRoot, 'out/baked');
const DEMO_PAGES = ['index.html', 'bench/index.html', 'test/support/library.html', 'test/support/three.html'];
/** These take long to build. */
const ENGINE_PACKAGES = { babylon: /^@babylonjs/, playcanvas: /^playcanvas/ };

/** npm runs scripts in the project's folder, whatever the caller's. */
export const inCallersFolder = (file) => resolve(process.env.INIT_CWD ?? '.', file);

/**
 * Parses the flags that `usage` lists, of which those followed by a word in capitals take a value.
 * Ends the process with the usage on `--help`, or if `interpret` throws.
 */
export function readOptions(usage, interpret) {
  const flags = [...usage.matchAll(/^ +--([\w-]+)( [A-Z])?/gm), ['', 'help']];
  const options = Object.fromEntries(flags.map(([, name, value]) => [name, { type: value ? 'string' : 'boolean' }]));
  try {
    const { values, positionals } = parseArgs({ options, allowPositionals: interpret.length > 1 });
    if (!values.help) return interpret(values, positionals);
    console.log(usage);
    process.exit(0);
  } catch (error) {
    console.error(`${error.message}\n\n${usage}`);
    process.exit(2);
  }
}

export function listOf(text, known, usual = known) {
  const unknown = text?.split(',').find((name) => !known.includes(name));
  if (unknown !== undefined) throw new Error(`"${unknown}" is not one of ${known.join(', ')}.`);
  return text?.split(',') ?? usual;
}

export function countOf(name, text) {
  if (text !== undefined && !/^[1-9]\d*$/.test(text)) throw new Error(`The ${name} must be a whole number above 0.`);
  return text && Number(text);
}

export function sceneFile(name) {
  const file = inCallersFolder(name);
  if (!statSync(file, { throwIfNoEntry: false })?.isFile()) throw new Error(`There is no scene at ${file}.`);
  return file;
}

export function readCameraPath(name) {
  try {
    return pathFromJson(parseJsonBytes(readFileSync(inCallersFolder(name))));
  } catch (error) {
    throw new Error(`${name}: ${error.code === 'ENOENT' ? 'there is no such file' : error.message}`);
  }
}

/** Bakes a file of the third-party data, unless an earlier run has, and returns the result's URL path. */
export function baked(path, codec = 'uastc') {
  const name = path
    .split('/')
    .pop()
    .replace(/\.\w+$/, '');
  execFileSync(
    process.execPath,
    [
      join(projectRoot, 'bin/mipstream.js'),
      'bake',
      join(sharedData, path),
      join(BAKED_FOLDER, codec),
      '--codec',
      codec,
    ],
    { stdio: [0, 'ignore', 2] },
  );
  return `/baked/${codec}/${name}.gltf`;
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

/** Isolation gives pages a fine clock. */
export function isolate({ headers }) {
  headers.set('Cross-Origin-Opener-Policy', 'same-origin').set('Cross-Origin-Embedder-Policy', 'require-corp');
}

/** Starts an engine's app as `window.app`, in a page with no GPU spy, which would slow the plain engine down too. */
export async function openBare(browser, { url }, engine, options) {
  const page = await browser.newPage();
  await page.evaluateOnNewDocument(() => {
    window.gpuSpy = { devices: [], errors: [] };
    const { requestDevice } = GPUAdapter.prototype;
    GPUAdapter.prototype.requestDevice = async function (...parts) {
      return gpuSpy.devices[gpuSpy.devices.push(await requestDevice.apply(this, parts)) - 1];
    };
  });
  await page.goto(`${url}/test/support/engines.html`);
  await page.evaluate(async (...all) => void Object.assign(window, { app: await startApp(...all) }), engine, options);
  return page;
}

/**
 * Each player draws the same frames, a stretch at a time. The order is reversed after each round, so that a drift
 * favours none. Resolves to each player's results, turn by turn.
 */
export async function takeTurns(players, frames, stretch) {
  const results = players.map(() => []);
  for (let first = 0, order = [...players.keys()]; first < frames; first += stretch, order.reverse())
    for (const index of order) results[index].push(await players[index](first, Math.min(stretch, frames - first)));
  return results;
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
 * `pages` are built, with three.js and the other `engines`. `local` is a `localScene` to serve.
 */
export async function runBenchmark(
  measure,
  { needsData = true, browserName, pages = DEMO_PAGES, engines = [], local, minify } = {},
) {
  if (needsData && !hasSharedData) {
    console.error(MISSING_DATA);
    process.exit(1);
  }
  mkdirSync(BAKED_FOLDER, { recursive: true });
  const unused = Object.entries(ENGINE_PACKAGES).flatMap(([name, pattern]) => (engines.includes(name) ? [] : pattern));
  const built = await buildPages(pages, engines.includes('babylon'), { alone: true, external: unused, minify });
  const server = await startServer({ '/data/': sharedData, '/baked/': BAKED_FOLDER, '/': built.folder }, local?.serve);
  const browser = await launchBrowser({ name: browserName, software: false });
  const broken = [];
  try {
    const adapter = await adapterName(browser, server);
    console.log(`Adapter: ${adapter}, in ${await browser.version()}\n`);
    await measure({ browser, server, adapter, expectThat: (holds, what) => holds || broken.push(what) });
  } finally {
    if (browser.connected) await browser.close();
    await server.close();
    built.remove();
  }
  if (broken.length > 0) console.log(`\nBroken:\n${broken.join('\n')}`);
  process.exitCode = Number(broken.length > 0);
}
