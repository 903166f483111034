// The demo's tab `controls`.
import { BUILT_IN_SCENES } from '../../../scenes/index.ts';
import { action, type Control, choice, group, shownIf, slider, toggle } from '../../inspector/controls.ts';
import { element } from '../../inspector/dom.ts';
import { budgetControl, type FieldOf, tuningControls } from '../../inspector/tuning.ts';
import { MAX_LEVELS } from '../../model/mips/chain.ts';
import type { DemoActions } from '../demo-actions.ts';
import { type Settings, type SideSettings, VIEWS } from '../settings.ts';
import { CAMERA_STYLES } from '../viewer/camera-controls.ts';
import { pickFiles } from './local-files.ts';
import { PathRecorder } from './path-recorder.ts';
import { copyLink, saveFigures, savePicture } from './sharing.ts';
import type { Wipe } from './wipe.ts';

const RECORD = 'Record a camera path';
const EXAMPLES = {
  three: 'three.js',
  'three-webgl': 'WebGL',
  babylon: 'Babylon.js',
  playcanvas: 'PlayCanvas',
  webgpu: 'WebGPU',
  plain: 'Own feedback',
  panorama: 'Panorama',
  // React Three Fiber's package has no licence text to pass on, so no build may hold it.
  ...(import.meta.env.DEV && { react: 'React' }),
};

const byName = (names: readonly string[]) => () => Object.fromEntries(names.map((name) => [name, name]));

export function fieldsOf(actions: DemoActions): FieldOf<Settings> {
  return (name) => ({ get: () => actions.viewer.settings[name], set: (value) => actions.configure({ [name]: value }) });
}

export function controlGroups(actions: DemoActions, wipe: Wipe): Control[] {
  const { settings } = actions.viewer;
  const field = fieldsOf(actions);
  const rightField: FieldOf<SideSettings> = (name) => ({
    get: () => settings.right[name] ?? settings[name],
    set: (value) => actions.configure({ right: { ...settings.right, [name]: value } }),
  });
  return [
    group('Streaming', ...tuningControls(field)),
    group('Compare and save', ...comparisonControls(actions, field), ...savingControls(actions, wipe)),
    shownIf(
      () => settings.compare === 'settings',
      group(
        'Right of the wipe',
        budgetControl(rightField),
        ...tuningControls(rightField),
        ...textureControls(rightField),
      ),
    ),
    group('Textures', ...textureControls(field)),
    group('Scene', ...sceneControls(actions, field)),
    group('Simulate', ...simulationControls(field), exampleLinks()),
  ];
}

function comparisonControls(actions: DemoActions, field: FieldOf<Settings>): Control[] {
  const set = (compare: Settings['compare']): void => {
    const { right, mode } = actions.viewer.settings;
    const isAlike = compare === 'settings' && Object.keys(right).length === 0;
    actions.configure({ compare, ...(isAlike && { right: { mode: mode === 'distance' ? 'feedback' : 'distance' } }) });
  };
  return [
    choice(
      ['Wipe against', 'Splits the picture, and gives the memory and the error of each side.'],
      { ...field('compare'), set },
      () => ({ off: 'nothing', settings: 'settings', full: 'full size', fade: 'no fade' }),
    ),
    action(['Distance against feedback', 'Puts those two modes on either side of the wipe, in the same budget.'], () =>
      actions.configure({ mode: 'distance', compare: 'settings', right: { mode: 'feedback' } }),
    ),
  ];
}

function savingControls(actions: DemoActions, wipe: Wipe): Control[] {
  const recorder = new PathRecorder(actions.viewer);
  return [
    action(['Copy link', 'Copies an address that opens this view with these settings.'], () => copyLink(actions)),
    action(['Save picture', 'Saves the scene as a PNG, without the panels.'], () => savePicture(actions)),
    action(['Save CSV', 'Saves the settings, the memory and the error of each side.'], () =>
      saveFigures(actions, wipe),
    ),
    action([RECORD, 'Saves the way that you move, for the command mipstream measure.'], (pressed) => {
      pressed.textContent = recorder.toggle() ? 'Stop, and save the path' : RECORD;
    }),
    action(['Benchmark this GPU', 'Opens a page that measures memory, waiting and frames in this browser.'], () =>
      location.assign('bench/index.html?run=summary'),
    ),
  ];
}

