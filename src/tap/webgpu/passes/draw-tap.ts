import type { Group } from '../resources/bind-groups.ts';
import type { Pipeline } from '../resources/pipelines.ts';
import type { Resources } from '../resources/resources.ts';
import type { BufferRange, Call, DrawEncoder, DrawMethod } from './calls.ts';
import { type Draw, drawOf } from './draws.ts';
import { BoundOffsets } from './offsets.ts';
import type { Subject } from './subject.ts';
import { Tape } from './tape.ts';

/** What the encoders of one device have in common. */
export interface EncoderContext {
  readonly resources: Resources;
  subject(): Subject | undefined;
  /** The tap has failed at something, and the app's own call has gone ahead all the same. */
  fault(error: unknown): void;
}

export interface DrawSink {
  /** @param call Undefined unless calls are being noted. */
  add(draw: Draw, pipeline: Pipeline, vertexCount: number | undefined, call: Call | undefined): void;
}

// The busiest of an encoder's own methods stay on it under these names. Through `call`, V8 would not take its fast path.
const BIND = Symbol();
const DRAW = Symbol();
const DRAW_INDEXED = Symbol();

interface Native {
  [BIND](
    slot: number,
    group: GPUBindGroup | null | undefined,
    offsets?: Iterable<number>,
    start?: number,
    length?: number,
  ): void;
  [DRAW]: DrawEncoder['draw'];
  [DRAW_INDEXED]: DrawEncoder['drawIndexed'];
}

/** Follows the state of a render pass or a bundle, binds the real textures, and tells of each draw. */
export class DrawTap {
  private pipeline: Pipeline | undefined;
  private groups: (Group | undefined)[] = [];
  /** What the real encoder has in each slot. */
  private bound: (GPUBindGroup | undefined)[] = [];
  /** The slots that hold a group with a fade, as bits. The next draw must see that it has its own there. */
  private fadedSlots = 0;
  private offsets = new BoundOffsets();
  private vertices: (BufferRange | undefined)[] = [];
  /** A copy of them for calls to share, until one changes. */
  private sharedVertices: Call['vertices'] | undefined;
  private indices: BufferRange | undefined;
  private immediates: Call['immediates'] = [];
  private readonly native: Native;

  /** @param notesCalls Most frames need only the draws, and leave the buffers' methods as they are. */
  constructor(
    private readonly encoder: DrawEncoder,
    private readonly context: EncoderContext,
    private readonly sink: DrawSink,
    private readonly notesCalls: boolean,
    private readonly tape = new Tape(),
  ) {
    this.native = Object.assign(encoder, {
      [BIND]: encoder.setBindGroup,
      [DRAW]: encoder.draw,
      [DRAW_INDEXED]: encoder.drawIndexed,
    });
    this.tapBindings();
    this.tapDraws();
    if (notesCalls) this.tapBuffers();
  }

  /** As `executeBundles` does. */
  reset(): void {
    this.pipeline = this.indices = this.sharedVertices = undefined;
    [this.groups, this.bound, this.vertices, this.immediates] = [[], [], [], []];
    this.offsets = new BoundOffsets();
  }

  /** The draw of that pipeline and the groups that are bound now. */
  find(pipeline: Pipeline): Draw {
    return drawOf(this.context.resources, pipeline, this.groups, this.context);
  }

  private tapBindings(): void {
    const { encoder, context } = this;
    const { pipelines, groups } = context.resources;
    const { setPipeline } = encoder;
    const { binds } = this.tape;
    encoder.setPipeline = (pipeline) => {
      setPipeline.call(encoder, pipeline);
      this.pipeline = pipelines.of(pipeline);
    };
    encoder.setBindGroup = (slot, original, given?: Iterable<number>, start?: number, length?: number) => {
      this.groups[slot] = original ? binds.next(original, groups) : undefined;
      this.offsets.set(slot, given, start, length);
      let real = original;
      try {
        real &&= binds.current();
      } catch (error) {
        context.fault(error);
      }
      // The app's own form of the call is the fastest.
      if (length !== undefined) this.native[BIND](slot, real, given, start, length);
      else if (given !== undefined) this.native[BIND](slot, real, this.offsets.of(slot));
      else this.native[BIND](slot, real);
      this.bound[slot] = real ?? undefined;
      this.fadedSlots &= ~(1 << slot);
    };
  }

  private tapDraws(): void {
    const { encoder, native } = this;
    const { drawIndirect, drawIndexedIndirect } = encoder;
    encoder.draw = (count, instances, firstVertex, firstInstance) => {
      this.prepare('draw', count, instances, firstVertex, firstInstance, undefined);
      native[DRAW](count, instances, firstVertex, firstInstance);
    };
    encoder.drawIndexed = (count, instances, firstIndex, baseVertex, firstInstance) => {
      this.prepare('drawIndexed', count, instances, firstIndex, baseVertex, firstInstance);
      native[DRAW_INDEXED](count, instances, firstIndex, baseVertex, firstInstance);
    };
    encoder.drawIndirect = (buffer, offset) => {
      this.prepare('drawIndirect', buffer, offset);
      drawIndirect.call(encoder, buffer, offset);
    };
    encoder.drawIndexedIndirect = (buffer, offset) => {
      this.prepare('drawIndexedIndirect', buffer, offset);
      drawIndexedIndirect.call(encoder, buffer, offset);
    };
  }

  private tapBuffers(): void {
    const { encoder } = this;
    const { setVertexBuffer, setIndexBuffer, setImmediates } = encoder;
    encoder.setVertexBuffer = (slot, buffer, offset, size) => {
      setVertexBuffer.call(encoder, slot, buffer, offset, size);
      this.vertices[slot] = buffer ? { buffer, offset, size } : undefined;
      this.sharedVertices = undefined;
    };
    encoder.setIndexBuffer = (buffer, format, offset, size) => {
      setIndexBuffer.call(encoder, buffer, format, offset, size);
      this.indices = { buffer, offset, size, format };
    };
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

  private bind(slot: number, group: GPUBindGroup | null | undefined): void {
    const offsets = this.offsets.of(slot);
    if (offsets) this.native[BIND](slot, group, offsets);
    else this.native[BIND](slot, group);
    this.bound[slot] = group ?? undefined;
  }

  /** Only now is it known which sampler goes with which texture, so a fade may mean binding a group again. */
  private prepare(method: DrawMethod, first: number | GPUBuffer, b?: number, c?: number, d?: number, e?: number): void {
    const { pipeline, context } = this;
    if (!pipeline) return;
    try {
      const draw = this.tape.draws.next(pipeline, this.groups, this);
      let call: Call | undefined;
      if (this.notesCalls) {
        const { indices, immediates } = this;
        const offsets = this.offsets.all();
        this.sharedVertices ??= this.vertices.slice();
        call = {
          draw,
          method,
          first,
          b,
          c,
          d,
          e,
          offsets,
          vertices: this.sharedVertices,
          indices,
          immediates,
        };
      }
      this.sink.add(draw, pipeline, typeof first === 'number' ? first : undefined, call);
      const isFading = this.tape.draws.refresh();
      if (!isFading && this.fadedSlots === 0) return;
      const { bound } = draw;
      for (let slot = 0; slot < bound.length; slot++) {
        if (bound[slot] !== this.bound[slot]) this.bind(slot, bound[slot]);
        this.fadedSlots = isFading ? this.fadedSlots | (1 << slot) : this.fadedSlots & ~(1 << slot);
      }
    } catch (error) {
      context.fault(error);
    }
  }
}
