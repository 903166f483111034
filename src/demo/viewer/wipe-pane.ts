import type { Notice, TextureStreamer } from 'mipstream';
import type { SceneMaterial } from '../../../scenes/scene.ts';
import { Renderer } from '../render/renderer.ts';
import type { PosedScene } from '../scene/posed-scene.ts';
import { type Settings, SIDE_DEFAULTS, type SideSettings, streamerSettings } from '../settings.ts';
import { SceneRegistration } from '../streaming/scene-registration.ts';
import { SlowLink } from '../streaming/slow-link.ts';

/** In MiB. It stands in for `full` where a scene is too large for that, and is ample for any one view. */
const AMPLE_BUDGET = 1024;
/** A streamer cannot change the last two. It could change its mode, but would keep levels that the old mode had loaded. */
const NEED_NEW_STREAMER = ['mode', 'compress', 'tiles'] as const;

/** `main` is the picture, and `right` is beyond the wipe. The error of each is taken against `reference`, which lacks no level. */
export type Role = 'main' | 'right' | 'reference';

/** The first two are on show. */
export const ROLES: Record<Settings['compare'], Role[]> = {
  off: ['main'],
  full: ['main', 'reference'],
  fade: ['main', 'right', 'reference'],
  settings: ['main', 'right', 'reference'],
};

export function settingsFor(role: Role, settings: Settings, isTooLargeForFull: boolean): SideSettings {
  if (role === 'main') return settings;
  if (role === 'right') return { ...settings, ...(settings.compare === 'fade' ? { fade: 0 } : settings.right) };
  const reference = { ...SIDE_DEFAULTS, anisotropy: settings.anisotropy, fade: 0 };
  return isTooLargeForFull ? { ...reference, budget: AMPLE_BUDGET, tiles: true } : { ...reference, mode: 'full' };
}

export function registerScene(
  device: GPUDevice,
  materials: readonly SceneMaterial[],
  settings: SideSettings,
  onNotice: (notice: Notice) => void,
): SceneRegistration {
  const options = { ...streamerSettings(settings), compress: settings.compress, tiles: settings.tiles, onNotice };
  return new SceneRegistration(device, materials, options, settings.anisotropy, new SlowLink(settings));
}

/** A scene with a streamer and a renderer of its own. */
export class WipePane {
  readonly streamed: SceneRegistration;
  readonly settings: SideSettings;
  renderer: Renderer;

  constructor(
    device: GPUDevice,
    readonly posed: PosedScene,
    readonly role: Role,
    settings: SideSettings,
    onNotice: (notice: Notice) => void,
    started?: SceneRegistration,
  ) {
    this.settings = { ...settings };
    this.streamed = started ?? registerScene(device, posed.materials, this.settings, onNotice);
    this.streamed.place(posed);
    this.applySettings();
    this.renderer = new Renderer(device, posed, this.streamed);
  }

  get streamer(): TextureStreamer {
    return this.streamed.streamer;
  }

  canTake(settings: SideSettings): boolean {
    return NEED_NEW_STREAMER.every((name) => settings[name] === this.settings[name]);
  }

  applySettings(changes?: SideSettings): void {
    const settings = Object.assign(this.settings, changes);
    this.streamer.configure(streamerSettings(settings));
    if (this.streamed.link) this.streamed.link.settings = settings;
    this.streamed.setAnisotropy(settings.anisotropy);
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
}