function textureControls(field: FieldOf<SideSettings>): Control[] {
  const levels = { min: 1, max: MAX_LEVELS, step: 1 };
  return [
    toggle(['Compress', 'Block-compresses levels as they load, to a quarter of the memory.'], field('compress')),
    toggle(['Tiles', 'Holds only the visible parts of a large texture that does not fit.'], field('tiles')),
    slider(['Anisotropy', 'Sharpens slanted surfaces, which then need finer levels.'], field('anisotropy'), {
      min: 1,
      max: 16,
      step: 1,
    }),
    slider(['Least levels', 'Every texture keeps this many of its coarsest levels.'], field('minLevels'), levels),
    slider(['Most levels', 'Caps every texture: 9 levels are 256 texels.'], field('maxLevels'), levels),
    slider(
      ['Margin, MiB', 'Keeps this much of the budget free, so that more textures can grow at once.'],
      field('margin'),
      { min: 0, max: 128, step: 1 },
    ),
    slider(['Reserve, MiB', 'Leaves this much of the budget to the app.'], field('reserve'), {
      min: 0,
      max: 512,
      step: 1,
    }),
  ];
}

function sceneControls(actions: DemoActions, field: FieldOf<Settings>): Control[] {
  const { viewer, controls } = actions;
  const urls = new Set(Object.keys(BUILT_IN_SCENES));
  const scenes = (): Record<string, string> => ({
    ...Object.fromEntries([...urls.add(viewer.settings.scene)].map((url) => [url, url.split('/').pop() ?? url])),
    ...(actions.showsLocalFiles && { '': 'your files' }),
  });
  const scene = { get: () => (actions.showsLocalFiles ? '' : viewer.settings.scene), set: actions.open };
  const style = {
    get: () => controls.style,
    set: (value: typeof controls.style) => void Object.assign(controls, { style: value }),
  };
  return [
    choice(
      ['Scene', 'A generated gallery, or a file that you have opened. You can also drop one on the page.'],
      scene,
      scenes,
    ),
    choice(['Camera', 'How the pointer and the keys move you. A tour moves by itself.'], style, byName(CAMERA_STYLES)),
    choice(['View', 'The picture, or colours that show what streaming does.'], field('view'), byName(VIEWS)),
    action(['Open files…', 'Opens a glTF with its files, a GLB or a texture. Nothing is uploaded.'], () =>
      pickFiles('files', actions.open),
    ),
    action(['Open a folder…', 'Opens the glTF in a folder. Nothing is uploaded.'], () =>
      pickFiles('folder', actions.open),
    ),
    shownIf(
      () => viewer.pane?.posed.scene.destinations !== undefined,
      action(['Teleport (T)', 'Loads another room for two seconds, and then jumps there.'], () => controls.teleport()),
    ),
    shownIf(
      () => viewer.pane?.posed.scene.closeUp !== undefined,
      action(['Go to the 65,536² painting', 'Turns tiles on. The wheel then zooms right up to it.'], () =>
        actions.showCloseUp(),
      ),
    ),
  ];
}

function simulationControls(field: FieldOf<SideSettings>): Control[] {
  return [
    slider(['Mbit/s', 'Slows loads down as a network would. 0 is no limit.'], field('bandwidth'), {
      min: 0,
      max: 500,
      step: 1,
    }),
    slider(['Latency, ms', 'Delays each load as a distant server would.'], field('latency'), {
      min: 0,
      max: 2000,
      step: 10,
    }),
    slider(['Late frames', 'Delays the feedback by this many frames, as a busy GPU would.'], field('readbackDelay'), {
      min: 0,
      max: 60,
      step: 1,
    }),
    toggle(['Feedback', 'Turn it off to see the estimate from distance take over.'], field('feedback')),
  ];
}

function exampleLinks(): Control {
  const links = Object.entries(EXAMPLES).flatMap(([folder, name]) => [
    ' ',
    element('a', { href: `examples/${folder}/index.html?inspect=1`, title: `Opens the example "${name}".` }, name),
  ]);
  return { root: element('p', {}, element('b', {}, 'Examples:'), ...links), refresh: () => {} };
}
