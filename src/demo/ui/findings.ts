import type { Diagnostics } from 'mipstream';
import { button, element } from './dom.ts';

const MAX_LISTED = 40;

/** What is blurred now, what the tolerance leaves out, and what is set up badly. */
export class Findings {
  readonly root = element('div', { id: 'diagnostics' });
  private shown = '';

  constructor(private readonly investigate: (name: string) => void) {}

  update({ blurred, misconfigured }: Diagnostics): void {
    const lines = (isTolerated: boolean): string[][] =>
      blurred
        .filter(({ reason }) => (reason === 'tolerance') === isTolerated)
        .map(({ name, pixels, missingLevels, reason }) => [
          name,
          `${reason}: ${missingLevels} short over ${pixels.toLocaleString('en')} pixels`,
        ]);
    const lists = {
      'Blurred now': lines(false),
      ...(lines(true).length > 0 && { 'Left out, too faint to see': lines(true) }),
      Misconfigured: misconfigured.map(({ name, message }) => [name, message]),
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
    for (const [index, top] of scrolled.entries()) this.root.children[index]?.scrollTo({ top });
  }
}
