// The widgets of the panels. Each has a tooltip, and shows its value again on `refresh`, whatever has changed that.
import { button, element } from './dom.ts';

export interface Control {
  readonly root: HTMLElement;
  refresh(): void;
}

export interface Field<Value> {
  get(): Value;
  set(value: Value): void;
}

export interface Range {
  min: number;
  max: number;
  /** Without one, the slider is logarithmic. */
  step?: number;
}

/** A label, and the sentence that explains it. */
export type Caption = readonly [label: string, help: string];

const STEPS_PER_DOUBLING = 4;

function row([label, help]: Caption, ...inputs: HTMLElement[]): HTMLElement {
  for (const input of inputs) input.ariaLabel ??= label;
  return element('label', { class: 'control', title: help }, element('span', {}, label), ...inputs);
}

/** @param options Gives each value's label. */
export function choice<Value extends string>(
  caption: Caption,
  field: Field<Value>,
  options: () => Partial<Record<Value, string>>,
): Control {
  const select = element('select');
  let listed = '';
  const refresh = (): void => {
    const entries = Object.entries(options()) as [Value, string][];
    if (listed !== String(entries))
      select.replaceChildren(...entries.map(([value, label]) => new Option(label, value)));
    listed = String(entries);
    // Setting it would move the highlight of an open list.
    if (select.value !== field.get()) select.value = field.get();
  };
  select.addEventListener('change', () => field.set(select.value as Value));
  return { root: row(caption, select), refresh };
}

export function toggle(caption: Caption, field: Field<boolean>): Control {
  const box = element('input', { type: 'checkbox' });
  box.addEventListener('change', () => field.set(box.checked));
  return { root: row(caption, box), refresh: () => void Object.assign(box, { checked: field.get() }) };
}

/** The box beside the slider takes values above its range too. */
export function slider(caption: Caption, field: Field<number>, { min, max, step }: Range): Control {
  const toPlace = step ? Number : Math.log2;
  const fromPlace = (place: number): number => (step ? place : Number((2 ** place).toPrecision(place < 6 ? 2 : 4)));
  const limits = { min: `${toPlace(min)}`, max: `${toPlace(max)}`, step: `${step ?? 1 / STEPS_PER_DOUBLING}` };
  const track = element('input', { type: 'range', ...limits });
  const box = element('input', { type: 'number', step: 'any', 'aria-label': `${caption[0]}, as a number` });
  let shown: number | undefined;
  const refresh = (): void => {
    // Someone may be typing.
    if (shown === field.get()) return;
    shown = field.get();
    track.value = `${toPlace(Math.min(Math.max(shown, min), max))}`;
    box.value = track.ariaValueText = `${Number(shown.toFixed(3))}`;
  };
  const apply = (value: number): void => {
    if (Number.isFinite(value)) field.set(value);
    shown = undefined;
    refresh();
  };
  track.addEventListener('input', () => apply(fromPlace(track.valueAsNumber)));
  // Not on each key, since the first digit of a budget would evict everything.
  box.addEventListener('change', () => apply(box.valueAsNumber));
  return { root: row(caption, track, box), refresh };
}

export function action([label, help]: Caption, run: (pressed: HTMLButtonElement) => void): Control {
  const root = button(label, () => run(root), { class: 'action', title: help });
  return { root, refresh: () => {} };
}

export function group(title: string, ...controls: Control[]): Control {
  return {
    root: element('fieldset', {}, element('legend', {}, title), ...controls.map(({ root }) => root)),
    refresh() {
      for (const control of controls) control.refresh();
    },
  };
}

export function shownIf(isShown: () => boolean, { root, refresh }: Control): Control {
  return {
    root,
    refresh() {
      root.hidden = !isShown();
      refresh();
    },
  };
}
