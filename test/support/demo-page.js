import sharp from 'sharp';
import { installGlSpy } from './gl-spy.js';
import { installGpuSpy } from './gpu-spy.js';

/** What these do to a tab outlasts its page. */
const LASTING =
  /^(on|once|evaluateOnNewDocument|createCDPSession|keyboard|mouse|expose\w+|emulate\w*|set(?!Viewport)\w+)$/;

/** Ends the tab's page but not its process, which a navigation by the driver would replace. */
function leave(page) {
  return Promise.all([
    page.waitForNavigation(),
    page.evaluate(() => void setTimeout(() => location.replace('about:blank'))),
  ]);
}

/**
 * A page with the GPU spy in it. `close` throws if there was a validation error or an uncaught exception.
 * With the list `spareTabs`, it takes its tab from there and puts it back, which halves the cost of a page.
 */
export async function openPage(
  browser,
  url,
  { width = 256, height = 256, hiddenFeatures, beforeLoad, spareTabs } = {},
) {
  const page = spareTabs?.pop() ?? (await browser.newPage());
  let isReusable = spareTabs !== undefined;
  if (isReusable) await page.bringToFront();
  await page.setCacheEnabled(false);
  const exceptions = [];
  const logs = [];
  // Firefox passes its own note of a refused fetch off as an exception, though the page has caught the failure.
  const onError = (error) => {
    // Anything can be thrown.
    const message = String(error?.message ?? error);
    if (!message.startsWith('Cross-Origin Request Blocked')) exceptions.push(message);
  };
  const onMessage = (message) => logs.push(message.text());
  page.on('pageerror', onError).on('console', onMessage);
  await page.setViewport({ width, height });
  const scripts = [
    await page.evaluateOnNewDocument(installGpuSpy, { hiddenFeatures }),
    await page.evaluateOnNewDocument(installGlSpy),
  ];
  if (beforeLoad) scripts.push(await page.evaluateOnNewDocument(beforeLoad));
  await page.goto(url);

  const watched = {
    get(_page, name) {
      if (LASTING.test(String(name))) isReusable = false;
      return typeof page[name] === 'function' ? page[name].bind(page) : page[name];
    },
  };
  return {
    page: new Proxy(page, watched),
    logs,
    run: (action, ...args) => page.evaluate(action, ...args),
    memory: () => page.evaluate(() => ({ bytes: gpuSpy.bytes, peak: gpuSpy.peak, created: gpuSpy.created })),
    async picture() {
      await page.bringToFront();
      const { data, info } = await sharp(await page.screenshot())
        .removeAlpha()
        .raw()
        .toBuffer({ resolveWithObject: true });
      const at = (x, y) => [...data.subarray(3 * (y * info.width + x), 3 * (y * info.width + x) + 3)];
      return { data, width: info.width, height: info.height, at };
    },
    async close() {
      const errors = await page.evaluate(async () => {
        await Promise.allSettled(gpuSpy.devices.map((device) => device.queue.onSubmittedWorkDone()));
        const codes = (gpuSpy.contexts?.() ?? []).map((gl) => !gl.isContextLost() && gl.getError());
        return [...gpuSpy.errors, ...codes.filter(Boolean).map((code) => `WebGL error ${code}`)];
      });
      page.off('pageerror', onError).off('console', onMessage);
      if (isReusable) {
        for (const { identifier } of scripts) await page.removeScriptToEvaluateOnNewDocument(identifier);
        await leave(page);
        spareTabs.push(page);
      } else await page.close();
      if (errors.length + exceptions.length > 0) throw new Error([...errors.slice(0, 3), ...exceptions].join('\n'));
    },
  };
}

export function cameraParameter({ position, target, fovY }) {
  return [...position, ...target, fovY].join();
}

/** The demo, driven through `window.demo`. It does not wait for `ready`. */
export async function openDemo(browser, baseUrl, parameters, options) {
  const opened = await openPage(
    browser,
    `${baseUrl}/?${new URLSearchParams({ gui: 0, manual: 1, ...parameters })}`,
    options,
  );
  const { run } = opened;
  const textures = () => run(() => demo.textures());
  return {
    ...opened,
    textures,
    ready: () => run(() => demo.ready),
    settle: () => run(() => demo.settle()),
    step: (seconds) => run((time) => demo.step(time), seconds),
    setCamera: (camera) => run((value) => demo.setCamera(value), camera),
    command: (line) => run((text) => demo.command(text), line),
    /** One field of every texture, by name. */
    levels: async (field = 'residentLevel') =>
      Object.fromEntries((await textures()).map((texture) => [texture.name, texture[field]])),
  };
}

export function psnr(a, b) {
  if (a.data.length !== b.data.length) throw new Error('The pictures differ in size');
  let squares = 0;
  for (let at = 0; at < a.data.length; at++) squares += (a.data[at] - b.data[at]) ** 2;
  return 10 * Math.log10((255 * 255 * a.data.length) / squares);
}
