// The names that engines-page.js starts its apps by.
export const ENGINES = ['three', 'babylon', 'playcanvas'];
/** `three-fallback` is a `WebGPURenderer` with `forceWebGL`. */
export const WEBGL_HOSTS = ['three-webgl', 'three-fallback', 'babylon-webgl', 'playcanvas-webgl'];

export const engineOf = (host) => host.split('-')[0];
