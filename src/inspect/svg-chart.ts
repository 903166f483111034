const COLORS = ['#1f77b4', '#d95f02', '#1b9e77', '#7570b3', '#e7298a', '#666666'];
const [WIDTH, HEIGHT] = [760, 300];
const PLOT = { left: 64, right: WIDTH - 180, top: 36, bottom: HEIGHT - 44 };

export interface Chart {
  title: string;
  xLabel: string;
  yLabel: string;
  series: { name: string; points: (readonly [x: number, y: number])[] }[];
  /** Both axes are logarithmic, and points that are not positive are left out. */
  logarithmic?: boolean;
  /** The vertical axis starts just below the least value, and not at 0. */
  isZoomed?: boolean;
}

export function escapeMarkup(text: string | number): string {
  return String(text).replace(/[&<>"']/g, (character) => `&#${character.charCodeAt(0)};`);
}

interface Axis {
  ticks: number[];
  /** From 0 to 1. */
  place(value: number): number;
}

function axisFor(values: number[], logarithmic: boolean, isZoomed: boolean): Axis {
  const max = Math.max(...values, 1e-9);
  if (logarithmic) {
    const [low, high] = [Math.floor(Math.log10(Math.min(...values))), Math.ceil(Math.log10(max) + 1e-9)];
    return {
      ticks: Array.from({ length: high - low + 1 }, (_, index) => 10 ** (low + index)),
      place: (value) => (Math.log10(value) - low) / (high - low),
    };
  }
  const min = isZoomed ? Math.min(...values, max * (1 - 1e-4)) : 0;
  const decade = 10 ** Math.floor(Math.log10((max - min) / 5));
  const step = decade * ([1, 2, 5].find((multiple) => 6 * multiple * decade >= max - min) ?? 10);
  const first = Math.floor(min / step);
  const count = Math.ceil(max / step) - first;
  return {
    ticks: Array.from({ length: count + 1 }, (_, index) => (first + index) * step),
    place: (value) => (value / step - first) / count,
  };
}

/** A line chart that needs no script and no style sheet. */
export function lineChart({ title, xLabel, yLabel, series, logarithmic = false, isZoomed = false }: Chart): string {
  const lines = series.map(({ name, points }) => ({
    name,
    points: points.filter(([x, y]) => Number.isFinite(y) && (!logarithmic || (x > 0 && y > 0))),
  }));
  const [xAxis, yAxis] = [0, 1].map((axis) =>
    axisFor(
      lines.flatMap(({ points }) => points.map((point) => point[axis])),
      logarithmic,
      isZoomed && axis === 1,
    ),
  );
  const toX = (value: number): string => (PLOT.left + xAxis.place(value) * (PLOT.right - PLOT.left)).toFixed(1);
  const toY = (value: number): string => (PLOT.bottom - yAxis.place(value) * (PLOT.bottom - PLOT.top)).toFixed(1);
  const text = (x: string | number, y: string | number, content: string | number, attributes = ''): string =>
    `<text x="${x}" y="${y}" ${attributes}>${escapeMarkup(content)}</text>`;
  const label = (tick: number): number => Number(tick.toPrecision(6));

  return [
    `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 ${WIDTH} ${HEIGHT}" font-family="sans-serif" font-size="12">`,
    `<title>${escapeMarkup(title)}</title><rect width="100%" height="100%" fill="white"/>`,
    text(PLOT.left, 20, title, 'font-size="14" font-weight="bold"'),
    text((PLOT.left + PLOT.right) / 2, HEIGHT - 8, xLabel, 'text-anchor="middle"'),
    text(-(PLOT.top + PLOT.bottom) / 2, 16, yLabel, 'text-anchor="middle" transform="rotate(-90)"'),
    ...xAxis.ticks.map((tick) => text(toX(tick), PLOT.bottom + 16, label(tick), 'text-anchor="middle"')),
    ...yAxis.ticks.map(
      (tick) =>
        `<path d="M${PLOT.left} ${toY(tick)}H${PLOT.right}" stroke="#ddd"/>${text(PLOT.left - 6, toY(tick), label(tick), 'dy="4" text-anchor="end"')}`,
    ),
    ...lines.map(({ name, points }, index) => {
      const color = COLORS[index % COLORS.length];
      const dots =
        points.length <= 12
          ? points.map(([x, y]) => `<circle cx="${toX(x)}" cy="${toY(y)}" r="3" fill="${color}"/>`)
          : [];
      const line = `<polyline points="${points.map(([x, y]) => `${toX(x)},${toY(y)}`).join(' ')}" fill="none" stroke="${color}" stroke-width="2"/>`;
      return line + dots.join('') + text(PLOT.right + 14, PLOT.top + 10 + 18 * index, name, `fill="${color}"`);
    }),
    '</svg>',
  ].join('\n');
}
