// Opens the small app that each engine has, as `window.app`.
import { launchChrome } from '../../test/support/chrome.js';
import { openPage } from '../../test/support/demo-page.js';

export const APP_PAGE = 'test/support/engines.html';

const start = async (...parts) => void Object.assign(window, { app: await startApp(...parts) });

/** In a page whose GPU spy counts memory and catches errors. */
export async function openApp({ browser, server }, engine, options) {
  const [width, height] = options.size;
  const page = await openPage(browser, `${server.url}/${APP_PAGE}`, { width, height });
  await page.run(start, engine, options);
  return page;
}

/** In a page with no GPU spy, which would slow the plain engine down too. */
export async function openBare({ browser, server }, engine, options) {
  const page = await browser.newPage();
  await page.evaluateOnNewDocument(() => {
    window.gpuSpy = {
      devices: [],
      errors: [],
      whenIdle() {
        const { devices, context: gl } = gpuSpy;
        if (devices.length > 0) return devices.at(-1).queue.onSubmittedWorkDone();
        return gl?.readPixels(0, 0, 1, 1, gl.RGBA, gl.UNSIGNED_BYTE, new Uint8Array(4));
      },
    };
    const { getContext } = HTMLCanvasElement.prototype;
    HTMLCanvasElement.prototype.getContext = function (...parts) {
      const context = getContext.apply(this, parts);
      if (parts[0] === 'webgl2') gpuSpy.context = context;
      return context;
    };
    const { requestDevice } = GPUAdapter.prototype;
    GPUAdapter.prototype.requestDevice = async function (...parts) {
      return gpuSpy.devices[gpuSpy.devices.push(await requestDevice.apply(this, parts)) - 1];
    };
  });
  await page.goto(`${server.url}/${APP_PAGE}`);
  await page.evaluate(start, engine, options);
  return page;
}

/** Gives `use` a new Chrome, which has nothing cached and nothing left over, and the id of its process. */
export async function inNewBrowser({ server, logsNetwork = false }, use) {
  const browser = await launchChrome({ logsNetwork });
  return use({ browser, server }, browser.process().pid).finally(() => browser.close());
}

/** Runs in the page. Until it has settled, only feedback is drawn, as a software GPU's frames would hide the network. */
async function sharpen(camera) {
  app.look(camera);
  for (let last = performance.now(), frame = 0; frame < 3 || app.streamer?.isSettled === false; frame++) {
    const seconds = (performance.now() - last) / 1000;
    last = performance.now();
    await app.step(seconds, false);
  }
  await app.step(0);
}

/**
 * Opens a scene in three.js with an empty cache, and settles in each view in turn. Resolves to the pictures, the bytes
 * of GPU textures at the end and of the levels that each view wants, and the server's log of the requests up to the end of `loadAsync`.
 */
export async function showViews(rig, url, views, { hasEnvironment, streaming }) {
  const page = await openApp(rig, 'three', { size: [1280, 720], streaming });
  rig.server.log.length = 0;
  await page.run((file) => app.loadGltf(file).then(() => {}), url);
  const loadingLog = structuredClone(rig.server.log);
  if (hasEnvironment) await page.run(() => app.useEnvironment());
  const [pictures, wantedBytes] = [[], []];
  for (const { camera } of views) {
    pictures.push(await page.run(sharpen, camera).then(page.picture));
    wantedBytes.push(
      await page.run(() => app.streamer?.textures.reduce((sum, each) => sum + each.bytesFrom(each.wantedLevel), 0)),
    );
  }
  const { bytes } = await page.memory();
  await page.close();
  return { pictures, bytes, wantedBytes, loadingLog };
}
