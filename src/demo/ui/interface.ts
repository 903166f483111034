import './inspector.css';
import type { DemoActions } from '../demo-actions.ts';
import { materialAt } from '../scene/pick-material.ts';
import { writeUrl } from '../settings.ts';
import { Dock } from './dock.ts';
import { layout } from './dom.ts';
import { Legend } from './legend.ts';
import { Panel } from './panel.ts';
import { Readout } from './readout.ts';
import { Wipe } from './wipe.ts';

const REFRESH_MS = 250;
/** A press that moves less than this is a click, not a drag. */
const CLICK_PIXELS = 4;

/** Puts everything but the canvas and the messages on the page. */
export function mountInterface(actions: DemoActions): void {
  const { viewer } = actions;
  const [panel, readout, dock] = [new Panel(actions), new Readout(), new Dock(actions)];
  const [legend, wipe] = [new Legend(viewer.settings), new Wipe(actions)];
  readout.root.append(legend.root);
  layout().before(wipe.root);
  layout().append(readout.root, dock.root);
  actions.onChange = () => {
    for (const part of [panel, dock, legend, wipe]) part.refresh();
  };
  actions.onChange();
  investigateOnClick(actions, dock);

  setInterval(() => {
    const { streamer } = viewer;
    if (!streamer) return;
    const stats = streamer.statistics();
    readout.update(stats, viewer.settings);
    dock.update(streamer, stats);
    wipe.update();
    // The address always opens this view again. Local files have no address, and a tour would never let it rest.
    const search = writeUrl(viewer.settings, viewer.camera);
    if (search !== location.search && !actions.showsLocalFiles && actions.controls.style !== 'tour')
      history.replaceState(null, '', search);
  }, REFRESH_MS);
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
