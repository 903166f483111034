import type { Statistics } from 'mipstream';
import { formatBytes } from '../../model/bytes.ts';
import { DEBUG_VIEWS } from '../render/debug-views.ts';
import { element } from './dom.ts';

const SAMPLES = 120;
const SVG = 'http://www.w3.org/2000/svg';

/** Lines over the last half minute, on one scale from zero. */
class LineChart {
  readonly root: HTMLElement;
  private readonly scale = element('span', { class: 'scale' });
  private readonly series: { name: string; values: number[]; line: SVGElement; key: HTMLElement }[];

  constructor(
    title: string,
    names: readonly string[],
    private readonly format: (value: number) => string,
  ) {
    const plot = document.createElementNS(SVG, 'svg');
    plot.setAttribute('viewBox', `0 0 ${SAMPLES - 1} 100`);
    plot.setAttribute('preserveAspectRatio', 'none');
    this.series = names.map((name) => {
      const line = plot.appendChild(document.createElementNS(SVG, 'polyline'));
      line.setAttribute('class', name);
      return { name, values: [], line, key: element('span', { class: `key ${name}` }) };
    });
    const caption = element('figcaption', {}, element('b', {}, title), ...this.series.map(({ key }) => key));
    this.root = element('figure', {}, caption, element('div', { class: 'plot' }, plot, this.scale));
  }

  add(latest: readonly number[]): void {
    for (const [index, { values }] of this.series.entries()) {
      if (values.push(Number.isFinite(latest[index]) ? latest[index] : 0) > SAMPLES) values.shift();
    }
    const top = 1.35 * Math.max(1024, ...this.series.flatMap(({ values }) => values));
    this.scale.textContent = this.format(top);
    for (const [index, { name, values, line, key }] of this.series.entries()) {
      line.setAttribute(
        'points',
        values.map((value, at) => `${SAMPLES - values.length + at},${(99 - (99 * value) / top).toFixed(1)}`).join(' '),
      );
      key.textContent = `${name} ${Number.isFinite(latest[index]) ? this.format(latest[index]) : 'none'}`;
    }
  }
}

/** Memory and bandwidth over time, and how many textures are at each level. */
export class Charts {
  private readonly memory = new LineChart('Memory', ['budget', 'wanted', 'resident'], formatBytes);
  private readonly bandwidth = new LineChart('Bandwidth', ['loaded'], (bytes) => `${formatBytes(bytes)}/s`);
  private readonly bars = DEBUG_VIEWS.resident.legend.map(([label, color]) => {
    const [count, bar] = [element('output'), element('i')];
    bar.style.background = color;
    return { count, bar, root: element('div', {}, count, bar, element('span', {}, label)) };
  });
  readonly root = element(
    'div',
    { id: 'charts' },
    this.memory.root,
    this.bandwidth.root,
    element(
      'figure',
      {},
      element('figcaption', {}, element('b', {}, 'Textures by level')),
      element('div', { class: 'histogram' }, ...this.bars.map(({ root }) => root)),
    ),
  );

  update({ workingBudgetBytes, wantedBytes, residentBytes, bytesPerSecond, texturesAtLevel }: Statistics): void {
    this.memory.add([workingBudgetBytes, wantedBytes, residentBytes]);
    this.bandwidth.add([bytesPerSecond]);
    const last = this.bars.length - 1;
    const counts = [...texturesAtLevel.slice(0, last), texturesAtLevel.slice(last).reduce((sum, count) => sum + count)];
    for (const [level, { count, bar }] of this.bars.entries()) {
      count.textContent = String(counts[level]);
      bar.style.height = `${(60 * counts[level]) / Math.max(1, ...counts)}%`;
    }
  }
}
