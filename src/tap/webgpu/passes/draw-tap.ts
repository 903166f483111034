import { type GroupTextures, type TappedGroup, TEXTURED } from '../resources/bind-groups.ts';
import type { Resources } from '../resources/resources.ts';
import { type BufferRange, type DrawCall, type DrawEncoder, type DrawMethod, offsetsOf } from './calls.ts';
import type { DrawSet } from './draw-list.ts';
import type { DrawStates, GpuDrawState } from './draw-states.ts';

/** What the encoders of one device have in common. */
export interface EncoderContext {
  readonly resources: Resources;
  readonly states: DrawStates;
  /** The engine's material that is being drawn, where it says. */
  readonly material: object | undefined;
  fault(error: unknown): void;
}

/** A render pass or a bundle. */
export interface DrawSink {
  /** Where draws go now. */
  draws(): DrawSet;
  /** Asked for each draw, unless the encoder is quiet. Returns -1 for a draw that need not be noted. */
  keyOf(state: GpuDrawState, first: DrawCall['first']): number;
  note(call: DrawCall, key: number): void;
}

/**
 * - `quiet`: binds the real textures, and finds the state of each draw;
 * - `noting`: also follows the buffers, to note the draws that a sweep asks for;
 * - `bundle`: notes every draw, and leaves the app's own groups bound, since a bundle outlives any texture.
 */
export type TapMode = 'quiet' | 'noting' | 'bundle';

// The encoder's own methods stay on it under these names. Through `call`, V8 would not take its fast path.
const TAP = Symbol();
const SET_PIPELINE = Symbol();
const SET_BIND_GROUP = Symbol();
const SET_VERTEX_BUFFER = Symbol();
const SET_INDEX_BUFFER = Symbol();
const DRAW = Symbol();
const DRAW_INDEXED = Symbol();

type Group = TappedGroup | null | undefined;
type Tapped = DrawEncoder & {
  [TAP]: DrawTap;
  [SET_PIPELINE]: DrawEncoder['setPipeline'];
  [SET_BIND_GROUP](slot: number, group: Group, offsets?: Iterable<number>, start?: number, length?: number): void;
  [SET_VERTEX_BUFFER]: DrawEncoder['setVertexBuffer'];
  [SET_INDEX_BUFFER]: DrawEncoder['setIndexBuffer'];
  [DRAW]: DrawEncoder['draw'];
  [DRAW_INDEXED]: DrawEncoder['drawIndexed'];
};

// These run thousands of times in a frame. All encoders share them, so that an engine's call of one can be inlined.
const BUSY_METHODS = {
  setPipeline(this: Tapped, pipeline: GPURenderPipeline): void {
    this[SET_PIPELINE](pipeline);
    this[TAP].setPipeline(pipeline);
  },
  setBindGroup(this: Tapped, slot: number, group: Group, given?: Iterable<number>, start?: number, length?: number) {
    // An iterator can be read only once.
    const offsets = given === undefined || 'length' in given ? given : [...given];
    const real = this[TAP].setBindGroup(slot, group ?? undefined, offsets, start, length) ?? group;
    if (length !== undefined) this[SET_BIND_GROUP](slot, real, offsets, start, length);
    else if (offsets !== undefined) this[SET_BIND_GROUP](slot, real, offsets);
    else this[SET_BIND_GROUP](slot, real);
  },
  draw(this: Tapped, count: number, instances = 1, firstVertex = 0, firstInstance = 0): void {
    this[TAP].beforeDraw('draw', count, instances, firstVertex, firstInstance, 0);
    this[DRAW](count, instances, firstVertex, firstInstance);
  },
  drawIndexed(this: Tapped, count: number, instances = 1, firstIndex = 0, baseVertex = 0, firstInstance = 0): void {
    this[TAP].beforeDraw('drawIndexed', count, instances, firstIndex, baseVertex, firstInstance);
    this[DRAW_INDEXED](count, instances, firstIndex, baseVertex, firstInstance);
  },
};

