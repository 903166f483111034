import { afterAll, afterEach, beforeAll, inject } from 'vitest';
import { isFirefox, launchBrowser, provideBrowser } from './browser.js';
import { onceInRun } from './once-in-run.js';
import { createRig } from './rig.js';
import { startServer } from './server.js';
import { sharedData } from './shared-data.js';
import { testPages } from './test-pages.js';

/** So that a page which is left ends, and the next one starts in the same process, with its scripts compiled. */
const CHROME_FLAGS = ['--disable-features=BackForwardCache,RenderDocument,SpareRendererForSitePerProcess'];

/** Chrome serves file after file, and ends when its worker's pipe closes. Firefox has no such pipe. */
let shared;

/** A server and a browser for one test file. Pages close after each test, which fails it on any WebGPU error. */
export function useBrowser(providePages = () => testPages(inject('threeRelease'))) {
  const gpu = createRig();
  beforeAll(async () => {
    const [pages] = await Promise.all([providePages(), onceInRun('browser', provideBrowser)]);
    if (!shared?.browser.connected) {
      // The expected levels are exact for a software GPU; hardware may round anisotropy its own way.
      const browser = await launchBrowser({ software: true, flags: CHROME_FLAGS });
      shared = { browser, spareTabs: isFirefox ? undefined : [] };
    }
    Object.assign(gpu, shared, { server: await startServer({ '/data/': sharedData, '/': pages }) });
  });
  afterEach(() => gpu.closePages());
  afterAll(async () => {
    if (isFirefox) await gpu.browser?.close();
    await gpu.server?.close();
  });
  return gpu;
}
