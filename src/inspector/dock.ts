import type { TextureStreamer } from 'mipstream';
import type { StreamerConsole } from '../console/streamer-console.ts';
import { verdictOn } from './advice.ts';
import { Charts } from './charts.ts';
import { ConsolePane } from './console-pane.ts';
import type { Control, Field } from './controls.ts';
import { button, element, setText } from './dom.ts';
import { type Figures, figuresOf } from './figures.ts';
import { Findings } from './findings.ts';
import { TextureTable } from './texture-table.ts';

const TAB_HELP = {
  controls: 'Every setting.',
  charts: 'Memory and loading over the last half minute.',
  textures: 'The levels of each texture.',
  diagnostics: 'What is blurred and why, and what is outside the budget.',
  console: 'Text commands, and the report on a texture.',
};
type OpenTab = keyof typeof TAB_HELP;
export type Tab = OpenTab | 'none';

export interface DockHost {
  readonly tab: Field<Tab>;
  /** The groups of the tab `controls`. */
  readonly controls: readonly Control[];
  readonly commands: Pick<StreamerConsole, 'run' | 'complete'>;
  streamer(): TextureStreamer | undefined;
  status(figures: Figures): string;
}

/** The tabs along the bottom of the window. A click on the open tab closes it. */
export class Dock {
  readonly root: HTMLElement;
  private readonly charts = new Charts();
  private readonly table = new TextureTable((name) => this.investigate([name]));
  private readonly findings = new Findings((name) => this.investigate([name]));
  private readonly console: ConsolePane;
  private readonly status = element('span', { class: 'status' });
  private readonly tabs: { name: OpenTab; pane: HTMLElement; button: HTMLButtonElement }[];

  constructor(private readonly host: DockHost) {
    this.console = new ConsolePane(host.commands);
    const panes: Record<OpenTab, HTMLElement> = {
      controls: paneOf(host.controls),
      charts: this.charts.root,
      textures: this.table.root,
      diagnostics: this.findings.root,
      console: this.console.root,
    };
    this.tabs = (Object.entries(panes) as [OpenTab, HTMLElement][]).map(([name, pane]) => {
      const attributes = { 'aria-controls': pane.id, title: TAB_HELP[name] };
      return { name, pane, button: button(name, () => this.toggle(name), attributes) };
    });
    const bar = element('nav', {}, ...this.tabs.map((tab) => tab.button), this.status);
    this.root = element(
      'section',
      { id: 'dock', class: 'card', 'aria-label': 'Inspector' },
      ...Object.values(panes),
      bar,
    );
  }

  /** Says why the most blurred of these textures is so, and then gives the report on each. */
  investigate(names: readonly string[]): void {
    const streamer = this.host.streamer();
    if (!streamer) return;
    this.host.tab.set('console');
    this.console.run(
      names.map((name) => `InvestigateTexture "${name}"`),
      verdictOn(names, streamer, figuresOf(streamer)),
    );
  }

  toggle(name: OpenTab): void {
    const opens = this.host.tab.get() !== name;
    this.host.tab.set(opens ? name : 'none');
    if (opens && name === 'console') this.console.input.focus();
  }

  /** Shows the settings as they are. */
  refresh(): void {
    for (const { name, pane, button } of this.tabs) {
      pane.hidden = name !== this.host.tab.get();
      button.ariaExpanded = String(!pane.hidden);
    }
    for (const control of this.host.controls) control.refresh();
  }

  update(streamer: TextureStreamer, figures: Figures): void {
    if (!this.table.root.hidden) this.table.update(streamer.textures);
    if (!this.findings.root.hidden) this.findings.update(streamer, figures);
    setText(this.status, this.host.status(figures));
  }

  /** Call it at even intervals. */
  sample(figures: Figures): void {
    this.charts.update(figures);
  }
}

/** A finger has no tooltips, so the last line repeats that of the control in use. */
function paneOf(groups: readonly Control[]): HTMLElement {
  const help = element('p', { class: 'help' }, 'Point at a control, or touch it, to read what it does.');
  const list = element('div', { class: 'columns' }, ...groups.map(({ root }) => root));
  for (const type of ['pointerover', 'focusin'])
    list.addEventListener(type, ({ target }) =>
      setText(help, (target as Element).closest<HTMLElement>('[title]')?.title ?? help.textContent),
    );
  return element('div', { id: 'controls' }, list, help);
}
