import { formatBytes, MIB } from '../model/bytes.ts';
import { element, setText } from './dom.ts';
import type { Figures } from './figures.ts';
import { LEVELS } from './legend.ts';

const SAMPLES = 120;
const SVG = 'http://www.w3.org/2000/svg';
const LABEL_PIXELS = 12;

/** Lines over the last half minute, on one scale from zero. Each has its label where it ends. */
class LineChart {
  readonly root: HTMLElement;
  private readonly labels = element('div', { class: 'labels' });
  private readonly series: { name: string; values: number[]; line: SVGElement; label: HTMLElement }[];

  /** @param names Each line's label, by its class. */
  constructor(
    title: string,
    names: Record<string, string>,
    private readonly format: (value: number) => string,
  ) {
    const plot = document.createElementNS(SVG, 'svg');
    plot.setAttribute('viewBox', `0 0 ${SAMPLES - 1} 100`);
    plot.setAttribute('preserveAspectRatio', 'none');
    this.series = Object.entries(names).map(([kind, name]) => {
      const line = plot.appendChild(document.createElementNS(SVG, 'polyline'));
      line.setAttribute('class', kind);
      return { name, values: [], line, label: this.labels.appendChild(element('span', { class: kind })) };
    });
    this.root = element(
      'figure',
      {},
      element('figcaption', {}, title),
      element('div', { class: 'plot' }, plot, this.labels),
    );
  }

  /** A value that is not finite has no line. */
  add(latest: readonly number[]): void {
    for (const [index, { values }] of this.series.entries()) if (values.push(latest[index]) > SAMPLES) values.shift();
    const top = Math.max(1024, ...this.series.flatMap(({ values }) => values.filter(Number.isFinite)));
    for (const [index, { name, values, line, label }] of this.series.entries()) {
      const points = values.flatMap((value, at) =>
        Number.isFinite(value) ? `${SAMPLES - values.length + at},${(100 - (100 * value) / top).toFixed(1)}` : [],
      );
      line.setAttribute('points', points.join(' '));
      label.hidden = !Number.isFinite(latest[index]);
      setText(label, `${name} ${this.format(latest[index])}`);
    }
    this.placeLabels(latest.map((value) => value / top));
  }

  /** Where lines are closer than their labels are high, the labels stack in the order of the lines. */
  private placeLabels(heights: readonly number[]): void {
    const rising = this.series
      .map(({ label }, index) => ({ label, height: heights[index] }))
      .filter(({ height }) => Number.isFinite(height))
      .sort((a, b) => a.height - b.height);
    // In CSS, since a chart in a closed tab has no height to measure.
    let least = '0px';
    for (const [at, { label, height }] of rising.entries()) {
      const place = `min(max(${(100 * height).toFixed(1)}%, ${least}), 100% - ${LABEL_PIXELS * (rising.length - 1 - at)}px)`;
      label.style.bottom = `calc(${place} - ${LABEL_PIXELS / 2}px)`;
      least = `${place} + ${LABEL_PIXELS}px`;
    }
  }
}

/** Memory and bandwidth over time, and how many textures are at each level. */
export class Charts {
  private readonly memory = new LineChart('Memory', { budget: 'budget', needed: 'needs', used: 'in use' }, formatBytes);
  private readonly bandwidth = new LineChart('Loading', { used: '' }, (bytes) => `${formatBytes(bytes)}/s`);
  private readonly bars = LEVELS.map(([label, color]) => {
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
      element('figcaption', {}, 'Textures by level'),
      element('div', { class: 'histogram' }, ...this.bars.map(({ root }) => root)),
    ),
  );

  update({ statistics, usedBytes, neededMib }: Figures): void {
    const { workingBudgetBytes, bytesPerSecond, texturesAtLevel } = statistics;
    this.memory.add([workingBudgetBytes, neededMib * MIB, usedBytes]);
    this.bandwidth.add([bytesPerSecond]);
    const last = this.bars.length - 1;
    const counts = [...texturesAtLevel.slice(0, last), texturesAtLevel.slice(last).reduce((sum, count) => sum + count)];
    for (const [level, { count, bar }] of this.bars.entries()) {
      setText(count, String(counts[level]));
      bar.style.height = `${(50 * counts[level]) / Math.max(1, ...counts)}%`;
    }
  }
}
