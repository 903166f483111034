import type { Notice, View } from 'mipstream';
import { type SceneMaterial, slotsOf } from '../../../scenes/scene.ts';
import type { Settings } from '../settings.ts';
import { registerScene } from '../viewer/wipe-pane.ts';
import type { SceneRegistration } from './scene-registration.ts';

const PUMP_MS = 4;
/** With no pixels, the streamer wants only the tails. */
const NO_VIEW: View = { position: [0, 0, 0], direction: [0, 0, -1], fovY: 1, width: 0, height: 0 };

/** Loads a scene's tails while its geometry is still on its way. */
export class TailPreloader {
  private streamed: SceneRegistration | undefined;
  private timer: ReturnType<typeof setInterval> | undefined;

  constructor(
    private readonly device: GPUDevice,
    private readonly settings: Settings,
    private readonly onNotice: (notice: Notice) => void,
  ) {}

  readonly begin = (materials: readonly SceneMaterial[]): void => {
    const slots = materials.flatMap((material) => slotsOf(material).flatMap((slot) => slot ?? []));
    // Whole images would only take the network from the geometry, and in no useful order.
    if (2 * slots.filter(({ texture }) => texture.createSource().opensWhole).length > slots.length) return;
    this.streamed = registerScene(this.device, materials, this.settings, this.onNotice);
    this.timer = setInterval(() => this.streamed?.streamer.update(0, NO_VIEW), PUMP_MS);
  };

  /** Hands over what it has loaded, unless that is on a device that has since been lost. */
  take(device: GPUDevice): SceneRegistration | undefined {
    const { streamed } = this;
    if (device !== this.device) return undefined;
    this.streamed = undefined;
    return streamed;
  }

  /** Frees whatever was not taken. */
  end(): void {
    clearInterval(this.timer);
    this.streamed?.streamer.destroy();
  }
}
