import { type ContextState, GL, type Raster } from '../../../backends/webgl/context-state.ts';
import { mix } from '../../../model/hash.ts';
import type { MaterialSource } from '../../views/branch.ts';
import type { Rectangle } from '../../views/draws.ts';
import type { EncoderListener } from '../../views/tap.ts';
import { HeldBuffers } from '../resources/held-buffers.ts';
import type { Program } from '../resources/program.ts';
import { Programs } from '../resources/programs.ts';
import type { StandIns } from '../resources/stand-ins.ts';
import { VertexArrays } from '../resources/vertex-arrays.ts';
import { DrawStates, type GlDrawState } from './draw-states.ts';
import { type GlDrawList, type NotedDraw, Recording } from './recording.ts';

export interface DrawContext extends MaterialSource {
  /** Empty while there is no host. */
  listen(): EncoderListener[];
  isDry(): boolean;
  fault(error: unknown): void;
}

const MULTI_DRAWS = ['Arrays', 'Elements', 'ArraysInstanced', 'ElementsInstanced'] as const;
/** Stands for the default framebuffer. */
const CANVAS = {};
const NONE: readonly never[] = [];

/** Binds the real textures for each draw, sorts the draws into lists, and notes those that a sweep asks for. */
export class DrawTap {
  readonly vertexArrays: VertexArrays;
  private readonly programs: Programs;
  private readonly buffers: HeldBuffers;
  private readonly states: DrawStates;
  private recording: Recording | undefined;
  /** Of `within`. */
  private depth = 0;
  /** Nothing is to reach the canvas. */
  private isDry = false;
  /** Undefined from a change of the program, the textures or the target until the next draw. */
  private drawState: GlDrawState | undefined;
  /** Of that state, once a draw has been noted with it. */
  private bound: NotedDraw['bound'] | undefined;
  private list!: GlDrawList;
  /** Those of the last draw. */
  private material: object | undefined;
  private raster: Raster | undefined;
  private target: object | undefined;
  private program: WebGLProgram | undefined;
  private depthValue: number;

  constructor(
    private readonly state: ContextState,
    standIns: StandIns,
    private readonly context: DrawContext,
  ) {
    this.programs = new Programs(state, this.interrupt);
    this.vertexArrays = new VertexArrays(state);
    this.buffers = new HeldBuffers(state, this.vertexArrays);
    this.states = new DrawStates(standIns, context);
    this.depthValue = state.raw.getParameter(GL.DEPTH_CLEAR_VALUE);
    this.tapDraws();
    this.tapTargets();
  }

  /** The next draw is looked at anew. */
  readonly interrupt = (): void => {
    this.drawState = undefined;
  };

  /** Tells the listeners of all that has been drawn since the last call. */
  submit(): void {
    const { recording } = this;
    this.recording = this.drawState = this.bound = this.material = this.target = undefined;
    this.list = undefined as never;
    this.isDry = false;
    recording?.submit((error) => this.context.fault(error));
    if (this.depth === 0) this.buffers.release();
  }

  /** Gives what `run` draws a recording of its own. An outer one goes on afterwards. */
  within<Result>(run: () => Result): Result {
    if (this.depth === 0) this.submit();
    const { recording, isDry } = this;
    this.depth++;
    this.begin();
    try {
      return run();
    } finally {
      this.depth--;
      this.submit();
      Object.assign(this, { recording, isDry });
    }
  }

  private begin(): Recording {
    let listeners: EncoderListener[] = [];
    try {
      listeners = this.context.listen();
    } catch (error) {
      this.context.fault(error);
    }
    const recording = new Recording(listeners);
    this.recording = recording;
    this.isDry = this.context.isDry();
    this.drawState = this.target = undefined;
    // For what is drawn outside any frame that an adapter knows of.
    if (this.depth === 0) queueMicrotask(() => this.recording === recording && this.submit());
    return recording;
  }

  /** Returns the key under which the draw is to be noted, or else -1. */
  private beforeDraw(count: number): number {
    try {
      const { state } = this;
      const isAsBefore = this.material === this.context.material && this.raster === state.raster;
      const drawState = (isAsBefore && this.drawState) || this.findState();
      if (!drawState) return -1;
      const { list } = this;
      const { filters } = list;
      list.checksum = (list.checksum + drawState.hash) & 0x3fffffff;
      if (filters.length === 0 || state.raster[GL.RASTERIZER_DISCARD]) return -1;
      const key = 2 * mix(drawState.hash, count | 0) + Number(list.hasBackdrop);
      for (let at = 0; at < filters.length; at++) if (filters[at](key)) return key;
    } catch (error) {
      this.context.fault(error);
    }
    return -1;
  }

  /** Undefined with no program, which is the app's own mistake. */
  private findState(): GlDrawState | undefined {
    const { program, raster, drawFramebuffer } = this.state;
    const recording = this.recording ?? this.begin();
    if (!program) return undefined;
    const drawState = this.states.prepare(this.programs.of(program));
    const target = drawFramebuffer ?? CANVAS;
    // An engine may begin another view in the same place, but then with a clear or with another program.
    if (target !== this.target || raster.viewport !== this.raster?.viewport || program !== this.program)
      this.list = recording.listOf(target, rectangleOf(raster.viewport));
    this.list.add(drawState);
    this.list.hasDepth ||= raster[GL.DEPTH_TEST];
    this.material = this.context.material;
    this.raster = raster;
    this.target = target;
    this.program = program;
    this.drawState = drawState;
    this.bound = undefined;
    return drawState;
  }

