import { DEBUG_VIEWS, type DebugView } from '../render/debug-views.ts';
import type { Settings } from '../settings.ts';
import { element } from './dom.ts';

/** What the colours of a debug view mean. */
export class Legend {
  readonly root = element('section', { id: 'legend', 'aria-label': 'Legend' });

  constructor(private readonly settings: Readonly<Settings>) {}

  refresh(): void {
    const debugView: DebugView | undefined = DEBUG_VIEWS[this.settings.view];
    const swatches = (debugView?.legend ?? []).map(([label, color]) => {
      const swatch = element('i');
      swatch.style.background = color;
      return element('span', {}, swatch, label);
    });
    this.root.hidden = !debugView;
    this.root.replaceChildren(element('b', {}, debugView?.title ?? ''), ...swatches);
  }
}
