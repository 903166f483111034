import type { StreamedTexture } from 'mipstream';
import { formatBytes } from '../model/bytes.ts';
import type { TextureHandle } from '../streamer/handles.ts';
import { button, element, setText } from './dom.ts';

/** More rows than this would cost frames; the filter finds the rest. */
const MAX_ROWS = 500;

interface Column {
  title: string;
  help: string;
  value(texture: StreamedTexture): string | number;
  text?(texture: StreamedTexture): string;
}

const bytesOf = ({ bytes, tiles }: StreamedTexture): number => bytes + (tiles ? tiles.resident * tiles.tileBytes : 0);
const columnOf = (title: string, help: string, value: Column['value'], text?: Column['text']): Column => ({
  title,
  help,
  value,
  text,
});

const COLUMNS = [
  columnOf('Name', 'Press a name to investigate that texture.', ({ name }) => name),
  columnOf(
    'Size',
    'The size of level 0, which is the finest.',
    ({ width, height }) => width * height,
    ({ width, height }) => `${width}×${height}`,
  ),
  columnOf('Group', 'The group whose settings it has.', ({ settings }) => settings.group),
  columnOf('Type', 'What decided its wanted level.', ({ streamType, error }) => (error ? 'error' : streamType)),
  columnOf('Wanted', 'The finest level that the view could use.', ({ wantedLevel }) => wantedLevel),
  columnOf('Left out', 'How many sampled levels the tolerance leaves out.', ({ leftOutLevels }) => leftOutLevels),
  columnOf('Granted', 'The finest level that fits the budget.', ({ grantedLevel }) => grantedLevel),
  columnOf('Resident', 'The finest level that is whole on the GPU.', ({ residentLevel }) => residentLevel),
  columnOf(
    'Shown',
    'How far the fade has come.',
    ({ shownLevel }) => shownLevel,
    ({ shownLevel }) => shownLevel.toFixed(2),
  ),
  columnOf('Tiles', 'How many of its tiles are on the GPU.', ({ tiles }) => tiles?.resident ?? 0),
  columnOf(
    'Error',
    'The estimated error of its missing levels, in steps of 255.',
    ({ estimatedError }) => estimatedError,
    ({ estimatedError }) => estimatedError.toFixed(1),
  ),
  // On WebGL, `gpuTexture` is no GPUTexture.
  columnOf(
    'Format',
    'Its format on the GPU.',
    (texture) => (texture as TextureHandle).record.shape?.format.replace(/(-rgba)?-?unorm/, '') ?? '',
  ),
  columnOf('Bytes', 'Its GPU memory now.', bytesOf, (texture) => formatBytes(bytesOf(texture))),
];

/** Every texture, sortable and filterable. Rows are updated in place, so that focus and scroll position stay. */
export class TextureTable {
  private readonly filter = element('input', {
    type: 'search',
    placeholder: 'Filter by name, group or type',
    'aria-label': 'Filter textures',
    title: 'Lists only the textures whose name, group or type has this text.',
  });
  private readonly count = element('output');
  private readonly body = element('tbody');
  private readonly headers = COLUMNS.map((each) =>
    element(
      'th',
      { scope: 'col' },
      button(each.title, () => this.sortBy(each), { title: each.help }),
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
      row.classList.toggle('blurred', isBlurred(texture));
      for (const [at, { value, text = value }] of COLUMNS.entries())
        setText(row.cells[at].firstElementChild ?? row.cells[at], String(text(texture)));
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

function isBlurred({ error, tiles, residentLevel, wantedLevel }: StreamedTexture): boolean {
  return error !== undefined || (tiles ? tiles.granted < tiles.wanted : residentLevel > wantedLevel);
}
