/** Long enough for an engine to notice a change, and to compile what it needs. */
const CALM_FRAMES = 6;

/** Starts an app, as `window.app`, and gives the page `settle`. `options` is false for the plain app. */
export async function runOwnApp(start, Streamer, base, options, isWebGl = false) {
  const canvas = Object.assign(document.createElement('canvas'), { width: innerWidth, height: innerHeight });
  canvas.style.cssText = 'display: block; width: 100vw; height: 100vh; outline: none';
  document.body.append(canvas);
  const addStreamer = (host, more) => {
    if (options) window.streaming = new Streamer(host, { ...options, ...more });
    return window.streaming;
  };
  Object.assign(window, { base, streaming: undefined, settle });
  addEventListener('securitypolicyviolation', ({ blockedURI }) => gpuSpy.errors.push(`It has asked for ${blockedURI}`));
  window.app = await start({ canvas, base, addStreamer, isWebGl, streams: Boolean(options) });
}

/** It only watches. The app draws by itself. */
async function settle() {
  for (let calm = 0, giveUp = performance.now() + 90_000; calm < CALM_FRAMES; ) {
    if (performance.now() > giveUp) throw new Error('It never settles');
    await new Promise(requestAnimationFrame);
    await gpuSpy.whenIdle();
    calm = app.isReady?.() === false || streaming?.streamer?.isSettled === false ? 0 : calm + 1;
  }
}