const BUFFER_METHODS = {
  setVertexBuffer(this: Tapped, slot: number, buffer: GPUBuffer | null | undefined, offset?: number, size?: number) {
    if (size === undefined) this[SET_VERTEX_BUFFER](slot, buffer, offset ?? 0);
    else this[SET_VERTEX_BUFFER](slot, buffer, offset, size);
    this[TAP].setVertexBuffer(slot, buffer, offset, size);
  },
  setIndexBuffer(this: Tapped, buffer: GPUBuffer, format: GPUIndexFormat, offset?: number, size?: number): void {
    this[SET_INDEX_BUFFER](buffer, format, offset, size);
    this[TAP].setIndexBuffer(buffer, format, offset, size);
  },
};

/** Follows the state of a render pass or a bundle, binds the real textures, and tells of each draw. */
export class DrawTap {
  private readonly encoder: Tapped;
  /** Undefined from a change of the pipeline, the textures or the viewport until the next draw. */
  private state: GpuDrawState | undefined;
  private draws!: DrawSet;
  private material: object | undefined;
  private pipeline: GPURenderPipeline | undefined;
  private textures: (GroupTextures | undefined)[] = [];
  private groups: (TappedGroup | undefined)[] = [];
  /** A quiet encoder follows these only in the slots that have textures. */
  private offsets: (number[] | undefined)[] = [];
  /** The slots that may hold a group for a fade or for tiles, as bits. The next draw must see that it has its own there. */
  private changedSlots = 0;
  /** The pipeline that reads tiles, if that is bound in the place of the app's. */
  private variant: GPURenderPipeline | undefined;
  private vertices: DrawCall['vertices'] = [];
  private indices: BufferRange | undefined;
  private immediates: DrawCall['immediates'] = [];

  constructor(
    encoder: DrawEncoder,
    private readonly context: EncoderContext,
    private readonly sink: DrawSink,
    private readonly mode: TapMode,
  ) {
    const tapped = encoder as Tapped;
    tapped[TAP] = this;
    tapped[SET_PIPELINE] = encoder.setPipeline;
    tapped[SET_BIND_GROUP] = encoder.setBindGroup;
    tapped[SET_VERTEX_BUFFER] = encoder.setVertexBuffer;
    tapped[SET_INDEX_BUFFER] = encoder.setIndexBuffer;
    tapped[DRAW] = encoder.draw;
    tapped[DRAW_INDEXED] = encoder.drawIndexed;
    this.encoder = Object.assign(tapped, BUSY_METHODS);
    for (const method of ['drawIndirect', 'drawIndexedIndirect'] as const) {
      const draw = encoder[method];
      encoder[method] = (buffer, offset) => {
        this.beforeDraw(method, buffer, offset, 0, 0, 0);
        draw.call(encoder, buffer, offset);
      };
    }
    if (mode !== 'quiet') this.tapBuffers();
  }

  /** The sink's `draws` may be others from now on. */
  interrupt(): void {
    this.state = undefined;
  }

  /** As `executeBundles` does. */
  reset(): void {
    this.state = this.pipeline = this.indices = undefined;
    [this.textures, this.groups, this.offsets, this.vertices, this.immediates] = [[], [], [], [], []];
  }

  setPipeline(pipeline: GPURenderPipeline): void {
    if (pipeline !== this.pipeline) this.state = undefined;
    this.pipeline = pipeline;
  }

  /** Returns what to bind in the group's place, if anything. */
  setBindGroup(slot: number, group?: TappedGroup, offsets?: Iterable<number>, start?: number, length?: number) {
    const textured = group?.[TEXTURED];
    if (textured?.textures !== this.textures[slot]) {
      this.textures[slot] = textured?.textures;
      this.state = undefined;
    }
    this.groups[slot] = group;
    this.changedSlots &= ~(1 << slot);
    if (!textured && this.mode === 'quiet') return undefined;
    this.offsets[slot] = offsets && offsetsOf(offsets, start, length);
    try {
      return this.mode === 'bundle' ? undefined : textured?.current(this.context.resources.standIns.stamp);
    } catch (error) {
      this.context.fault(error);
      return undefined;
    }
  }

  setVertexBuffer(slot: number, buffer: GPUBuffer | null | undefined, offset?: number, size?: number): void {
    if (isRange(this.vertices[slot], buffer, offset, size)) return;
    const vertices = this.vertices.slice();
    vertices[slot] = buffer ? { buffer, offset, size, format: undefined } : undefined;
    this.vertices = vertices;
  }

