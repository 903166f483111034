import { formatCsv } from '../../inspect/text.ts';
import { figuresOf } from '../../inspector/figures.ts';
import type { DemoActions } from '../demo-actions.ts';
import { SIDE_DEFAULTS, type SideSettings, writeUrl } from '../settings.ts';
import { download } from './download.ts';
import type { Wipe } from './wipe.ts';

const CSV_VERSION = 1;

export async function copyLink({ viewer, messages, showsLocalFiles }: DemoActions): Promise<void> {
  const { href } = new URL(writeUrl(viewer.settings, viewer.camera), location.href);
  try {
    await navigator.clipboard.writeText(href);
    const lack = showsLocalFiles ? ' It has the settings, but your own files stay on this machine.' : '';
    messages.show({ severity: 'info', message: `The link is copied.${lack}` });
  } catch {
    messages.show({ severity: 'warning', message: `The browser did not let the page copy the link. It is ${href}` });
  }
}

export function savePicture({ viewer, messages }: DemoActions): void {
  // A canvas keeps its picture only until the browser has shown it.
  const isDrawn = viewer.frame(0, 'always');
  (viewer.gpu.context.canvas as HTMLCanvasElement).toBlob((blob) =>
    blob && isDrawn ? download('mipstream.png', blob) : messages.showError('There is no picture to save.'),
  );
}

/** One row for each side of the wipe. */
export async function saveFigures({ viewer, showsLocalFiles }: DemoActions, wipe: Wipe): Promise<void> {
  const psnrs = await wipe.measure();
  const names = Object.keys(SIDE_DEFAULTS) as (keyof SideSettings)[];
  const rows = viewer.panes.slice(0, 2).map(({ streamer, settings }, index) => {
    const { statistics, usedBytes } = figuresOf(streamer);
    const { residentBytes, wantedBytes, viewBudgetBytes, fullBytes, textures, memory } = statistics;
    return {
      version: CSV_VERSION,
      side: index === 0 ? 'left' : 'right',
      scene: showsLocalFiles ? 'local files' : viewer.settings.scene,
      camera: new URLSearchParams(writeUrl(viewer.settings, viewer.camera)).get('camera') ?? '',
      width: viewer.lens?.width ?? 0,
      height: viewer.lens?.height ?? 0,
      adapter: viewer.gpu.adapterName,
      ...Object.fromEntries(
        names.map((name) => [name, typeof settings[name] === 'string' ? settings[name] : Number(settings[name])]),
      ),
      textures,
      usedBytes,
      residentBytes,
      wantedBytes,
      viewBudgetBytes,
      fullBytes,
      heldBytes: memory.totalBytes,
      psnr: psnrs[index] ?? '',
    };
  });
  download('mipstream.csv', `${formatCsv([Object.keys(rows[0] ?? {}), ...rows.map(Object.values)])}\n`);
}
