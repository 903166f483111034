import type { StreamerConsole } from '../console/streamer-console.ts';
import { element } from './dom.ts';

const MAX_ENTRIES = 60;
const MAX_SUGGESTIONS = 14;

/** A prompt for the streamer's console, with history on the arrow keys and completion on Tab. */
export class ConsolePane {
  readonly input = element('input', {
    'aria-label': 'Console command',
    title: 'A command for the streamer. Type help for the list.',
    placeholder: 'help',
    autocomplete: 'off',
    spellcheck: 'false',
  });
  private readonly log = element('div', { class: 'scroll', role: 'log', tabindex: '0' });
  private readonly suggestions = element('p', { class: 'suggestions' }, 'Tab completes.');
  readonly root = element('div', { id: 'console' }, this.log, this.suggestions, this.input);
  private readonly history: string[] = [];
  private recalled = 0;

  constructor(private readonly commands: Pick<StreamerConsole, 'run' | 'complete'>) {
    this.input.addEventListener('keydown', (event) => this.handleKey(event));
    this.input.addEventListener('input', () => this.suggest());
  }

  /** Shows the start of the answers, which for a long one is what matters. */
  run(lines: readonly string[], verdict?: string): void {
    const { log } = this;
    const entries: HTMLElement[] = lines.map((line) =>
      element('pre', {}, element('b', {}, `> ${line}\n`), this.commands.run(line)),
    );
    if (verdict) entries.unshift(element('p', { class: 'verdict' }, verdict));
    log.append(...entries);
    while (log.children.length > MAX_ENTRIES) log.firstChild?.remove();
    // `scrollIntoView` would scroll the page too.
    log.scrollTop += entries[0].getBoundingClientRect().top - log.getBoundingClientRect().top;
  }

  private handleKey(event: KeyboardEvent): void {
    const { input, history } = this;
    if (event.key === 'Enter' && input.value.trim() !== '') {
      this.run([input.value]);
      this.recalled = history.push(input.value);
      input.value = '';
    } else if (event.key === 'ArrowUp' || event.key === 'ArrowDown') {
      this.recalled = Math.max(0, Math.min(history.length, this.recalled + (event.key === 'ArrowUp' ? -1 : 1)));
      input.value = history[this.recalled] ?? '';
    } else if (event.key === 'Tab' && !event.shiftKey) {
      const completed = commonStart(this.commands.complete(input.value));
      // With nothing to add, Tab moves the focus on, as it does everywhere.
      if (completed.length < input.value.length || completed === input.value) return;
      input.value = completed;
    } else return;
    event.preventDefault();
    this.suggest();
  }

  private suggest(): void {
    this.suggestions.textContent = this.commands.complete(this.input.value).slice(0, MAX_SUGGESTIONS).join(' · ');
  }
}

function commonStart([first = '', ...rest]: string[]): string {
  let length = 0;
  while (length < first.length && rest.every((line) => line[length]?.toLowerCase() === first[length].toLowerCase()))
    length++;
  return first.slice(0, length);
}
