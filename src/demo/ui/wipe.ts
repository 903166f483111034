import { formatBytes } from '../../model/bytes.ts';
import type { DemoActions } from '../demo-actions.ts';
import { meanSquaredDifference } from '../render/difference.ts';
import { element } from './dom.ts';

const SIDES = { full: ['streamed', 'fully loaded'], fade: ['fade on', 'fade off'] };

/** The wipe's handle, with each side's memory and how far the two pictures differ. */
export class Wipe {
  private readonly slider = element('input', {
    type: 'range',
    min: '0',
    max: '1',
    step: '0.005',
    'aria-label': 'Wipe position',
  });
  private readonly sides = [0, 1].map(() => ({
    title: element('b'),
    memory: element('output'),
    difference: element('output'),
  }));
  private readonly line = element(
    'div',
    {},
    ...this.sides.map((parts) => element('span', { class: 'card' }, ...Object.values(parts))),
  );
  readonly root = element('div', { id: 'wipe' }, this.line, this.slider);
  /** The viewer's count of pictures when they were last compared. */
  private comparedAt = -1;
  private isComparing = false;

  constructor(private readonly actions: DemoActions) {
    this.slider.addEventListener('input', () => actions.configure({ wipe: this.slider.valueAsNumber }));
  }

  refresh(): void {
    const { compare, wipe } = this.actions.viewer.settings;
    this.root.hidden = compare === 'off';
    this.slider.valueAsNumber = wipe;
    this.line.style.left = `${100 * wipe}%`;
    if (compare === 'off') return;
    for (const [index, { title }] of this.sides.entries()) title.textContent = SIDES[compare][index];
  }

  update(): void {
    const { panes } = this.actions.viewer;
    if (panes.length < 2) return;
    for (const [index, { streamer }] of panes.entries())
      this.sides[index].memory.textContent = formatBytes(streamer.statistics().residentBytes);
    // It fails only with the device, which the viewer deals with.
    if (!this.isComparing) this.compare().catch(() => {});
  }

  private async compare(): Promise<void> {
    const { panes, gpu, picturesDrawn, recovery } = this.actions.viewer;
    const [left, right] = panes.map(({ renderer }) => renderer.picture);
    if (!left || !right || recovery || picturesDrawn === this.comparedAt) return;
    this.comparedAt = picturesDrawn;
    this.isComparing = true;
    const squared = await meanSquaredDifference(gpu.device, left, right).finally(() => {
      this.isComparing = false;
    });
    const figures = [
      `PSNR ${(10 * Math.log10(255 ** 2 / squared)).toFixed(1)} dB`,
      `differs by ${Math.sqrt(squared).toFixed(2)}/255`,
    ];
    for (const [index, { difference }] of this.sides.entries())
      difference.textContent = squared === 0 ? 'identical' : figures[index];
  }
}
