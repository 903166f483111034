import type { Statistics } from 'mipstream';
import { memoryByKind } from '../../inspect/memory-text.ts';
import { formatBytes, MIB } from '../../model/bytes.ts';
import type { Settings } from '../settings.ts';
import { element } from './dom.ts';

const EXAMPLES = {
  three: 'three.js',
  'three-webgl': 'WebGL',
  babylon: 'Babylon.js',
  playcanvas: 'PlayCanvas',
  webgpu: 'WebGPU',
  plain: 'Own feedback',
  // React Three Fiber's package has no licence text to pass on, so no build may hold it.
  ...(import.meta.env.DEV && { react: 'React' }),
};

const ROWS = ['resident', 'wanted', 'budget', 'full', 'held'] as const;

/** The memory figures, as bars on one scale. */
export class Readout {
  private readonly headline = element('p', { class: 'headline' });
  private readonly rows = ROWS.map((name) => ({ name, bar: element('i', { class: name }), value: element('output') }));
  private readonly kinds = element('dl', { class: 'kinds', 'aria-label': 'All that is held, by kind' });
  readonly root = element(
    'section',
    { id: 'readout', class: 'card', 'aria-label': 'Texture memory' },
    element('h1', {}, 'mipstream'),
    this.headline,
    ...this.rows.map(({ name, bar, value }) =>
      element('div', { class: 'row' }, element('span', {}, name), element('b', {}, bar), value),
    ),
    this.kinds,
    element(
      'p',
      { class: 'hint' },
      'Drag and WASD to move. Click a surface, or drop a glTF. Examples:',
      ...Object.entries(EXAMPLES).flatMap(([folder, name]) => [
        ' ',
        element('a', { href: `examples/${folder}/index.html` }, name),
      ]),
    ),
  );

  update({ residentBytes, wantedBytes, fullBytes, textures, memory }: Statistics, { budget, mode }: Settings): void {
    const bytes = {
      resident: residentBytes,
      wanted: wantedBytes,
      budget: mode === 'full' ? 0 : budget * MIB,
      full: fullBytes,
      held: memory.totalBytes,
    };
    const scale = Math.max(1, ...Object.values(bytes));
    for (const { name, bar, value } of this.rows) {
      bar.style.width = `${(100 * bytes[name]) / scale}%`;
      value.textContent = name === 'budget' && mode === 'full' ? 'none' : formatBytes(bytes[name]);
    }
    this.kinds.replaceChildren(
      ...memoryByKind(memory).flatMap(([name, size]) => [element('dt', {}, name), element('dd', {}, size)]),
    );
    const share = fullBytes > 0 ? ` in ${((100 * residentBytes) / fullBytes).toFixed(1)}% of full size` : '';
    this.headline.textContent = `${textures} ${textures === 1 ? 'texture' : 'textures'}${share}`;
  }
}
