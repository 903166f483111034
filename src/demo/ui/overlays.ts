import type { DemoActions } from '../demo-actions.ts';
import { DEBUG_VIEWS, type DebugView } from '../render/debug-views.ts';
import { element } from './dom.ts';

const SIDES = { full: ['streamed', 'fully loaded'], fade: ['fade on', 'fade off'] };

/** What lies over the picture to explain it: the debug view's legend, and the wipe's handle. */
export class Overlays {
  readonly legend = element('section', { id: 'legend', 'aria-label': 'Legend' });
  private readonly slider = element('input', {
    type: 'range',
    min: '0',
    max: '1',
    step: '0.005',
    'aria-label': 'Wipe position',
  });
  private readonly line = element('div');
  readonly wipe = element('div', { id: 'wipe' }, this.line, this.slider);

  constructor(private readonly actions: DemoActions) {
    this.slider.addEventListener('input', () => actions.configure({ wipe: this.slider.valueAsNumber }));
  }

  refresh(): void {
    const { view, compare, wipe } = this.actions.viewer.settings;
    const debugView: DebugView | undefined = DEBUG_VIEWS[view];
    const swatches = (debugView?.legend ?? []).map(([label, color]) => {
      const swatch = element('i');
      swatch.style.background = color;
      return element('span', {}, swatch, label);
    });
    this.legend.hidden = !debugView;
    this.legend.replaceChildren(element('b', {}, debugView?.title ?? ''), ...swatches);

    this.wipe.hidden = compare === 'off';
    this.slider.valueAsNumber = wipe;
    this.line.style.left = `${100 * wipe}%`;
    if (compare !== 'off')
      this.line.replaceChildren(...SIDES[compare].map((label) => element('span', { class: 'card' }, label)));
  }
}
