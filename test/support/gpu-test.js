import puppeteer from 'puppeteer';
import { afterAll, afterEach, beforeAll, inject } from 'vitest';
import { createRig } from './rig.js';
import { startServer } from './server.js';
import { sharedData } from './shared-data.js';

/** A server and the browser for one test file. Pages close after each test, which fails it on any WebGPU error. */
export function useBrowser() {
  const gpu = createRig();
  beforeAll(async () => {
    gpu.browser = await puppeteer.connect({ browserWSEndpoint: inject('browserEndpoint'), protocolTimeout: 600_000 });
    gpu.server = await startServer({ '/data/': sharedData, '/': inject('pagesFolder') });
  });
  afterEach(() => gpu.closePages());
  afterAll(async () => {
    await gpu.browser.disconnect();
    await gpu.server.close();
  });
  return gpu;
}
