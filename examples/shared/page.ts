// What the engines' examples have in common: their URL parameters, their light, and their line of text.
import type { TextureStreamer } from 'mipstream';
import { sampleSceneUrl } from './sample-scene.ts';

const parameters = new URLSearchParams(location.search);
const text = document.querySelector('pre') as HTMLElement;

export const canvas = document.querySelector('canvas') as HTMLCanvasElement;
/** `?stream=0` leaves mipstream out. */
export const streams = parameters.get('stream') !== '0';
/** `?still=1` stops all motion and hides all text. */
export const isStill = parameters.get('still') === '1';
/** `?backend=webgl` has the engine use WebGL 2. */
export const usesWebGl = parameters.get('backend') === 'webgl';
/** `?inspect=1` shows the inspector in place of the text. */
const isInspected = parameters.get('inspect') === '1';
export const BACKGROUND = [0.125, 0.141, 0.173] as const;
export const FOV_DEGREES = 50;

/** Where the camera stands, in radii from the middle of the scene. A scene that is as tall as it is wide needs more room. */
export function viewpointFor(size: readonly number[]): [number, number, number] {
  const room = (1 + (1.2 * size[1]) / Math.max(...size)) / Math.min((0.8 * innerWidth) / innerHeight, 1);
  return [0, 0.3 * room, 1.05 * room];
}

/** `?scene=URL` opens any glTF. */
export async function sceneUrl(): Promise<string> {
  return parameters.get('scene') ?? sampleSceneUrl();
}

/** A panorama of a studio with three soft lights. */
export function studio(): HTMLCanvasElement {
  const image = Object.assign(document.createElement('canvas'), { width: 256, height: 128 });
  const context = image.getContext('2d') as CanvasRenderingContext2D;
  const sky = context.createLinearGradient(0, 0, 0, 128);
  for (const [at, color] of ['#e8ecf4', '#b8bec8', '#6c6a68'].entries()) sky.addColorStop(at / 2, color);
  Object.assign(context, { fillStyle: sky }).fillRect(0, 0, 256, 128);
  Object.assign(context, { fillStyle: 'white', filter: 'blur(3px)' });
  for (const x of [20, 110, 190]) context.fillRect(x, 24, 36, 26);
  return image;
}

/** Runs an example. `window.ready` resolves once its picture is final, or with an orbiting camera, sharp. */
export function runExample(start: () => Promise<() => TextureStreamer | undefined>): void {
  const nextFrame = (): Promise<number> => new Promise(requestAnimationFrame);
  const show = (streamer: TextureStreamer | undefined): void => {
    const { residentBytes = 0, fullBytes = 0 } = streamer?.statistics() ?? {};
    const memory = `${(residentBytes / 2 ** 20).toFixed(1)} of ${(fullBytes / 2 ** 20).toFixed(0)} MiB resident.`;
    text.textContent = `${streamer ? memory : 'Nothing streams.'} Drag to orbit, scroll to zoom.`;
  };
  text.hidden = isStill || isInspected;
  const ready = start().then(async (streamerNow) => {
    if (!isStill) setInterval(() => show(streamerNow()), 250);
    await nextFrame().then(nextFrame);
    const streamer = streamerNow();
    if (isInspected && streamer) new (await import('mipstream/inspector')).StreamerInspector(streamer);
    await streamer?.whenLoaded();
    while (isStill && streamerNow()?.isSettled === false) await nextFrame();
    await nextFrame().then(nextFrame);
  });
  ready.catch((error: unknown) => Object.assign(text, { hidden: false, textContent: String(error) }));
  Object.assign(window, { ready });
}
