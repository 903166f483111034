import { type ContextState, GL, type Gl, placeOf } from '../../../backends/webgl/context-state.ts';
import { type Reading, readProgram, type Sources } from '../glsl/rewrite.ts';
import { namesOf, sourcesOf } from '../program-tags.ts';

export type Numbers = Float32Array | Int32Array | Uint32Array;

/** For each type of uniform: the method that sets it, less its `uniform`, and how many numbers it has. Any other is a sampler. */
const TYPES = new Map<number, [setter: string, length: number]>();
for (const [type, letter] of Object.entries({ FLOAT: 'f', INT: 'i', BOOL: 'i', UNSIGNED_INT: 'ui' }))
  for (const length of [1, 2, 3, 4])
    TYPES.set(Reflect.get(GL, length > 1 ? `${type}_VEC${length}` : type), [`${length}${letter}v`, length]);
for (const columns of [2, 3, 4])
  for (const rows of [2, 3, 4]) {
    const shape = columns === rows ? columns : `${columns}x${rows}`;
    TYPES.set(Reflect.get(GL, `FLOAT_MAT${shape}`), [`Matrix${shape}fv`, columns * rows]);
  }
const TARGET_NAMES = { CUBE: GL.TEXTURE_CUBE_MAP, '2D_ARRAY': GL.TEXTURE_2D_ARRAY, '3D': GL.TEXTURE_3D };
/** For each type of sampler that is not 2D. */
const TARGETS = new Map<number, number>(
  Object.entries(TARGET_NAMES).flatMap(([name, target]) =>
    [`SAMPLER_${name}`, `SAMPLER_${name}_SHADOW`, `INT_SAMPLER_${name}`, `UNSIGNED_INT_SAMPLER_${name}`].map(
      (type): [number, number] => [Reflect.get(GL, type), target],
    ),
  ),
);

export interface Uniform {
  readonly name: string;
  readonly setter: string;
  /** Of one element. */
  readonly length: number;
  readonly isSampler: boolean;
}

export interface Sampler {
  readonly name: string;
  readonly target: number;
  /** Where in `values` its unit is. */
  readonly uniform: number;
  readonly element: number;
}

/** What a uniform's location stands for. */
interface Place {
  readonly program: Program;
  readonly index: number;
  readonly start: number;
  readonly isSampler: boolean;
}

const PLACE = Symbol('mipstream');
type Location = (WebGLUniformLocation & { [PLACE]?: Place | null }) | null;

let programCount = 0;

/** One link of one of the app's programs, with the values of its uniforms. */
export class Program {
  readonly id = ++programCount;
  readonly uniforms: Uniform[] = [];
  /** An array that a noted draw may hold is replaced, and never changed. */
  readonly values: Numbers[] = [];
  /** When each of those was made. */
  readonly epochs: number[] = [];
  readonly samplers: Sampler[] = [];
  readonly blocks: { name: string; binding: number }[] = [];
  /** Without running the preprocessor, so it may be a false alarm. */
  readonly mayDiscard: boolean;
  /** Frees its twin. */
  onDelete: (() => void) | undefined;
  private summary: Reading | null | undefined;

  /** @param sources Undefined if it was linked before there was a streamer. */
  constructor(
    raw: Gl,
    readonly original: WebGLProgram,
    readonly sources: Sources | undefined,
    mayHaveValues: boolean,
  ) {
    this.mayDiscard = sources?.fragment.includes('discard') ?? true;
    const count = (name: number): number => raw.getProgramParameter(original, name) ?? 0;
    for (let at = 0, end = count(GL.ACTIVE_UNIFORMS); at < end; at++) {
      const info = raw.getActiveUniform(original, at);
      // The members of a block have no location.
      if (info && raw.getUniformLocation(original, info.name)) this.add(raw, info, mayHaveValues);
    }
    for (let at = 0, end = count(GL.ACTIVE_UNIFORM_BLOCKS); at < end; at++) {
      const binding = mayHaveValues ? raw.getActiveUniformBlockParameter(original, at, GL.UNIFORM_BLOCK_BINDING) : 0;
      this.blocks.push({ name: raw.getActiveUniformBlockName(original, at) ?? '', binding });
    }
  }

