import { element, setText } from '../../inspector/dom.ts';
import { figuresOf } from '../../inspector/figures.ts';
import { formatBytes } from '../../model/bytes.ts';
import type { DemoActions } from '../demo-actions.ts';
import { meanSquaredDifference } from '../render/difference.ts';
import { SIDE_DEFAULTS, type SideSettings } from '../settings.ts';
import type { WipePane } from '../viewer/wipe-pane.ts';

const ERROR_HELP = 'How near this side is to the picture with every level, over the whole view. Higher is better.';

/** The wipe's handle, with each side's settings, memory and error. */
export class Wipe {
  private readonly slider = element('input', {
    type: 'range',
    min: '0',
    max: '1',
    step: '0.005',
    'aria-label': 'Wipe position',
    title: 'Drag it to see more of either side.',
  });
  private readonly sides = [0, 1].map(() => ({
    title: element('b'),
    memory: element('output'),
    error: element('output', { title: ERROR_HELP }),
  }));
  private readonly line = element('hr');
  private readonly labels = element(
    'div',
    {},
    ...this.sides.map((parts) => element('span', { class: 'card' }, ...Object.values(parts))),
  );
  readonly root = element('div', { id: 'wipe' }, this.line, this.labels, this.slider);
  /** The viewer's count of pictures when they were last compared. */
  private comparedAt = -1;
  private isComparing = false;

  constructor(private readonly actions: DemoActions) {
    this.slider.addEventListener('input', () => actions.configure({ wipe: this.slider.valueAsNumber }));
  }

  refresh(): void {
    const { panes, settings } = this.actions.viewer;
    this.root.hidden = panes.length < 2;
    this.slider.valueAsNumber = settings.wipe;
    this.line.style.left = `${100 * settings.wipe}%`;
    this.labels.style.gridTemplateColumns = [settings.wipe, 1 - settings.wipe]
      .map((share) => `minmax(min-content, ${1000 * share + 1}fr)`)
      .join(' ');
    if (panes.length < 2) return;
    for (const [index, { title }] of this.sides.entries()) setText(title, titleOf(panes[index], panes[1 - index]));
  }

  update(): void {
    const { panes, picturesDrawn } = this.actions.viewer;
    if (panes.length < 2) return;
    for (const [index, { memory }] of this.sides.entries())
      setText(memory, formatBytes(figuresOf(panes[index].streamer).usedBytes));
    if (this.isComparing || picturesDrawn === this.comparedAt) return;
    [this.isComparing, this.comparedAt] = [true, picturesDrawn];
    void this.measure().then((psnrs) => {
      this.isComparing = false;
      for (const [index, psnr] of psnrs.entries())
        setText(this.sides[index].error, Number.isFinite(psnr) ? `PSNR ${psnr.toFixed(1)} dB` : 'no error');
    });
  }

  /** The PSNR of each side against the picture with every level. Empty if there are no such pictures. */
  async measure(): Promise<number[]> {
    const { panes, gpu, recovery } = this.actions.viewer;
    const pictures = panes.flatMap(({ renderer }) => renderer.picture ?? []);
    if (panes.length < 2 || pictures.length < panes.length || recovery) return [];
    const psnrOf = async (picture: GPUTexture): Promise<number> =>
      10 * Math.log10(255 ** 2 / (await meanSquaredDifference(gpu.device, picture, pictures[pictures.length - 1])));
    // It fails only with the device, which the viewer deals with.
    return Promise.all(pictures.slice(0, 2).map(psnrOf)).catch(() => []);
  }
}

/** The settings in which one side differs from the other. */
function titleOf({ role, settings }: WipePane, other: WipePane): string {
  if (role === 'reference') return 'fully loaded';
  if (other.role === 'reference') return settings.mode;
  const names = (Object.keys(SIDE_DEFAULTS) as (keyof SideSettings)[]).filter(
    (name) => settings[name] !== other.settings[name],
  );
  const describe = (name: keyof SideSettings): string => {
    const value = settings[name];
    if (typeof value === 'boolean') return value ? name : `no ${name}`;
    return name === 'mode' ? settings.mode : `${name} ${value}`;
  };
  return names.map(describe).join(', ') || 'the same settings';
}
