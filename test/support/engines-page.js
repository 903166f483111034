// The same small app in each engine, with or without mipstream. Its space is glTF's, and its camera starts as in squares.js.
const APPS = {
  three: () => import('./engine-apps/three.js'),
  babylon: () => import('./engine-apps/babylon.js'),
  playcanvas: () => import('./engine-apps/playcanvas.js'),
};
const MAX_FRAMES = 2000;
const nextFrame = () => new Promise(requestAnimationFrame);

/** `host` is an engine, and for WebGL `-webgl` or three's `-fallback`. `streaming` is false for the plain engine, or the options. */
async function startApp(host, { size = [256, 256], streaming = {}, ...options } = {}) {
  const [engine, webgl] = host.split('-');
  const canvas = Object.assign(document.createElement('canvas'), { width: size[0], height: size[1] });
  canvas.style.cssText = `display: block; width: ${size[0]}px; height: ${size[1]}px`;
  document.body.append(canvas);
  const app = await (await APPS[engine]()).start(canvas, { streaming, webgl, ...options });
  if (webgl) app.loseDevice = gpuSpy.loseContext;
  app.look({ position: [0, 0, 0], target: [0, 0, -1], fovY: 90 }, 0.05, 200);
  return Object.assign(app, {
    canvas,
    /** Without `seconds`, the app never calls `update`. */
    async frame(seconds) {
      await nextFrame();
      const start = performance.now();
      if (seconds !== undefined) app.update(seconds);
      app.draw();
      const mainThread = performance.now() - start;
      await gpuSpy.whenIdle();
      return mainThread;
    },
    async settle(seconds = 0.5) {
      await app.whenCompiled?.();
      for (let frame = 0; frame < 3 || app.streaming?.streamer?.isSettled === false; frame++) {
        if (frame === MAX_FRAMES) throw new Error('It never settles');
        await app.frame(seconds);
      }
    },
    /** From the front and a little above, with all of it in view. */
    frameAll() {
      const { center, radius } = app.bounds();
      const position = [0.5, 0.6, 1.7].map((share, axis) => center[axis] + share * radius);
      app.look({ position, target: center, fovY: 50 }, radius / 100, radius * 20);
    },
    inspect: async () => new (await import('mipstream/inspector')).StreamerInspector(app.streaming),
    levels: (field = 'wantedLevel') =>
      Object.fromEntries(
        (app.streaming?.streamer?.textures ?? []).map((each) => [each.name.split('/').pop(), each[field]]),
      ),
  });
}

// The page's policy refuses every other host, such as an engine's CDN.
addEventListener('securitypolicyviolation', ({ blockedURI }) => gpuSpy.errors.push(`It has asked for ${blockedURI}`));
Object.assign(window, { startApp });
