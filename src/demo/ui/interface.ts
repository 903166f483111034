import type { App } from '../app.ts';
import { writeUrl } from '../settings.ts';
import { acceptDrops } from './local-files.ts';
import { Panel } from './panel.ts';
import { Readout } from './readout.ts';

const REFRESH_MS = 250;

/** Puts everything but the canvas and the messages on the page. */
export function mountInterface(app: App): void {
  const { viewer } = app;
  const panel = new Panel(app);
  const readout = new Readout();
  document.body.append(readout.root);
  app.onChange = () => panel.refresh();
  acceptDrops(app.open, app.messages.showError);

  setInterval(() => {
    if (!viewer.streamer) return;
    readout.update(viewer.streamer.statistics(), viewer.settings);
    // The address always opens this view again. Local files have no address, and a tour would never let it rest.
    const search = writeUrl(viewer.settings, viewer.camera);
    if (search !== location.search && !app.showsLocalFiles && app.controls.style !== 'tour')
      history.replaceState(null, '', search);
  }, REFRESH_MS);
}
