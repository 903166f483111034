import type { Page } from 'puppeteer-core';
import { type CameraPath, cameraAt, durationOf } from '../../../scenes/camera-path.ts';
import type { CautiousMeasurement } from '../../inspect/measurement.ts';
import { adapterOf, launchChrome } from '../../node/chrome.ts';
import { localScene } from '../../node/local-scene.ts';
import { ProgressBar } from '../progress-bar.ts';
import { serveDemo } from './serve-demo.ts';

/** What is wanted does not depend on the budget. This one keeps cut-outs sharp, and the run light. */
const RUN_BUDGET_MIB = 192;
/** A texture gets tiles only if its level does not fit, and the least level that does get them takes more than this. */
const TILED_RUN_BUDGET_MIB = 4;

export interface RunOptions {
  chrome: string;
  /** A local file, or else a built-in scene or a URL. */
  scene: string;
  isLocal: boolean;
  path: CameraPath | undefined;
  stepSeconds: number;
  width: number;
  height: number;
  anisotropy: number;
  tolerance: number;
  compress: boolean;
  tiles: boolean;
}

export interface Run {
  adapter: string;
  /** Of the scene's own files, along the whole path: its geometry too. */
  downloadedBytes: number;
  samples: (CautiousMeasurement & { time: number })[];
}

/** Opens the scene in the packaged demo, and takes exact feedback at each key of the path and at steps between. */
export async function runPath(options: RunOptions): Promise<Run> {
  const local = options.isLocal ? await localScene(options.scene) : undefined;
  const browser = await launchChrome(options.chrome);
  const server = await serveDemo(local);
  try {
    const adapter = (await adapterOf(browser))?.name ?? 'unknown';
    const page = await browser.newPage();
    await page.evaluateOnNewDocument(withholdUnaligned);
    await page.evaluateOnNewDocument(countDownloads);
    await page.setViewport({ width: options.width, height: options.height });
    const parameters = {
      scene: local?.urlPath ?? options.scene,
      mode: 'feedback',
      view: 'albedo',
      seeThrough: '1',
      gui: '0',
      manual: '1',
    };
    const query = new URLSearchParams({
      ...parameters,
      budget: String(options.tiles ? TILED_RUN_BUDGET_MIB : RUN_BUDGET_MIB),
      tiles: String(options.tiles),
      anisotropy: String(options.anisotropy),
      tolerance: String(options.tolerance),
      compress: String(options.compress),
    });
    await page.goto(`${server.url}/?${query}`);
    const failure = await page.evaluate(() => window.demo.ready.catch((error: Error) => error.message));
    if (failure) throw new Error(local ? failure.replace(local.urlPath, options.scene) : failure);
    const path = options.path ?? (await page.evaluate(() => window.demo.tour()));
    const samples = await samplePath(page, path, options.stepSeconds);
    return {
      adapter,
      samples,
      downloadedBytes: await page.evaluate(() => Number(Reflect.get(window, 'downloadedBytes'))),
    };
  } finally {
    await browser.close();
    server.close();
  }
}

/** Runs in the page. Firefox lacks these features, and a texture that is not whole blocks costs far more without them. */
function withholdUnaligned(): void {
  if (!navigator.gpu) return;
  const { requestDevice } = GPUAdapter.prototype;
  GPUAdapter.prototype.requestDevice = function (descriptor) {
    const requiredFeatures = [...(descriptor?.requiredFeatures ?? [])].filter(
      (name) => !/-(unaligned|swizzle)$/.test(name),
    );
    return requestDevice.call(this, { ...descriptor, requiredFeatures });
  };
}

/** Runs in the page. A part of a file that is fetched twice counts once, as it would with the browser's cache. */
function countDownloads(): void {
  const { fetch } = window;
  const counted = new Set<string>();
  const own = new URL('assets/', location.href).href;
  Reflect.set(window, 'downloadedBytes', 0);
  window.fetch = async (input, init) => {
    const response = await fetch(input, init);
    const key = `${response.url} ${new Headers(init?.headers).get('Range')}`;
    if (!response.ok || !response.url.startsWith('http') || response.url.startsWith(own) || init?.method === 'HEAD')
      return response;
    // A download that is broken off is asked for again, and counts then.
    response
      .clone()
      .blob()
      .then(
        ({ size }) => {
          if (!counted.has(key))
            Reflect.set(window, 'downloadedBytes', Number(Reflect.get(window, 'downloadedBytes')) + size);
          counted.add(key);
        },
        () => {},
      );
    return response;
  };
}

async function samplePath(page: Page, path: CameraPath, stepSeconds: number): Promise<Run['samples']> {
  const start = path[0].time;
  const steps = Array.from(
    { length: Math.floor((durationOf(path) - start) / stepSeconds) },
    (_, index) => start + index * stepSeconds,
  );
  const between = steps
    .filter((time) => path.every((key) => key.time !== time))
    .map((time) => ({ ...cameraAt(path, time), time }));
  const stops = [...path, ...between].sort((a, b) => a.time - b.time);
  const bar = new ProgressBar('Measuring');
  const samples: Run['samples'] = [];
  for (const camera of stops) {
    bar.update(samples.length / stops.length);
    const measure = async (stop: typeof camera, seconds: number): Promise<CautiousMeasurement> => {
      window.demo.setCamera(stop);
      await window.demo.step(seconds);
      await window.demo.settle();
      return window.demo.measureCautiously();
    };
    samples.push({
      ...(await page.evaluate(measure, camera, camera.time - (samples.at(-1)?.time ?? 0))),
      time: camera.time,
    });
  }
  bar.update(1);
  bar.finish();
  return samples;
}
