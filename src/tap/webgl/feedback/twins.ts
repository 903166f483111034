import { type ContextState, GL, type Gl } from '../../../backends/webgl/context-state.ts';
import { whenDone } from '../../../backends/webgl/fences.ts';
import type { Reading, Sources } from '../glsl/rewrite.ts';
import { setterOf } from '../resources/locations.ts';
import type { Numbers, Program } from '../resources/program.ts';

const COMPLETION_STATUS = 0x91b1;
const POLL_MS = 10;
/** Twins are begun for this long in one task, or for this share of the wait for it: slow frames must not put off the first feedback. */
const [WORK_MS, WORK_SHARE] = [8, 1 / 2];
const OWN_UNIFORMS = ['Latch', 'Place', 'View', 'Draw', 'Reports'] as const;

/** A program that draws what one of the app's does, and writes feedback. */
export class Twin {
  readonly own: Record<(typeof OWN_UNIFORMS)[number], WebGLUniformLocation | null>;
  /** The last pass whose view it was given, and the last report. */
  pass: object | undefined;
  report: object | undefined;
  /** For each of the original's uniforms that it has kept. */
  private readonly uniforms: { index: number; set(values: Numbers): void; last?: Numbers }[] = [];
  /** The indices of the original's blocks and samplers that it has kept. A block is bound at its index. */
  readonly blocks: number[] = [];
  readonly samplers: number[];

  constructor(
    raw: Gl,
    readonly program: WebGLProgram,
    original: Program,
    readonly reading: Reading,
  ) {
    this.own = Object.fromEntries(
      OWN_UNIFORMS.map((name) => [name, raw.getUniformLocation(program, `mipstream${name}`)]),
    ) as Twin['own'];
    for (const [index, uniform] of original.uniforms.entries()) {
      const location = raw.getUniformLocation(program, uniform.name);
      if (location) this.uniforms.push({ index, set: setterOf(raw, uniform, location) });
    }
    for (const [index, { name }] of original.blocks.entries()) {
      const own = raw.getUniformBlockIndex(program, name);
      if (own === GL.INVALID_INDEX) continue;
      raw.uniformBlockBinding(program, own, index);
      this.blocks.push(index);
    }
    this.samplers = original.samplers.flatMap(({ uniform }, at) =>
      this.uniforms.some(({ index }) => index === uniform) ? at : [],
    );
  }

  /** While it is in use. */
  take(values: readonly Numbers[]): void {
    for (const uniform of this.uniforms) {
      const next = values[uniform.index];
      if (next !== uniform.last) uniform.set(next);
      uniform.last = next;
    }
  }
}

/** `compiling`, the twin, or why there can be none. */
export type Compilation = 'compiling' | Twin | Error;

/** Makes the twin of each program once, a few in each task, and never waits for a compiler. */
export class Twins {
  private readonly twins = new WeakMap<Program, Compilation>();
  private readonly isParallel: boolean;
  private readonly waiting = new Set<() => void>();
  private readonly queue: Program[] = [];

  constructor(
    private readonly state: ContextState,
    private readonly isLost: () => boolean,
  ) {
    this.isParallel = state.raw.getExtension('KHR_parallel_shader_compile') !== null;
  }

  /** @param onCompiled Called when the answer may be another. */
  of(program: Program, onCompiled: () => void): Compilation {
    const known = this.twins.get(program);
    if (known && known !== 'compiling') return known;
    this.waiting.add(onCompiled);
    if (known) return known;
    this.twins.set(program, 'compiling');
    if (this.queue.push(program) === 1) this.workSoon();
    return 'compiling';
  }

  private workSoon(): void {
    const start = performance.now();
    setTimeout(() => this.work(Math.max(WORK_MS, WORK_SHARE * (performance.now() - start))));
  }

  private work(milliseconds: number): void {
    for (const end = performance.now() + milliseconds; this.queue.length > 0 && performance.now() < end; ) {
      const program = this.queue.shift() as Program;
      void this.compile(program)
        .catch((error: Error) => error)
        .then((result) => {
          this.twins.set(program, result);
          for (const tell of [...this.waiting]) if (this.waiting.delete(tell)) tell();
        });
    }
    if (this.queue.length > 0) this.workSoon();
  }

  private async compile(original: Program): Promise<Twin> {
    const { raw } = this.state;
    const isGone = (): boolean => this.isLost() || !this.state.ifAlive(original.original);
    const reading = original.reading();
    if (!reading)
      throw new Error(
        original.sources ? 'its GLSL cannot be followed' : 'its shaders were detached before mipstream started',
      );
    if ('declined' in reading.twin) throw new Error(reading.twin.declined);
    if (isGone()) throw new Error('its program has been deleted');
    const { program, shaders } = link(raw, reading.twin, original.original);
    original.onDelete = () => {
      this.state.deleted.add(program);
      raw.deleteProgram(program);
    };
    if (!this.isParallel) await whenDone(raw);
    const isThere = (): boolean => !this.isLost() && this.state.ifAlive(program) !== null;
    while (this.isParallel && isThere() && !raw.getProgramParameter(program, COMPLETION_STATUS))
      await new Promise((resume) => setTimeout(resume, POLL_MS));
    const isLinked = isThere() && raw.getProgramParameter(program, GL.LINK_STATUS);
    const log =
      isLinked || !isThere()
        ? ''
        : [...shaders.map((shader) => raw.getShaderInfoLog(shader)), raw.getProgramInfoLog(program)].find(Boolean);
    if (!this.isLost()) for (const shader of shaders) raw.deleteShader(shader);
    if (!isLinked) throw new Error(`its twin does not compile: ${log?.split('\n')[0]}`);
    return new Twin(raw, program, original, reading);
  }
}

function link(raw: Gl, sources: Sources, original: WebGLProgram) {
  const program = raw.createProgram();
  const shaders = (
    [
      [GL.VERTEX_SHADER, sources.vertex],
      [GL.FRAGMENT_SHADER, sources.fragment],
    ] as const
  ).map(([type, source]) => {
    const shader = raw.createShader(type) as WebGLShader;
    raw.shaderSource(shader, source);
    raw.compileShader(shader);
    raw.attachShader(program, shader);
    return shader;
  });
  // It draws with the app's own vertex arrays.
  for (let at = 0, count = raw.getProgramParameter(original, GL.ACTIVE_ATTRIBUTES); at < count; at++) {
    const { name = 'gl_' } = raw.getActiveAttrib(original, at) ?? {};
    if (!name.startsWith('gl_')) raw.bindAttribLocation(program, raw.getAttribLocation(original, name), name);
  }
  raw.linkProgram(program);
  return { program, shaders };
}
