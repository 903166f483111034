import { Dock, type DockHost } from './dock.ts';
import { element } from './dom.ts';
import { type Figures, figuresOf } from './figures.ts';
import styles from './inspector.css?inline';
import { type ColorKey, Legend } from './legend.ts';
import { Readout } from './readout.ts';
import type { FieldOf, Tuning } from './tuning.ts';

const REFRESH_MS = 250;
/** An app may listen for these on its window, and turn its camera. */
const POINTER_EVENTS = ['pointerdown', 'mousedown', 'touchstart', 'click', 'dblclick', 'contextmenu', 'wheel'];

export interface PanelsHost extends DockHost {
  readonly field: FieldOf<Tuning>;
  colorKey(): ColorKey | undefined;
  /** Called a few times a second while there is a streamer. */
  onUpdate?(): void;
}

/**
 * The readout and the dock, over the page. They are in a shadow tree, so no style passes in or out.
 * Children of `root` show above the readout, or between the panels with `slot="notices"`.
 */
export class Panels {
  readonly root = document.createElement('mipstream-inspector');
  readonly dock: Dock;
  private readonly readout: Readout;
  private readonly legend = new Legend();
  private readonly timer = setInterval(() => this.tick(), REFRESH_MS);

  constructor(private readonly host: PanelsHost) {
    this.dock = new Dock(host);
    this.readout = new Readout(host.field);
    const shadow = this.root.attachShadow({ mode: 'open' });
    // A content security policy that forbids style elements allows this.
    const sheet = new CSSStyleSheet();
    sheet.replaceSync(styles);
    shadow.adoptedStyleSheets = [sheet];
    const parts = [element('slot', {}, element('h1', {}, 'mipstream')), this.readout.root, this.legend.root];
    const card = element('section', { id: 'readout', class: 'card', 'aria-label': 'Texture memory' }, ...parts);
    shadow.append(element('div', { id: 'layout' }, card, element('slot', { name: 'notices' }), this.dock.root));
    for (const type of POINTER_EVENTS)
      shadow.addEventListener(type, (event) => event.stopPropagation(), { passive: true });
    for (const type of ['keydown', 'keypress'])
      shadow.addEventListener(type, (event) => usesKey(event as KeyboardEvent) && event.stopPropagation());
  }

  /** Shows a change of the settings at once. Returns the figures that it shows, if there is a streamer. */
  refresh(): Figures | undefined {
    const streamer = this.host.streamer();
    this.dock.refresh();
    this.legend.show(this.host.colorKey());
    if (!streamer) return undefined;
    const figures = figuresOf(streamer);
    this.readout.update(streamer, figures);
    this.dock.update(streamer, figures);
    return figures;
  }

  dispose(): void {
    clearInterval(this.timer);
    this.root.remove();
  }

  private tick(): void {
    const figures = this.refresh();
    if (!figures) return;
    this.dock.sample(figures);
    this.host.onUpdate?.();
  }
}

/** Any other key is the page's, also while a control has the focus. So is the release of every key. */
function usesKey({ target, key }: KeyboardEvent): boolean {
  const { type } = target as HTMLInputElement;
  if (type === 'range') return /^(Arrow|Page|Home|End)/.test(key);
  if (type === 'button' || type === 'checkbox') return key === 'Enter' || key === ' ';
  return type !== undefined && key !== 'Escape';
}
