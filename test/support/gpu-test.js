import { afterAll, afterEach, beforeAll, inject } from 'vitest';
import { launchBrowser } from './browser.js';
import { createRig } from './rig.js';
import { startServer } from './server.js';
import { sharedData } from './shared-data.js';

/** A server and a browser for one test file. Pages close after each test, which fails it on any WebGPU error. */
export function useBrowser() {
  const gpu = createRig();
  beforeAll(async () => {
    // The expected levels are exact for a software GPU; hardware may round anisotropy its own way.
    gpu.browser = await launchBrowser({ software: true });
    gpu.server = await startServer({ '/data/': sharedData, '/': inject('pagesFolder') });
  });
  afterEach(() => gpu.closePages());
  afterAll(async () => {
    await gpu.browser?.close();
    await gpu.server?.close();
  });
  return gpu;
}
