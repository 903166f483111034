// All of the WebGL tap that an adapter loads at first. The rest comes only for an app that is on WebGL.
import type { Backend } from '../../backends/backend.ts';
import type { Tap } from '../views/tap.ts';
import { tagPrograms } from './program-tags.ts';

const nothing = (): void => {};
/** Answers every call with nothing, and has itself for every part. */
const INERT: unknown = new Proxy(nothing, {
  get: (_, name) => (name === 'isLost' ? true : /[bB]ytes$|^underWay$/.test(String(name)) ? 0 : INERT),
});

/** Stands in for the tap while that loads. To a streamer it is a device that has been lost, so that takes settings and textures, and waits. */
export function waitingTap(gl: WebGL2RenderingContext): Tap {
  tagPrograms(gl);
  return {
    isLost: true,
    isWebGl: true,
    generation: 0,
    material: undefined,
    census: { imageCount: 0, list: () => [] },
    createBackend: () => INERT as Backend,
    createFeedback: () => INERT as ReturnType<Tap['createFeedback']>,
    createStandIn: () => ({ texture: gl.createTexture(), show: nothing }),
    addHost: nothing,
    removeHost: nothing,
    lookAgain: nothing,
  };
}
