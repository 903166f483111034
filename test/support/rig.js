import { cameraParameter, openDemo, openPage } from './demo-page.js';
import { CAMERA, squaresScene } from './squares.js';

/** Opens pages and serves scenes. Set its `browser` and `server` before use, and `spareTabs` to reuse tabs. */
export function createRig() {
  const pages = [];
  let scenes = 0;
  const keep = (page) => {
    pages.push(page);
    return page;
  };
  const withTabs = (options) => ({ spareTabs: gpu.spareTabs, ...options });
  const gpu = {
    /** Rejects if any page had a WebGPU error. */
    closePages: () => Promise.all(pages.splice(0).map((page) => page.close())),
    demo: async (parameters, options) =>
      keep(await openDemo(gpu.browser, parameters.base ?? gpu.server.url, parameters, withTabs(options))),
    page: async (url, options) =>
      keep(await openPage(gpu.browser, new URL(url, gpu.server.url).href, withTabs(options))),
    library: (options) => gpu.page('/test/support/library.html', options),
    /** Serves the files of a scene in a folder of their own, and returns the folder's path. */
    serve(files) {
      const folder = `/scene-${++scenes}`;
      for (const [name, bytes] of Object.entries(files)) gpu.server.files.set(`${folder}/${name}`, bytes);
      return folder;
    },
    /** The demo on a scene of squares, seen from `CAMERA`. */
    squares(squares, images, parameters = {}, options = {}) {
      const scene = `${gpu.serve(squaresScene(squares, images))}/scene.gltf`;
      const defaults = { mode: 'feedback', view: 'albedo', anisotropy: 1, camera: cameraParameter(CAMERA) };
      return gpu.demo({ scene, ...defaults, ...parameters }, options);
    },
  };

  return gpu;
}
