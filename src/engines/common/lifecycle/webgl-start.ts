import { lazily } from '../../../model/lazily.ts';
import type { Tap } from '../../../tap/views/tap.ts';
import { waitingTap } from '../../../tap/webgl/start.ts';
import type { EngineLink } from './engine-link.ts';

const loadTap = lazily('WebGL tap', () => import('../../../tap/webgl/webgl-tap.ts'));

/**
 * Starts the link on a context: at once, with its streamers waiting, and for real when the tap has loaded.
 * @param load Resolves to what is called with that tap, and with each that follows a loss of the context.
 */
export function startOnWebGl(link: EngineLink, gl: unknown, load: () => Promise<(tap: Tap) => void>): void {
  if (!(globalThis.WebGL2RenderingContext && gl instanceof WebGL2RenderingContext)) {
    link.refuse('This context is neither WebGPU nor WebGL 2, so textures load whole, as usual.');
    return;
  }
  const begin = async (): Promise<void> => {
    const [{ WebGlTap }, onTap] = await Promise.all([loadTap(), load()]);
    const start = (): void => {
      if (gl.isContextLost()) return;
      link.start(WebGlTap.of(gl));
      onTap(WebGlTap.of(gl));
    };
    link.starting = undefined;
    // Before the engine's own listener, which makes its textures and programs again.
    gl.canvas.addEventListener('webglcontextrestored', start, true);
    start();
  };
  link.start(waitingTap(gl));
  link.starting = begin().catch(({ message }: Error) => {
    link.starting = link.tap = undefined;
    link.refuse(`${message}. Textures load whole, as usual.`);
    for (const attachment of link.attachments) attachment.dispose();
  });
}
