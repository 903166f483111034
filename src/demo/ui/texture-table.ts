import type { StreamedTexture } from 'mipstream';
import { formatBytes } from '../../model/bytes.ts';
import { button, element } from './dom.ts';

/** More rows than this would cost frames; the filter finds the rest. */
const MAX_ROWS = 500;

interface Column {
  title: string;
  value(texture: StreamedTexture): string | number;
  text?(texture: StreamedTexture): string;
}

const COLUMNS: Column[] = [
  { title: 'Name', value: ({ name }) => name },
  { title: 'Size', value: ({ width, height }) => width * height, text: ({ width, height }) => `${width}×${height}` },
  { title: 'Group', value: ({ settings }) => settings.group },
  { title: 'Type', value: ({ streamType, error }) => (error ? 'error' : streamType) },
  { title: 'Wanted', value: ({ wantedLevel }) => wantedLevel },
  { title: 'Left out', value: ({ leftOutLevels }) => leftOutLevels },
  { title: 'Granted', value: ({ grantedLevel }) => grantedLevel },
  { title: 'Resident', value: ({ residentLevel }) => residentLevel },
  { title: 'Shown', value: ({ shownLevel }) => shownLevel, text: ({ shownLevel }) => shownLevel.toFixed(2) },
  {
    title: 'Error',
    value: ({ estimatedError }) => estimatedError,
    text: ({ estimatedError }) => estimatedError.toFixed(1),
  },
  {
    title: 'Format',
    value: ({ gpuTexture, bytes }) => (bytes > 0 ? gpuTexture.format.replace(/(-rgba)?-?unorm/, '') : ''),
  },
  { title: 'Bytes', value: ({ bytes }) => bytes, text: ({ bytes }) => formatBytes(bytes) },
];

/** Every texture, sortable and filterable. Rows are updated in place, so that focus and scroll position stay. */
export class TextureTable {
  private readonly filter = element('input', {
    type: 'search',
    placeholder: 'Filter by name, group or type',
    'aria-label': 'Filter textures',
  });
  private readonly count = element('output');
  private readonly body = element('tbody');
  private readonly headers = COLUMNS.map((column) =>
    element(
      'th',
      { scope: 'col' },
      button(column.title, () => this.sortBy(column)),
    ),
  );
  readonly root = element(
    'div',
    { id: 'textures' },
    element('p', {}, this.filter, this.count),
    element(
      'div',
      { class: 'scroll' },
      element('table', {}, element('thead', {}, element('tr', {}, ...this.headers)), this.body),
    ),
  );
  private textures: readonly StreamedTexture[] = [];
  private sort = { column: COLUMNS[COLUMNS.length - 1], direction: -1 };

  constructor(private readonly investigate: (name: string) => void) {
    this.filter.addEventListener('input', () => this.update(this.textures));
  }

  update(textures: readonly StreamedTexture[]): void {
    this.textures = textures;
    const { column, direction } = this.sort;
    const wanted = this.filter.value.toLowerCase();
    const shown = textures
      .filter((texture) =>
        [0, 2, 3].some((index) => String(COLUMNS[index].value(texture)).toLowerCase().includes(wanted)),
      )
      .sort((a, b) => direction * compare(column.value(a), column.value(b)))
      .slice(0, MAX_ROWS);
    this.count.textContent = `${shown.length} of ${textures.length}`;
    for (const [index, header] of this.headers.entries()) {
      header.ariaSort = COLUMNS[index] !== column ? null : direction > 0 ? 'ascending' : 'descending';
    }

    while (this.body.rows.length > shown.length) this.body.deleteRow(-1);
    for (const [index, texture] of shown.entries()) {
      const row = this.body.rows[index] ?? this.addRow();
      row.classList.toggle('blurred', texture.residentLevel > texture.wantedLevel || texture.error !== undefined);
      for (const [at, { value, text = value }] of COLUMNS.entries()) {
        const target = row.cells[at].firstElementChild ?? row.cells[at];
        if (target.textContent !== String(text(texture))) target.textContent = String(text(texture));
      }
    }
  }

  private addRow(): HTMLTableRowElement {
    const name = button('', () => this.investigate(name.textContent));
    return this.body.appendChild(
      element('tr', {}, element('td', {}, name), ...COLUMNS.slice(1).map(() => element('td'))),
    );
  }

  private sortBy(column: Column): void {
    this.sort = { column, direction: column === this.sort.column ? -this.sort.direction : 1 };
    this.update(this.textures);
  }
}

function compare(a: string | number, b: string | number): number {
  return typeof a === 'number' && typeof b === 'number'
    ? a - b
    : String(a).localeCompare(String(b), 'en', { numeric: true });
}
