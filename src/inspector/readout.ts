import type { TextureStreamer } from 'mipstream';
import { formatBytes, MIB } from '../model/bytes.ts';
import { shortageOf } from './advice.ts';
import type { Control } from './controls.ts';
import { button, element, setText } from './dom.ts';
import type { Figures } from './figures.ts';
import { budgetControl, type FieldOf, type Tuning } from './tuning.ts';

const FIGURES = [
  [
    'used',
    'In use',
    'The GPU memory of the levels that are in view or loaded ahead. Levels that only stay as a cache are not counted.',
  ],
  ['needed', 'View needs', 'The budget in which this view is sharp, with the room for a texture to grow.'],
  ['full', 'Fully loaded', 'What the same textures take with every level, as without streaming.'],
];

/** Three figures, the budget, and a sentence on how the two stand. */
export class Readout {
  readonly root: HTMLElement;
  private readonly values = FIGURES.map(() => element('dd'));
  private readonly budget: Control;
  private readonly state = element('span');
  private readonly fit: HTMLButtonElement;
  private neededMib = 0;

  constructor(field: FieldOf<Tuning>) {
    this.budget = budgetControl(field);
    this.fit = button('', () => field('budget').set(this.neededMib), {
      id: 'fit',
      class: 'action',
      title: 'Sets the budget to what this view needs.',
    });
    const figures = FIGURES.map(([name, label, title], at) =>
      element('div', { class: name, title }, this.values[at], element('dt', {}, label)),
    );
    this.root = element(
      'div',
      { id: 'figures' },
      element('dl', {}, ...figures),
      this.budget.root,
      element('p', { class: 'state' }, this.state, this.fit),
    );
    this.root.hidden = true;
  }

  update(streamer: TextureStreamer, figures: Figures): void {
    const { statistics, usedBytes, neededMib, isBudgetShort } = figures;
    this.root.hidden = false;
    this.neededMib = neededMib;
    this.budget.refresh();
    const texts = [
      formatBytes(usedBytes),
      neededMib < 1024 ? `${neededMib} MiB` : formatBytes(neededMib * MIB),
      formatBytes(statistics.fullBytes),
    ];
    for (const [at, text] of texts.entries()) setText(this.values[at], text);
    this.state.className = isBudgetShort ? 'short' : '';
    setText(this.state, stateOf(streamer, figures));
    setText(this.fit, `Set ${neededMib} MiB`);
    this.fit.hidden = streamer.settings.mode === 'full' || statistics.textures === 0;
  }
}

function stateOf(streamer: TextureStreamer, figures: Figures): string {
  const { residentBytes, unstreamedBytes = 0, textures, requests } = figures.statistics;
  const cachedBytes = residentBytes - figures.usedBytes;
  const outside = unstreamedBytes >= MIB ? ` ${formatBytes(unstreamedBytes)} of maps are outside the budget.` : '';
  if (textures === 0) return `No texture streams yet.${outside}`;
  if (streamer.settings.mode === 'full') return `Every level loads, whatever the budget.${outside}`;
  if (figures.isBudgetShort) return `Blurred, since ${shortageOf(streamer, figures)}.${outside}`;
  if (requests.queued + requests.loading > 0) return `Loading.${outside}`;
  const extras = [
    [figures.aheadBytes, 'is loaded ahead'],
    [cachedBytes, 'more is cached'],
  ] as const;
  const parts = extras.flatMap(([bytes, words]) => (bytes >= MIB / 10 ? ` ${formatBytes(bytes)} ${words}.` : []));
  return `The view fits.${parts.join('')}${outside}`;
}
