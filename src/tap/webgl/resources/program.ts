import { GL, type Gl, placeOf } from '../../../backends/webgl/context-state.ts';
import { type Reading, readProgram, type Sources } from '../glsl/rewrite.ts';

export type Numbers = Float32Array | Int32Array | Uint32Array;

/** For each type of uniform: the method that sets it, less its `uniform`, and how many numbers it has. Any other is a sampler. */
export const TYPES = new Map<number, [setter: string, length: number]>();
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

  /** @param sources Undefined if its shaders were detached before there was a streamer. */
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
