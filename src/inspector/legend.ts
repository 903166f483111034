import { element } from './dom.ts';

/** What some colours mean. */
export interface ColorKey {
  title: string;
  /** From the value 0 up. The last one stands for all that are larger. */
  legend: [label: string, color: string][];
}

const LEVEL_COLORS = ['#f5e663', '#7fd66b', '#2bb5a0', '#3583c9', '#5c54b8', '#8a3f8f', '#5b2a4a'];
export const LEVELS: ColorKey['legend'] = LEVEL_COLORS.map((color, level) => [level < 6 ? `${level}` : '6+', color]);

export class Legend {
  readonly root = element('section', { id: 'legend', 'aria-label': 'Legend', hidden: '' });
  private shown: ColorKey | undefined;

  show(key: ColorKey | undefined): void {
    if (key === this.shown) return;
    this.shown = key;
    const swatches = (key?.legend ?? []).map(([label, color]) => {
      const swatch = element('i');
      swatch.style.background = color;
      return element('span', {}, swatch, label);
    });
    this.root.hidden = !key;
    this.root.replaceChildren(element('b', {}, key?.title ?? ''), ...swatches);
  }
}