  /** Undefined if its shaders are not known, or cannot be followed. The first call takes milliseconds. */
  reading(): Reading | undefined {
    if (this.summary === undefined) this.summary = (this.sources && readProgram(this.sources)) ?? null;
    return this.summary ?? undefined;
  }

  /** Where the texture that the sampler reads now is bound. */
  placeOf({ uniform, element, target }: Sampler): number {
    return placeOf(this.values[uniform][element], target);
  }

  private add(raw: Gl, { name: given, type, size }: WebGLActiveInfo, mayHaveValues: boolean): void {
    const name = given.replace(/\[0]$/, '');
    const isSampler = !TYPES.has(type);
    const [setter, length] = TYPES.get(type) ?? ['1iv', 1];
    const values = new (setter.endsWith('fv') ? Float32Array : setter.endsWith('uiv') ? Uint32Array : Int32Array)(
      length * size,
    );
    for (let element = 0; element < size; element++) {
      const own = name === given ? name : `${name}[${element}]`;
      if (isSampler)
        this.samplers.push({
          name: own,
          target: TARGETS.get(type) ?? GL.TEXTURE_2D,
          uniform: this.uniforms.length,
          element,
        });
      const location = mayHaveValues && raw.getUniformLocation(this.original, own);
      const value = location && raw.getUniform(this.original, location);
      if (value) values.set(value.length ? value : [value], element * length);
    }
    this.uniforms.push({ name, setter, length, isSampler });
    this.values.push(values);
    this.epochs.push(0);
  }
}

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
      const sources = sourcesOf.get(original);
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

  /** Null for one that was found before there was a streamer. */
  private placeOf(location: NonNullable<Location>): Place | null {
    const [original, given = ''] = namesOf.get(location) ?? [];
    const program = original && this.of(original);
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

  private setList(location: Location, list: ArrayLike<number>, offset = 0, length = 0): Place | null {
    const place = location && (location[PLACE] ?? this.placeOf(location));
    if (!place) return null;
    const values = this.valuesAt(place);
    const { start } = place;
    const count = Math.min(length || list.length - offset, values.length - start);
    for (let at = 0; at < count; at++) values[start + at] = list[offset + at];
    return place;
  }

  // These run thousands of times in a frame, so their arguments are spelled out.
  private followVectors(letter: 'f' | 'i' | 'ui'): void {
    const { state } = this;
    state.hook(`uniform1${letter}`, (next) => (location, x) => {
      next(location, x);
      this.setNumbers(location, 1, x, 0, 0, 0);
    });
    state.hook(`uniform2${letter}`, (next) => (location, x, y) => {
      next(location, x, y);
      this.setNumbers(location, 2, x, y, 0, 0);
    });
    state.hook(`uniform3${letter}`, (next) => (location, x, y, z) => {
      next(location, x, y, z);
      this.setNumbers(location, 3, x, y, z, 0);
    });
    state.hook(`uniform4${letter}`, (next) => (location, x, y, z, w) => {
      next(location, x, y, z, w);
      this.setNumbers(location, 4, x, y, z, w);
    });
    for (const size of [1, 2, 3, 4] as const) {
      state.hook(
        `uniform${size}${letter}v` as 'uniform1fv',
        (next) => (location: Location, list: Iterable<number>, offset?: number, length?: number) => {
          if (offset === undefined && length === undefined) next(location, list);
          else next(location, list, offset, length);
          this.setList(location, list as number[], offset, length);
        },
      );
    }
  }

  private followMatrix(setter: string, size: number): void {
    const columns = Number(setter['Matrix'.length]);
    this.state.hook(
      `uniform${setter}` as 'uniformMatrix4fv',
      (next) => (location: Location, isByRows: boolean, list: Iterable<number>, offset?: number, length?: number) => {
        if (offset === undefined && length === undefined) next(location, isByRows, list);
        else next(location, isByRows, list, offset, length);
        this.setList(
          location,
          isByRows ? byColumns([...list].slice(offset), columns, size) : (list as number[]),
          isByRows ? 0 : offset,
          length,
        );
      },
    );
  }
}

function byColumns(matrices: readonly number[], columns: number, size: number): number[] {
  const rows = size / columns;
  return matrices.map((_, at) => matrices[at - (at % size) + (at % rows) * columns + Math.floor((at % size) / rows)]);
}
