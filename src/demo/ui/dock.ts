import type { Statistics, TextureStreamer } from 'mipstream';
import type { DemoActions } from '../demo-actions.ts';
import type { Settings } from '../settings.ts';
import { Charts } from './charts.ts';
import { ConsolePane } from './console-pane.ts';
import { button, element } from './dom.ts';
import { Findings } from './findings.ts';
import { TextureTable } from './texture-table.ts';

type Tab = Exclude<Settings['tab'], 'none'>;

/** The inspector along the bottom of the window. A click on the open tab closes it. */
export class Dock {
  readonly root: HTMLElement;
  private readonly charts = new Charts();
  private readonly table = new TextureTable((name) => this.investigate([name]));
  private readonly findings = new Findings((name) => this.investigate([name]));
  private readonly console: ConsolePane;
  private readonly status = element('span', { class: 'status' });
  private readonly tabs: { name: Tab; pane: HTMLElement; button: HTMLButtonElement }[];

  constructor(private readonly actions: DemoActions) {
    this.console = new ConsolePane(actions);
    const panes = {
      charts: this.charts.root,
      textures: this.table.root,
      diagnostics: this.findings.root,
      console: this.console.root,
    };
    this.tabs = (Object.entries(panes) as [Tab, HTMLElement][]).map(([name, pane]) => {
      return { name, pane, button: button(name, () => this.toggle(name), { 'aria-controls': pane.id }) };
    });
    const bar = element('nav', {}, ...this.tabs.map((tab) => tab.button), this.status);
    this.root = element(
      'section',
      { id: 'dock', class: 'card', 'aria-label': 'Inspector' },
      ...Object.values(panes),
      bar,
    );
    addEventListener('keydown', (event) => {
      const isTyping = event.target instanceof HTMLInputElement && event.target !== this.console.input;
      if (event.key === 'Escape') document.getElementById('scene')?.focus();
      if (event.key !== '`' || isTyping) return;
      event.preventDefault();
      this.toggle('console');
    });
  }

  investigate(names: readonly string[]): void {
    this.actions.configure({ tab: 'console' });
    this.console.run(...names.map((name) => `InvestigateTexture "${name}"`));
  }

  refresh(): void {
    for (const { name, pane, button } of this.tabs) {
      pane.hidden = name !== this.actions.viewer.settings.tab;
      button.ariaExpanded = String(!pane.hidden);
    }
    if (this.actions.viewer.streamer) this.updateOpenTab(this.actions.viewer.streamer);
  }

  update(streamer: TextureStreamer, stats: Statistics): void {
    const { viewer, scheduler } = this.actions;
    this.charts.update(stats);
    this.updateOpenTab(streamer);
    const times = `frame ${scheduler.frameMs.toFixed(0)} ms · update ${stats.updateMs.toFixed(1)} ms`;
    this.status.textContent = `${viewer.settings.freeze ? 'frozen' : `${stats.texturesStreaming} streaming`} · ${times} · ${viewer.gpu.adapterName}`;
  }

  private updateOpenTab(streamer: TextureStreamer): void {
    if (!this.table.root.hidden) this.table.update(streamer.textures);
    if (!this.findings.root.hidden) this.findings.update(streamer.diagnostics());
  }

  private toggle(name: Tab): void {
    const opens = this.actions.viewer.settings.tab !== name;
    this.actions.configure({ tab: opens ? name : 'none' });
    if (opens && name === 'console') this.console.input.focus();
  }
}
