import type { Notice, StreamerSettings, TextureStreamer } from 'mipstream';
import type { SceneMaterial } from '../../../scenes/scene.ts';
import { MIB } from '../../model/bytes.ts';
import { Renderer } from '../render/renderer.ts';
import type { PosedScene } from '../scene/posed-scene.ts';
import { type Settings, streamerSettings } from '../settings.ts';
import { SceneRegistration } from '../streaming/scene-registration.ts';
import { SlowLink } from '../streaming/slow-link.ts';

/** Stands in for `full` on the other side of the wipe, where a scene is too large for it. Ample for any one view. */
const AMPLE_BUDGET = 1024 * MIB;

/** `main` is the picture. The others are what the wipe compares it with. */
export type Role = 'main' | 'full' | 'fade';

export function registerScene(
  device: GPUDevice,
  materials: readonly SceneMaterial[],
  settings: Settings,
  role: Role,
  onNotice: (notice: Notice) => void,
): SceneRegistration {
  if (role === 'full') return new SceneRegistration(device, materials, { onNotice }, settings.anisotropy);
  const options = { ...streamerSettings(settings), compress: settings.compress, tiles: settings.tiles, onNotice };
  return new SceneRegistration(device, materials, options, settings.anisotropy, new SlowLink(settings));
}

/** A scene with a streamer and a renderer of its own. */
export class WipePane {
  readonly streamed: SceneRegistration;
  renderer: Renderer;

  constructor(
    device: GPUDevice,
    readonly posed: PosedScene,
    private readonly settings: Settings,
    readonly role: Role,
    onNotice: (notice: Notice) => void,
    started?: SceneRegistration,
  ) {
    this.streamed = started ?? registerScene(device, posed.materials, settings, role, onNotice);
    this.streamed.place(posed);
    this.applySettings();
    this.renderer = new Renderer(device, posed, this.streamed);
  }

  get streamer(): TextureStreamer {
    return this.streamed.streamer;
  }

  applySettings(): void {
    this.streamer.configure(this.streamerSettings());
    this.streamed.setAnisotropy(this.settings.anisotropy);
  }

  /** The renderer's resources went with the old device. The streamer keeps its registrations and settings. */
  setDevice(device: GPUDevice): void {
    this.streamer.setDevice(device);
    this.renderer = new Renderer(device, this.posed, this.streamed);
  }

  destroy(): void {
    this.renderer.destroy();
    this.streamer.destroy();
  }

  private streamerSettings(): Partial<StreamerSettings> {
    if (this.role !== 'full')
      return { ...streamerSettings(this.settings), ...(this.role === 'fade' && { fadeRate: 0 }) };
    return this.posed.scene.refusesFullMode ? { budgetBytes: AMPLE_BUDGET, fadeRate: 0 } : { mode: 'full' };
  }
}
