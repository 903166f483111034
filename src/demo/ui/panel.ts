import GUI, { type Controller } from 'lil-gui';
import { BUILT_IN_SCENES } from '../../../scenes/index.ts';
import type { App } from '../app.ts';
import { CAMERA_STYLES } from '../controls.ts';
import { MODES, type Settings, VIEWS } from '../settings.ts';
import { pickFiles } from './local-files.ts';

/** The settings panel. It edits a copy, so that a change that the viewer refuses is undone on screen. */
export class Panel {
  private readonly gui = new GUI({ title: 'Settings', width: 264 });
  private readonly values: Settings;
  private readonly scenes = new Set(Object.keys(BUILT_IN_SCENES));
  private readonly sceneController: Controller;

  constructor(private readonly app: App) {
    const { gui } = this;
    this.values = { ...app.viewer.settings };
    this.sceneController = gui.add(this.values, 'scene', []).name('Scene');
    this.sceneController.onChange((scene: string) => app.open(scene));
    gui.add({ pick: () => pickFiles('files', app.open) }, 'pick').name('Open files…');
    gui.add({ pick: () => pickFiles('folder', app.open) }, 'pick').name('Open a folder…');
    gui.add(app.controls, 'style', [...CAMERA_STYLES]).name('Camera');
    this.setting(gui.add(this.values, 'view', [...VIEWS]), 'View');
    this.setting(gui.add(this.values, 'mode', MODES), 'Mode');
    this.setting(gui.add(this.values, 'budget', 1, Math.max(1024, this.values.budget), 1), 'Budget (MiB)');
    this.setting(gui.add(this.values, 'fade', 0, 16, 0.25), 'Fade (levels/s)');
    this.setting(gui.add(this.values, 'anisotropy', 1, 16, 1), 'Anisotropy');
    this.setting(gui.add(this.values, 'lodBias', -2, 4, 0.25), 'LOD bias');
    this.setting(gui.add(this.values, 'feedback'), 'Readbacks');
    if (innerWidth < 720) gui.close();
    this.refresh();
  }

  /** Shows the settings as they are, whatever has changed them. */
  refresh(): void {
    Object.assign(this.values, this.app.viewer.settings);
    const choices = Object.fromEntries(
      [...this.scenes.add(this.values.scene)].map((scene) => [scene.split('/').pop(), scene]),
    );
    if (this.app.showsLocalFiles) {
      this.values.scene = '';
      choices['your files'] = '';
    }
    this.sceneController.options(choices);
    for (const controller of this.gui.controllersRecursive()) controller.updateDisplay();
  }

  private setting(controller: Controller, label: string): void {
    controller.name(label).onChange((value: unknown) => this.app.configure({ [controller.property]: value }));
  }
}