  private note(key: number, cost: number, call: NotedDraw['call'], parts: readonly unknown[]): void {
    try {
      const { buffers, state } = this;
      const drawState = this.drawState ?? (this.findState() as GlDrawState);
      const { program } = drawState;
      const blocks = program.blocks.length === 0 ? NONE : this.holdBlocks(program);
      this.bound ??= this.boundFor(program);
      this.programs.epoch++;
      this.list.noted.push({
        state: drawState,
        key,
        call,
        parts,
        cost,
        raster: state.raster,
        values: program.values.slice(),
        bound: this.bound,
        blocks,
        vertexArray: state.vertexArray,
        vertices: buffers.holdLayout(this.vertexArrays.current()),
      });
    } catch (error) {
      this.context.fault(error);
    }
  }

  private holdBlocks({ blocks }: Program): NotedDraw['blocks'] {
    return blocks.map(({ binding }) => {
      const { buffer, offset, size } = this.state.uniformBuffers[binding];
      return buffer ? { held: this.buffers.hold(buffer, offset, size), offset, size } : undefined;
    });
  }

  private boundFor(program: Program): NotedDraw['bound'] {
    const { textures, samplers } = this.state;
    return program.samplers.map((each) => {
      const place = program.placeOf(each);
      return { place, texture: textures[place], sampler: samplers[place >> 2] };
    });
  }

  private get reachesTarget(): boolean {
    return !this.isDry || this.state.drawFramebuffer !== null;
  }

  // These run thousands of times in a frame, so their arguments are spelled out.
  private tapDraws(): void {
    const { state } = this;
    state.hook('drawElements', (next) => (mode, count, type, offset) => {
      const key = this.beforeDraw(count);
      if (key >= 0) this.note(key, count, next, [mode, count, type, offset]);
      if (this.reachesTarget) next(mode, count, type, offset);
    });
    state.hook('drawArrays', (next) => (mode, first, count) => {
      const key = this.beforeDraw(count);
      if (key >= 0) this.note(key, count, next, [mode, first, count]);
      if (this.reachesTarget) next(mode, first, count);
    });
    state.hook('drawElementsInstanced', (next) => (mode, count, type, offset, instances) => {
      const key = this.beforeDraw(count);
      if (key >= 0) this.note(key, count * instances, next, [mode, count, type, offset, instances]);
      if (this.reachesTarget) next(mode, count, type, offset, instances);
    });
    state.hook('drawArraysInstanced', (next) => (mode, first, count, instances) => {
      const key = this.beforeDraw(count);
      if (key >= 0) this.note(key, count * instances, next, [mode, first, count, instances]);
      if (this.reachesTarget) next(mode, first, count, instances);
    });
    // The app may fill its lists again for the next draw.
    const copyOf = (part: unknown): unknown => (typeof part === 'object' ? Int32Array.from(part as number[]) : part);
    const tapRare =
      (next: NotedDraw['call']) =>
      (...parts: never[]) => {
        const key = this.beforeDraw(0);
        if (key >= 0) this.note(key, 0, next, parts.map(copyOf));
        if (this.reachesTarget) next(...parts);
      };
    state.hook('drawRangeElements', tapRare as never);
    const multiDraw = state.raw.getExtension('WEBGL_multi_draw');
    if (multiDraw) for (const kind of MULTI_DRAWS) state.hookOn(multiDraw, `multiDraw${kind}WEBGL`, tapRare as never);
  }

  private tapTargets(): void {
    const { state } = this;
    const clearing = (depth: number | undefined): boolean => {
      const recording = this.recording ?? this.begin();
      if (depth !== undefined)
        recording.cleared(state.drawFramebuffer ?? CANVAS, depth, rectangleOf(state.raster.viewport));
      this.drawState = this.target = undefined;
      return this.reachesTarget;
    };
    state.after('clearDepth', (depth) => Object.assign(this, { depthValue: depth }));
    state.hook(
      'clear',
      (next) => (mask) => void (clearing(mask & GL.DEPTH_BUFFER_BIT ? this.depthValue : undefined) && next(mask)),
    );
    state.hook(
      'clearBufferfi',
      (next) => (buffer, index, depth, stencil) => void (clearing(depth) && next(buffer, index, depth, stencil)),
    );
    state.hook('clearBufferfv', (next) => (buffer: number, index: number, values: Iterable<number>, offset = 0) => {
      if (clearing(buffer === GL.DEPTH ? [...values][offset] : undefined)) next(buffer, index, values, offset);
    });
    state.after('bindFramebuffer', this.interrupt);
    const copied = (): void => this.recording?.copied(state.readFramebuffer ?? CANVAS);
    state.hook('blitFramebuffer', (next) => (...parts) => {
      if (parts[8] & GL.COLOR_BUFFER_BIT) copied();
      if (this.reachesTarget) next(...parts);
    });
    for (const name of ['copyTexImage2D', 'copyTexSubImage2D'] as const) state.after(name, copied);
  }
}

function rectangleOf([x, y, width, height]: readonly number[]): Rectangle {
  return { x, y, width, height };
}
