// Has Babylon's own screenshot tools wait for a sharp picture. Where a release does otherwise, they work as without mipstream.
import type { AbstractEngine } from '@babylonjs/core/Engines/abstractEngine.js';
import type { BaseTexture } from '@babylonjs/core/Materials/Textures/baseTexture.js';
import type { RenderTargetTexture } from '@babylonjs/core/Materials/Textures/renderTargetTexture.js';
import { override } from '../../model/override.ts';
import type { Attachment } from '../common/lifecycle/attachment.ts';

export const SCREENSHOT_TARGET = 'screenShot';
/** Babylon gives up on a target that is not ready after 30. */
const timeoutSeconds = 25;

/** Those of the engine that stream, unless `whenSharp` is taking the picture already. */
type Waiters = () => readonly Attachment[];

/** `CreateScreenshotUsingRenderTarget` polls its target until that is ready. Call this with each new texture. */
export function holdScreenshotTarget(texture: BaseTexture, waiters: Waiters): void {
  const target = texture as RenderTargetTexture;
  if (!target.isReadyForRendering) return;
  let phase: 'new' | 'sharpening' | 'sharp' = 'new';
  const sharpen = async (attachments: readonly Attachment[]): Promise<void> => {
    const engine = target.getScene()?.getEngine();
    const draw = (): void => {
      engine?.beginFrame();
      target.render();
      engine?.endFrame();
    };
    for (const attachment of attachments) await attachment.whenSharp(draw, { timeoutSeconds }).catch(reportError);
    phase = 'sharp';
  };
  override(target, 'isReadyForRendering', (isReady) => () => {
    if (!isReady()) return false;
    if (phase === 'new' && target.name === SCREENSHOT_TARGET && waiters().length > 0) {
      phase = 'sharpening';
      void sharpen(waiters());
    }
    return phase !== 'sharpening';
  });
}

/** `CreateScreenshot` copies the canvas at the end of the next frame. Nothing but its callback's text gives it away. */
export function holdCanvasCopies(engine: AbstractEngine, waiters: Waiters, drawFrame: () => void): void {
  const frameEnds: { addOnce(callback: () => void): unknown } = engine.onEndFrameObservable;
  override(frameEnds, 'addOnce', (addOnce) => (callback) => {
    const isScreenshot = /EncodeScreenshotCanvasData/.test(String(callback));
    const sessions = (isScreenshot ? waiters() : []).flatMap(({ session }) => session ?? []);
    if (sessions.every(({ streamer }) => streamer.isSettled)) return addOnce(callback);
    const waits = sessions.map(async ({ streamer, watcher }) => {
      if (!(await streamer.whenLoaded({ timeoutSeconds })).complete)
        watcher.warn('A screenshot was taken before it was sharp, since its time ran out.');
    });
    void Promise.all(waits).then(() => {
      addOnce(callback);
      drawFrame();
    });
    return null;
  });
}
