import type { ContextState } from '../../../backends/webgl/context-state.ts';
import { attachedSources, namesOf, sourcesOf } from '../program-tags.ts';
import { nameOfOld } from './locations.ts';
import { type Numbers, Program, TYPES } from './program.ts';

/** What a uniform's location stands for. */
interface Place {
  readonly program: Program;
  readonly index: number;
  readonly start: number;
  readonly isSampler: boolean;
}

const PLACE = Symbol('mipstream');
type Location = (WebGLUniformLocation & { [PLACE]?: Place | null }) | null;

/** Follows the app's programs and their uniforms, which a twin must be given. */
export class Programs {
  /** Rises with each draw that is noted. */
  epoch = 0;
  private readonly programs = new WeakMap<WebGLProgram, Program>();
  /** Those that were linked under the tap, and so begin with no values. */
  private readonly fresh = new WeakSet<WebGLProgram>();

  /** @param onChange Called when a draw may have another program, or read other units. */
  constructor(
    private readonly state: ContextState,
    private readonly onChange: () => void,
  ) {
    state.hook('useProgram', (next) => (program) => {
      next(program);
      state.program = program;
      onChange();
    });
    state.after('linkProgram', (program) => {
      this.forget(program);
      this.fresh.add(program);
    });
    state.after('deleteProgram', (program) => program && this.forget(program));
    state.after('uniformBlockBinding', (program, index, binding) =>
      Object.assign(this.of(program).blocks[index] ?? {}, { binding }),
    );
    for (const letter of ['f', 'i', 'ui'] as const) this.followVectors(letter);
    for (const [setter, length] of TYPES.values()) if (setter.startsWith('Matrix')) this.followMatrix(setter, length);
  }

  of(original: WebGLProgram): Program {
    let program = this.programs.get(original);
    if (!program) {
      const sources = sourcesOf.get(original) ?? attachedSources(this.state.gl, original);
      program = new Program(this.state.raw, original, sources, !this.fresh.has(original));
      this.programs.set(original, program);
    }
    return program;
  }

  private forget(original: WebGLProgram): void {
    this.programs.get(original)?.onDelete?.();
    this.programs.delete(original);
    this.onChange();
  }

  /** Call before the app's own call. Null where that is a mistake. */
  private placeOf(location: NonNullable<Location>): Place | null {
    const [original = this.state.program, known] = namesOf.get(location) ?? [];
    const program = original ? this.of(original) : undefined;
    const given = known ?? (program ? nameOfOld(this.state.raw, program, location) : '');
    const [, name, element = 0] = /^(.*?)(?:\[(\d+)])?$/.exec(given) ?? [];
    const index = program?.uniforms.findIndex((uniform) => uniform.name === name) ?? -1;
    const uniform = program?.uniforms[index];
    location[PLACE] =
      program && uniform
        ? { program, index, start: Number(element) * uniform.length, isSampler: uniform.isSampler }
        : null;
    return location[PLACE];
  }

  private valuesAt({ program, index, isSampler }: Place): Numbers {
    if (isSampler) this.onChange();
    if (program.epochs[index] !== this.epoch) {
      program.epochs[index] = this.epoch;
      program.values[index] = program.values[index].slice();
    }
    return program.values[index];
  }

  private setNumbers(location: Location, count: number, x: number, y: number, z: number, w: number): void {
    const place = location && (location[PLACE] ?? this.placeOf(location));
    if (!place) return;
    const [values, { start }] = [this.valuesAt(place), place];
    values[start] = x;
    if (count > 1) values[start + 1] = y;
    if (count > 2) values[start + 2] = z;
    if (count > 3) values[start + 3] = w;
  }

  private setList(location: Location, list: ArrayLike<number>, offset = 0, length = 0): void {
    const place = location && (location[PLACE] ?? this.placeOf(location));
    if (!place) return;
    const values = this.valuesAt(place);
    const { start } = place;
    const count = Math.min(length || list.length - offset, values.length - start);
    for (let at = 0; at < count; at++) values[start + at] = list[offset + at];
  }

  // These run thousands of times in a frame, so their arguments are spelled out.
  private followVectors(letter: 'f' | 'i' | 'ui'): void {
    const { state } = this;
    state.hook(`uniform1${letter}`, (next) => (location, x) => {
      this.setNumbers(location, 1, x, 0, 0, 0);
      next(location, x);
    });
    state.hook(`uniform2${letter}`, (next) => (location, x, y) => {
      this.setNumbers(location, 2, x, y, 0, 0);
      next(location, x, y);
    });
    state.hook(`uniform3${letter}`, (next) => (location, x, y, z) => {
      this.setNumbers(location, 3, x, y, z, 0);
      next(location, x, y, z);
    });
    state.hook(`uniform4${letter}`, (next) => (location, x, y, z, w) => {
      this.setNumbers(location, 4, x, y, z, w);
      next(location, x, y, z, w);
    });
    for (const size of [1, 2, 3, 4] as const) {
      state.hook(
        `uniform${size}${letter}v` as 'uniform1fv',
        (next) => (location: Location, list: Iterable<number>, offset?: number, length?: number) => {
          this.setList(location, list as number[], offset, length);
          if (offset === undefined && length === undefined) next(location, list);
          else next(location, list, offset, length);
        },
      );
    }
  }

  private followMatrix(setter: string, size: number): void {
    const columns = Number(setter['Matrix'.length]);
    this.state.hook(
      `uniform${setter}` as 'uniformMatrix4fv',
      (next) => (location: Location, isByRows: boolean, list: Iterable<number>, offset?: number, length?: number) => {
        this.setList(
          location,
          isByRows ? byColumns([...list].slice(offset), columns, size) : (list as number[]),
          isByRows ? 0 : offset,
          length,
        );
        if (offset === undefined && length === undefined) next(location, isByRows, list);
        else next(location, isByRows, list, offset, length);
      },
    );
  }
}

function byColumns(matrices: readonly number[], columns: number, size: number): number[] {
  const rows = size / columns;
  return matrices.map((_, at) => matrices[at - (at % size) + (at % rows) * columns + Math.floor((at % size) / rows)]);
}
