import type { Notice } from 'mipstream';
import { button, element } from '../../inspector/dom.ts';

const SECONDS_SHOWN = { info: 5, warning: 15 };

/** Notices and loading progress. Everything also goes to the browser's console; with `gui=0`, only there. */
export class Messages {
  private readonly list = element('div', { id: 'messages', role: 'log' });
  private readonly bar = element('progress');
  private readonly label = element('span');
  private readonly progressBox = element('label', { id: 'progress', class: 'card', hidden: '' }, this.label, this.bar);
  /** For the interface to put on the page. */
  readonly root = element('div', { id: 'notices', slot: 'notices' }, this.progressBox, this.list);

  readonly show = ({ severity, message }: Notice): void => {
    console[severity === 'warning' ? 'warn' : severity](message);
    const item = element('div', { class: `card message ${severity}` }, element('span', {}, message));
    item.append(button('×', () => item.remove(), { 'aria-label': 'Dismiss' }));
    // A slider that is dragged gives the same notice with many sizes.
    const gistOf = ({ textContent }: Element): string => textContent.replace(/[\d.]+ ([KMG]iB|pixels)/g, '');
    for (const earlier of [...this.list.children]) if (gistOf(earlier) === gistOf(item)) earlier.remove();
    this.list.append(item);
    if (severity !== 'error') setTimeout(() => item.remove(), 1000 * SECONDS_SHOWN[severity]);
  };

  readonly showError = (error: unknown): void => {
    this.show({ severity: 'error', message: error instanceof Error ? error.message : String(error) });
  };

  readonly progress = (label: string, fraction: number | undefined): void => {
    this.progressBox.hidden = fraction === undefined;
    this.label.textContent = label;
    if (fraction) this.bar.value = fraction;
    else this.bar.removeAttribute('value');
  };

  /** Without a picture, an error is all that the page has to show, even with `gui=0`. */
  showFatal(title: string, error: unknown, ...more: Node[]): void {
    const message = error instanceof Error ? error.message : String(error);
    console.error(message);
    document.body.append(
      element(
        'div',
        { id: 'fatal', class: 'card', role: 'alert' },
        element('h1', {}, title),
        element('p', {}, message),
        ...more,
      ),
    );
  }

  clear(): void {
    this.list.replaceChildren();
    document.getElementById('fatal')?.remove();
  }
}
