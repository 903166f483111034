import { buffersIn } from '../resources/bind-groups.ts';
import type { CallBindings } from '../resources/call-bindings.ts';
import type { GpuDrawState } from './draw-states.ts';

export type DrawEncoder = GPURenderPassEncoder | GPURenderBundleEncoder;
export type DrawMethod = 'draw' | 'drawIndexed' | 'drawIndirect' | 'drawIndexedIndirect';

export interface BufferRange {
  readonly buffer: GPUBuffer;
  readonly offset: number | undefined;
  readonly size: number | undefined;
  /** Of an index buffer. */
  readonly format: GPUIndexFormat | undefined;
}

/** One call of a draw method, with all that it needs to be encoded again. The lists are never changed. */
export interface DrawCall {
  readonly state: GpuDrawState;
  readonly method: DrawMethod;
  /** Its arguments. The first is a count of vertices, or the buffer of an indirect draw. */
  readonly first: number | GPUBuffer;
  readonly b: number;
  readonly c: number;
  readonly d: number;
  readonly e: number;
  /** The app's own bind groups, and the dynamic offsets of each. */
  readonly groups: readonly (GPUBindGroup | undefined)[];
  readonly offsets: readonly (readonly number[] | undefined)[];
  readonly vertices: readonly (BufferRange | undefined)[];
  readonly indices: BufferRange | undefined;
  readonly immediates: readonly (readonly [offset: number, bytes: Uint8Array<ArrayBuffer>])[];
}

export function buffersOf({ groups, first, vertices, indices }: DrawCall): GPUBuffer[] {
  const ranges = [...vertices, indices].flatMap((range) => range?.buffer ?? []);
  const bound = groups.flatMap((group) => (group ? buffersIn(group) : []));
  return [...ranges, ...bound, ...(typeof first === 'number' ? [] : [first])];
}

/** The dynamic offsets of a call of `setBindGroup`, as a list of their own. Undefined if there are none. */
export function offsetsOf(given: Iterable<number>, start = 0, length?: number): number[] | undefined {
  if (length === undefined) return [...given];
  if (length === 0) return undefined;
  const offsets = new Array<number>(length);
  for (let at = 0; at < length; at++) offsets[at] = (given as Uint32Array)[start + at];
  return offsets;
}

/** A browser takes offsets much faster from a typed array. No device allows this many. */
const typedOffsets = new Uint32Array(256);

/** Encodes calls once more, and sets only the state that differs from one to the next. */
export class CallEncoder {
  private pipeline: GPURenderPipeline | undefined;
  private readonly groups: (GPUBindGroup | undefined)[] = [];
  private readonly offsets: DrawCall['offsets'][number][] = [];
  private readonly vertices: (BufferRange | undefined)[] = [];
  private indices: BufferRange | undefined;

  constructor(private readonly encoder: DrawEncoder) {}

  encode(call: DrawCall, bindings: CallBindings): void {
    const { encoder } = this;
    const { vertices, indices, first, b, c, d, e } = call;
    if (bindings.pipeline !== this.pipeline) encoder.setPipeline(bindings.pipeline);
    this.pipeline = bindings.pipeline;
    for (let slot = 0; slot < bindings.slotCount; slot++) {
      const group = bindings.groupFor(slot, call.groups[slot]);
      const offsets = slot < bindings.offsetSlots ? call.offsets[slot] : undefined;
      if (!group || (group === this.groups[slot] && offsets === this.offsets[slot])) continue;
      if (offsets) {
        for (let at = 0; at < offsets.length; at++) typedOffsets[at] = offsets[at];
        encoder.setBindGroup(slot, group, typedOffsets, 0, offsets.length);
      } else encoder.setBindGroup(slot, group);
      this.groups[slot] = group;
      this.offsets[slot] = offsets;
    }
    for (let slot = 0; slot < vertices.length; slot++) {
      const range = vertices[slot];
      if (!range || range === this.vertices[slot]) continue;
      encoder.setVertexBuffer(slot, range.buffer, range.offset, range.size);
      this.vertices[slot] = range;
    }
    if (indices?.format && indices !== this.indices) {
      encoder.setIndexBuffer(indices.buffer, indices.format, indices.offset, indices.size);
      this.indices = indices;
    }
    for (let at = 0; at < call.immediates.length; at++) encoder.setImmediates(...call.immediates[at]);
    if (typeof first !== 'number') encoder[call.method as 'drawIndirect'](first, b);
    else if (call.method === 'draw') encoder.draw(first, b, c, d);
    else encoder.drawIndexed(first, b, c, d, e);
  }
}
