// Apps that are written as their engines' docs show. All that they know of mipstream is one call of `addStreamer`.
import { runOwnApp } from './own-apps/run.js';

const streamers = {
  three: async () => (await import('mipstream/three')).ThreeStreamer,
  babylon: async () => (await import('mipstream/babylon')).BabylonStreamer,
  playcanvas: async () => (await import('mipstream/playcanvas')).PlayCanvasStreamer,
};
const apps = {
  three: () => import('./own-apps/three.js'),
  'three-react': () => import('./own-apps/three-react.js'),
  babylon: () => import('./own-apps/babylon-modules.js'),
  'babylon-viewer': () => import('./own-apps/babylon-viewer.js'),
  playcanvas: () => import('./own-apps/playcanvas.js'),
  'playcanvas-react': () => import('./own-apps/playcanvas-react.js'),
};

/** `host` is one of `apps`, and for WebGL that with ` on WebGL`. */
window.startOwnApp = async (host, name, base, options) => {
  const [kind, isWebGl] = [host.split(' ')[0], host.endsWith('WebGL')];
  return runOwnApp(
    (await apps[kind]()).APPS[name],
    options && (await streamers[kind.split('-')[0]]()),
    base,
    options,
    isWebGl,
  );
};
