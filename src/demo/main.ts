import type { TextureTiles } from 'mipstream';
import type { Camera, CameraPath } from '../../scenes/camera-path.ts';
import type { CautiousMeasurement, Measurement } from '../inspect/measurement.ts';
import { DemoActions } from './demo-actions.ts';
import { connectGpu } from './render/connect-gpu.ts';
import { readUrl } from './settings.ts';
import { measure, measureCautiously } from './streaming/measure-view.ts';
import { acceptDrops } from './ui/local-files.ts';
import { Messages } from './ui/messages.ts';
import { withoutWebGpu } from './ui/without-webgpu.ts';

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
  /** While it is held in part. */
  tiles?: Pick<TextureTiles, 'wholeLevel' | 'finestLevel' | 'wanted' | 'granted' | 'resident'>;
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
  measureCautiously(): Promise<CautiousMeasurement>;
}

declare global {
  interface Window {
    demo: Demo;
  }
}

const { settings, camera: urlCamera, problems } = readUrl(location.search);
const messages = new Messages();
let actions: DemoActions | undefined;
/** From a `setCamera` that came before the scene. */
let earlyCamera: Camera | undefined;

async function start(): Promise<void> {
  const canvas = document.querySelector('canvas') as HTMLCanvasElement;
  const gpu = await connectGpu(canvas).catch(failWith('WebGPU is not available', withoutWebGpu));
  actions = new DemoActions(canvas, gpu, settings, messages);
  acceptDrops(actions.open, messages.showError);
  if (settings.gui) (await import('./ui/interface.ts')).mountInterface(actions);
  for (const message of problems) messages.show({ severity: 'warning', message });
  await actions.load(settings.scene, () => earlyCamera ?? urlCamera).catch(failWith('The scene cannot open'));
}

function failWith(title: string, more: () => Node[] = () => []): (error: unknown) => never {
  return (error) => {
    messages.showFatal(title, error, ...more());
    throw error;
  };
}

const ready = start();
/** Settles with `ready`, but does not reject: a later scene may open where the first could not. */
const started = ready.catch(() => {});

async function whenReady(): Promise<DemoActions> {
  await started;
  if (!actions?.viewer.pane) await ready;
  return actions as DemoActions;
}

window.demo = {
  ready,
  setCamera(camera) {
    if (actions?.viewer.pane) actions.setCamera(camera);
    else earlyCamera = camera;
  },
  step: async (seconds) => (actions?.viewer.pane ? actions : await whenReady()).scheduler.step(seconds),
  settle: async () => (await whenReady()).scheduler.settle(),
  textures: () =>
    (actions?.viewer.streamer?.textures ?? []).map((texture) => {
      const { name, width, height, wantedLevel, grantedLevel, residentLevel, shownLevel, bytes, error, tiles } =
        texture;
      const { wholeLevel = 0, finestLevel = 0, wanted = 0, granted = 0, resident = 0 } = tiles ?? {};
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
        ...(tiles && { tiles: { wholeLevel, finestLevel, wanted, granted, resident } }),
      };
    }),
  tour: () => actions?.controls.tour ?? [],
  measure: () => measure(actions?.viewer.streamer),
  async measureCautiously() {
    const { gpu, panes } = (await whenReady()).viewer;
    return measureCautiously(gpu.device, panes[0].posed.scene, panes[0].streamed);
  },
  command: (line) =>
    actions?.viewer.pane ? actions.command(line) : whenReady().then((opened) => opened.command(line)),
};