  setIndexBuffer(buffer: GPUBuffer, format: GPUIndexFormat, offset?: number, size?: number): void {
    if (this.indices?.format !== format || !isRange(this.indices, buffer, offset, size))
      this.indices = { buffer, offset, size, format };
  }

  beforeDraw(method: DrawMethod, first: number | GPUBuffer, b: number, c: number, d: number, e: number): void {
    try {
      const state = (this.material === this.context.material && this.state) || this.findState();
      if (!state) return;
      this.draws.checksum = (this.draws.checksum + state.hash) & 0x3fffffff;
      if (this.mode !== 'quiet') this.note(state, method, first, b, c, d, e);
      if (this.mode !== 'bundle' && (state.fades.length > 0 || state.tiled || this.variant || this.changedSlots !== 0))
        this.rebind(state);
    } catch (error) {
      this.context.fault(error);
    }
  }

  /** Undefined with no pipeline, which is the app's own mistake. */
  private findState(): GpuDrawState | undefined {
    if (!this.pipeline) return undefined;
    const state = this.context.states.of(this.pipeline, this.textures);
    this.draws = this.sink.draws();
    this.draws.add(state);
    this.material = this.context.material;
    this.state = state;
    return state;
  }

  private note(
    state: GpuDrawState,
    method: DrawMethod,
    first: DrawCall['first'],
    b: number,
    c: number,
    d: number,
    e: number,
  ) {
    const key = this.sink.keyOf(state, first);
    if (key < 0) return;
    const { vertices, indices, immediates } = this;
    const groups = this.groups.slice();
    const offsets = this.offsets.slice();
    this.sink.note({ state, method, first, b, c, d, e, groups, offsets, vertices, indices, immediates }, key);
  }

  /** Only at a draw is it known which sampler goes with which texture, so a fade or tiles mean binding a group again. */
  private rebind({ fades, tiled, pipeline }: GpuDrawState): void {
    const wereChanged = this.changedSlots;
    if (tiled || this.variant) this.encoder[SET_PIPELINE](tiled?.pipeline ?? pipeline.original);
    this.variant = tiled?.pipeline;
    this.changedSlots = tiled?.changedSlots ?? 0;
    for (let slot = 0; slot < this.groups.length; slot++) {
      const original = this.groups[slot];
      if (fades[slot]) this.changedSlots |= 1 << slot;
      if (!original || !((this.changedSlots | wereChanged) & (1 << slot))) continue;
      const own =
        this.changedSlots & (1 << slot)
          ? (tiled?.groupFor(slot, original) ?? fades[slot]?.variantOf(original))
          : undefined;
      const group = own ?? this.context.resources.groups.currentOf(original);
      const offsets = this.textures[slot] && this.offsets[slot];
      if (offsets) this.encoder[SET_BIND_GROUP](slot, group, offsets);
      else this.encoder[SET_BIND_GROUP](slot, group);
    }
  }

  private tapBuffers(): void {
    const encoder = Object.assign(this.encoder as DrawEncoder, BUFFER_METHODS) as DrawEncoder;
    const { setImmediates } = encoder;
    if (!setImmediates) return;
    encoder.setImmediates = (rangeOffset, data, start = 0, length) => {
      setImmediates.call(encoder, rangeOffset, data, start, length);
      const unit = (data as Partial<Uint8Array>).BYTES_PER_ELEMENT ?? 1;
      const all = ArrayBuffer.isView(data)
        ? new Uint8Array(data.buffer, data.byteOffset, data.byteLength)
        : new Uint8Array(data);
      const bytes = all.slice(start * unit, length === undefined ? undefined : (start + length) * unit);
      const rest = this.immediates.filter(([offset, old]) => offset !== rangeOffset || old.length > bytes.length);
      this.immediates = [...rest, [rangeOffset, bytes]];
    };
  }
}

function isRange(range: BufferRange | undefined, buffer: unknown, offset?: number, size?: number): boolean {
  return range !== undefined && range.buffer === buffer && range.offset === offset && range.size === size;
}
