import type { Diagnostics, TextureStreamer } from 'mipstream';
import { memoryByKind } from '../inspect/memory-text.ts';
import { formatBytes } from '../model/bytes.ts';
import type { UnstreamedTexture } from '../tap/views/census.ts';
import { adviceOn } from './advice.ts';
import { button, element } from './dom.ts';
import type { Figures } from './figures.ts';

const MAX_LISTED = 40;
const ESCAPES: Record<UnstreamedTexture['reason'], string> = {
  image: 'an image, which would stream with the option adopt',
  declined: 'an image that adopt has left to the engine',
  changing: 'a canvas, a video, or another that keeps changing',
  data: 'filled from an array',
  hdr: 'in floats, such as an environment',
  table: 'a small table',
  target: 'a render target',
};

interface List {
  title: string;
  lines: (readonly [name: string, text: string])[];
  /** Its names are those of streamed textures. */
  canInvestigate?: boolean;
}

/** What is blurred and why, what is set up badly, what is outside the budget, and what else mipstream holds. */
export class Findings {
  readonly root = element('div', { id: 'diagnostics', class: 'columns', tabindex: '0' });
  private shown = '';

  constructor(private readonly investigate: (name: string) => void) {}

  update(streamer: TextureStreamer, figures: Figures): void {
    const lists = listsFor(streamer, figures);
    // Rebuilding would take the focus away from someone who is tabbing through the list, or pressing a name.
    if (JSON.stringify(lists) === this.shown || this.root.querySelector(':focus-visible, :active')) return;
    this.shown = JSON.stringify(lists);
    const { scrollTop } = this.root;
    this.root.replaceChildren(...lists.map((list) => this.sectionOf(list)));
    this.root.scrollTop = scrollTop;
  }

  private sectionOf({ title, lines, canInvestigate }: List): HTMLElement {
    const nameOf = (name: string): Node | string =>
      canInvestigate ? button(name, () => this.investigate(name)) : name;
    return element(
      'section',
      {},
      element('b', {}, title),
      ...lines.slice(0, MAX_LISTED).map(([name, text]) => element('p', {}, nameOf(name), text)),
      lines.length > MAX_LISTED ? `and ${lines.length - MAX_LISTED} more` : '',
    );
  }
}

function listsFor(streamer: TextureStreamer, figures: Figures): List[] {
  const diagnostics: Diagnostics & { unstreamed?: UnstreamedTexture[] } = streamer.diagnostics();
  const { blurred, stalled, misconfigured, unstreamed } = diagnostics;
  const { memory } = figures.statistics;
  const ofTextures = (title: string, lines: List['lines']): List => ({
    title: `${title}: ${lines.length || 'nothing'}`,
    lines,
    canInvestigate: true,
  });
  const outside = (textures: UnstreamedTexture[]): List => ({
    title: `Outside the budget: ${formatBytes(textures.reduce((sum, { bytes }) => sum + bytes, 0))}`,
    lines: textures.map(({ name, bytes, reason }) => [name, `, ${formatBytes(bytes)}: ${ESCAPES[reason]}`]),
  });
  return [
    ofTextures(
      'Blurred now',
      blurred.map((blur) => [blur.name, ` ${adviceOn(blur, streamer, figures)}`]),
    ),
    ofTextures('Needs attention', [
      ...stalled.map(({ name, waitsFor }) => [name, ` has stalled: it waits for ${waitsFor}`] as const),
      ...misconfigured.map(({ name, message }) => [name, `: ${message}`] as const),
    ]),
    ...(unstreamed ? [outside(unstreamed)] : []),
    {
      title: `All that mipstream holds: ${formatBytes(memory.totalBytes)}`,
      lines: memoryByKind(memory).map(([kind, size]) => [kind, ` ${size}`]),
    },
  ];
}
