import type { Diagnostics } from 'mipstream';
import { button, element } from './dom.ts';

const MAX_LISTED = 40;

/** What is blurred now, and what is set up badly. */
export class Findings {
  readonly root = element('div', { id: 'diagnostics' });
  private shown = '';

  constructor(private readonly investigate: (name: string) => void) {}

  update({ blurred, misconfigured }: Diagnostics): void {
    // Unsampled top levels are common and mild, so they come last.
    const byWeight = misconfigured.toSorted(
      (a, b) => Number(a.kind === 'top-levels-unsampled') - Number(b.kind === 'top-levels-unsampled'),
    );
    const lists = {
      'Blurred now': blurred.map(({ name, pixels, missingLevels, reason }) => [
        name,
        `${reason}: ${missingLevels} short over ${pixels.toLocaleString('en')} pixels`,
      ]),
      Misconfigured: byWeight.map(({ name, message }) => [name, message]),
    };
    // Rebuilding would take the focus away from someone who is tabbing through the list.
    if (JSON.stringify(lists) === this.shown || this.root.querySelector(':focus-visible')) return;
    this.shown = JSON.stringify(lists);
    const scrolled = [...this.root.children].map((section) => section.scrollTop);
    this.root.replaceChildren(
      ...Object.entries(lists).map(([title, items]) =>
        element(
          'section',
          { class: 'scroll' },
          element('b', {}, `${title}: ${items.length || 'nothing'}`),
          ...items.slice(0, MAX_LISTED).map(([name, text]) =>
            element(
              'p',
              {},
              button(name, () => this.investigate(name)),
              ` ${text}`,
            ),
          ),
        ),
      ),
    );
    for (const [index, top] of scrolled.entries()) this.root.children[index].scrollTop = top;
  }
}
