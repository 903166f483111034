import type { Dock } from '../../inspector/dock.ts';
import { Panels } from '../../inspector/panels.ts';
import type { DemoActions } from '../demo-actions.ts';
import { DEBUG_VIEWS } from '../render/debug-views.ts';
import { materialAt } from '../scene/pick-material.ts';
import { writeUrl } from '../settings.ts';
import { controlGroups, fieldsOf } from './control-groups.ts';
import { Guide } from './guide.ts';
import { Wipe } from './wipe.ts';

/** A press that moves less than this is a click, not a drag. */
const CLICK_PIXELS = 4;

/** Puts everything but the canvas on the page. The panels are those of `mipstream/inspector`. */
export function mountInterface(actions: DemoActions): void {
  const { viewer, scheduler } = actions;
  const field = fieldsOf(actions);
  const wipe = new Wipe(actions);
  const panels = new Panels({
    field,
    tab: field('tab'),
    controls: controlGroups(actions, wipe),
    commands: { run: (line) => actions.command(line), complete: (line) => actions.console?.complete(line) ?? [] },
    streamer: () => viewer.streamer,
    colorKey: () => DEBUG_VIEWS[viewer.settings.view],
    status: ({ statistics: { textures, updateMs } }) =>
      `${textures} textures · frame ${scheduler.frameMs.toFixed(0)} ms · update ${updateMs.toFixed(1)} ms · ${viewer.gpu.adapterName}`,
    onUpdate() {
      wipe.update();
      followWithAddress(actions);
    },
  });
  panels.root.append(new Guide(actions).root, actions.messages.root);
  document.body.append(wipe.root, panels.root);
  actions.onChange = () => {
    document.body.dataset.tab = viewer.settings.tab;
    panels.refresh();
    wipe.refresh();
  };
  actions.onChange();
  investigateOnClick(actions, panels.dock);
  addShortcuts(panels.dock);
}

/** The address always opens this view again. Local files have no address, and a tour would never let it rest. */
function followWithAddress({ viewer, controls, showsLocalFiles }: DemoActions): void {
  const search = writeUrl(viewer.settings, viewer.camera);
  if (search !== location.search && !showsLocalFiles && controls.style !== 'tour')
    history.replaceState(null, '', search);
}

function addShortcuts(dock: Dock): void {
  const onKey = (event: KeyboardEvent): void => {
    const [target] = event.composedPath() as HTMLElement[];
    if (event.key === 'Escape') document.getElementById('scene')?.focus();
    if (event.key !== '`' || target.matches?.('[type="search"]')) return;
    event.preventDefault();
    dock.toggle('console');
  };
  // The panels keep the keys that are typed into them from bubbling.
  addEventListener('keydown', onKey, { capture: true });
}

/** Enter does the same for the middle of the view. */
function investigateOnClick({ viewer }: DemoActions, dock: Dock): void {
  const canvas = viewer.gpu.context.canvas as HTMLCanvasElement;
  const investigate = (x: number, y: number): void => {
    const { pane, lens } = viewer;
    const material = pane && lens && materialAt(pane.posed.objects, lens, x, y);
    const textures = material ? pane.streamed.texturesOf(material) : [];
    if (textures.length > 0) dock.investigate(textures.map(({ name }) => name));
  };
  let pressedAt = [0, 0];
  canvas.addEventListener('pointerdown', ({ x, y }) => {
    pressedAt = [x, y];
  });
  canvas.addEventListener('click', ({ x, y }) => {
    if (Math.hypot(x - pressedAt[0], y - pressedAt[1]) > CLICK_PIXELS) return;
    investigate((2 * x) / canvas.clientWidth - 1, 1 - (2 * y) / canvas.clientHeight);
  });
  canvas.addEventListener('keydown', ({ key }) => key === 'Enter' && investigate(0, 0));
}
