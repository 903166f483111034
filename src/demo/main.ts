import type { Camera, CameraPath } from '../../scenes/camera-path.ts';
import { App } from './app.ts';
import { connectGpu } from './gpu.ts';
import { type Measurement, measure } from './measurement.ts';
import { readUrl } from './settings.ts';
import { acceptDrops } from './ui/local-files.ts';
import { Messages } from './ui/messages.ts';

export interface TextureRow {
  name: string;
  width: number;
  height: number;
  wantedLevel: number;
  grantedLevel: number;
  residentLevel: number;
  shownLevel: number;
  bytes: number;
  error?: string;
}

/** What scripts and tests drive the demo through. docs/demo.md describes each member. */
export interface Demo {
  ready: Promise<void>;
  setCamera(camera: Camera): void;
  step(seconds: number): Promise<void>;
  settle(): Promise<void>;
  textures(): TextureRow[];
  command(line: string): string | Promise<string>;
  tour(): CameraPath;
  measure(): Measurement;
}

declare global {
  interface Window {
    demo: Demo;
  }
}

const { settings, camera: urlCamera, problems } = readUrl(location.search);
const messages = new Messages(settings.gui);
let app: App | undefined;
/** From a `setCamera` that came before the scene. */
let earlyCamera: Camera | undefined;

async function start(): Promise<void> {
  const canvas = document.querySelector('canvas') as HTMLCanvasElement;
  const gpu = await connectGpu(canvas).catch(failWith('WebGPU is not available'));
  app = new App(canvas, gpu, settings, messages);
  acceptDrops(app.open, messages.showError);
  if (settings.gui) (await import('./ui/interface.ts')).mountInterface(app);
  for (const message of problems) messages.show({ severity: 'warning', message });
  await app.load(settings.scene, () => earlyCamera ?? urlCamera).catch(failWith('The scene cannot open'));
}

function failWith(title: string): (error: unknown) => never {
  return (error) => {
    messages.showFatal(title, error);
    throw error;
  };
}

const ready = start();
/** Settles with `ready`, but does not reject: a later scene may open where the first could not. */
const started = ready.catch(() => {});

async function whenReady(): Promise<App> {
  await started;
  if (!app?.viewer.stage) await ready;
  return app as App;
}

window.demo = {
  ready,
  setCamera(camera) {
    if (app?.viewer.stage) app.setCamera(camera);
    else earlyCamera = camera;
  },
  step: async (seconds) => (app?.viewer.stage ? app : await whenReady()).clock.step(seconds),
  settle: async () => (await whenReady()).clock.settle(),
  textures: () =>
    (app?.viewer.streamer?.textures ?? []).map((texture) => {
      const { name, width, height, wantedLevel, grantedLevel, residentLevel, shownLevel, bytes, error } = texture;
      return {
        name,
        width,
        height,
        wantedLevel,
        grantedLevel,
        residentLevel,
        shownLevel,
        bytes,
        ...(error && { error }),
      };
    }),
  tour: () => app?.controls.tour ?? [],
  measure: () => measure(app?.viewer.streamer),
  command: (line) => (app?.viewer.stage ? app.command(line) : whenReady().then((opened) => opened.command(line))),
};
