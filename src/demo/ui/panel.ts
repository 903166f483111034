import GUI, { type Controller } from 'lil-gui';
import { BUILT_IN_SCENES } from '../../../scenes/index.ts';
import { MAX_LEVELS } from '../../model/mips/chain.ts';
import type { DemoActions } from '../demo-actions.ts';
import { MODES, type Settings, VIEWS } from '../settings.ts';
import { CAMERA_STYLES } from '../viewer/camera-controls.ts';
import { layout } from './dom.ts';
import { pickFiles } from './local-files.ts';
import { PathRecorder } from './path-recorder.ts';

const RECORD = 'Record a camera path';

/** The settings panel. It edits a copy, so that a change that the viewer refuses is undone on screen. */
export class Panel {
  private readonly gui = new GUI({ title: 'Settings', container: layout() });
  private readonly values: Settings;
  private readonly scenes = new Set(Object.keys(BUILT_IN_SCENES));
  private readonly sceneController: Controller;
  private readonly teleport: Controller;
  private readonly closeUp: Controller;

  constructor(private readonly actions: DemoActions) {
    const { gui } = this;
    this.values = { ...actions.viewer.settings };
    this.sceneController = gui.add(this.values, 'scene', []).name('Scene');
    this.sceneController.onChange((scene: string) => actions.open(scene));
    gui.add(actions.controls, 'style', [...CAMERA_STYLES]).name('Camera');
    this.setting(gui, 'view', 'View', [...VIEWS]);
    this.setting(gui, 'mode', 'Mode', MODES);
    this.setting(gui, 'budget', 'Budget (MiB)', 1, Math.max(1024, this.values.budget), 1);
    this.setting(gui, 'tolerance', 'Tolerance (/255)', 0, Math.max(8, this.values.tolerance), 0.25);
    this.setting(gui, 'compress', 'Compress');
    this.setting(gui, 'tiles', 'Tiles');
    this.setting(gui, 'fade', 'Fade (levels/s)', 0, 16, 0.25);
    this.setting(gui, 'anisotropy', 'Anisotropy', 1, 16, 1);
    this.setting(gui, 'lodBias', 'LOD bias', -2, 4, 0.25);
    this.setting(gui, 'compare', 'Wipe against', { nothing: 'off', 'fully loaded': 'full', 'fade off': 'fade' });
    this.setting(gui, 'freeze', 'Freeze streaming');
    this.teleport = action(gui, 'Teleport, pre-streamed (T)', () => actions.controls.teleport());
    this.closeUp = action(gui, 'Go to the 65,536² painting', () => actions.showCloseUp());

    const pool = gui.addFolder('Pool').close();
    this.setting(pool, 'fitBy', 'Fit by', { 'visible error': 'error', pixels: 'pixels' });
    this.setting(pool, 'margin', 'Margin (MiB)', 0, 128, 1);
    this.setting(pool, 'reserve', 'Reserve (MiB)', 0, 512, 1);
    this.setting(pool, 'minLevels', 'Least levels', 1, MAX_LEVELS, 1);
    this.setting(pool, 'maxLevels', 'Most levels', 1, MAX_LEVELS, 1);

    const simulation = gui.addFolder('Simulate').close();
    this.setting(simulation, 'bandwidth', 'Mbit/s (0: any)', 0, 500, 1);
    this.setting(simulation, 'latency', 'Latency (ms)', 0, 2000, 10);
    this.setting(simulation, 'readbackDelay', 'Readback delay', 0, 60, 1);
    this.setting(simulation, 'feedback', 'Readbacks');

    const files = gui.addFolder('Files').close();
    const recorder = new PathRecorder(actions.viewer);
    action(files, 'Open files…', () => pickFiles('files', actions.open));
    action(files, 'Open a folder…', () => pickFiles('folder', actions.open));
    const record = action(files, RECORD, () => record.name(recorder.toggle() ? 'Stop, and save the path' : RECORD));
    action(gui, 'Benchmark this GPU', () => location.assign('bench/index.html?run=summary'));
    if (innerWidth < 1000) gui.close();
    this.refresh();
  }

  /** Shows the settings as they are, whatever has changed them. */
  refresh(): void {
    Object.assign(this.values, this.actions.viewer.settings);
    const choices = Object.fromEntries(
      [...this.scenes.add(this.values.scene)].map((scene) => [scene.split('/').pop(), scene]),
    );
    if (this.actions.showsLocalFiles) {
      this.values.scene = '';
      choices['your files'] = '';
    }
    this.sceneController.options(choices);
    this.teleport.show(this.actions.viewer.pane?.posed.scene.destinations !== undefined);
    this.closeUp.show(this.actions.viewer.pane?.posed.scene.closeUp !== undefined);
    for (const controller of this.gui.controllersRecursive()) controller.updateDisplay();
  }

  /** `options` are lil-gui's: a list of choices, or a minimum, a maximum and a step. */
  private setting(
    folder: GUI,
    name: keyof Settings,
    label: string,
    ...options: [(number | object)?, number?, number?]
  ): void {
    const controller = folder.add(this.values, name, ...(options as [number?, number?, number?])).name(label);
    const apply = (value: unknown): void => this.actions.configure({ [name]: value });
    // A budget is typed digit by digit, and the first digit alone would evict everything.
    if (name === 'budget') controller.onFinishChange(apply);
    else controller.onChange(apply);
  }
}

function action(folder: GUI, label: string, run: () => void): Controller {
  return folder.add({ run }, 'run').name(label);
}
