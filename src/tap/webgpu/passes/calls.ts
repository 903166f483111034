import type { Draw } from './draws.ts';

export type DrawEncoder = GPURenderPassEncoder | GPURenderBundleEncoder;
export type DrawMethod = 'draw' | 'drawIndexed' | 'drawIndirect' | 'drawIndexedIndirect';

export interface BufferRange {
  readonly buffer: GPUBuffer;
  readonly offset: number | undefined;
  readonly size: number | undefined;
  /** Of an index buffer. */
  readonly format?: GPUIndexFormat;
}

/** One call of a draw method, with all the state that it needs to be encoded again. The lists are never changed. */
export interface Call {
  readonly draw: Draw;
  readonly method: DrawMethod;
  /** Its arguments. The first is a count of vertices, or the buffer of an indirect draw. */
  readonly first: number | GPUBuffer;
  readonly b: number | undefined;
  readonly c: number | undefined;
  readonly d: number | undefined;
  readonly e: number | undefined;
  /** The dynamic offsets of each bind group. */
  readonly offsets: readonly (readonly number[] | undefined)[];
  readonly vertices: readonly (BufferRange | undefined)[];
  readonly indices: BufferRange | undefined;
  readonly immediates: readonly (readonly [offset: number, bytes: Uint8Array<ArrayBuffer>])[];
}

export function buffersOf({ draw, first, vertices, indices }: Call): GPUBuffer[] {
  const ranges = [...vertices, indices].flatMap((range) => range?.buffer ?? []);
  const bound = draw.groups.flatMap((group) => group?.buffers() ?? []);
  return [...ranges, ...bound, ...(typeof first === 'number' ? [] : [first])];
}

/** Encodes calls once more, and sets only the state that differs from one to the next. */
export class CallEncoder {
  private pipeline: GPURenderPipeline | undefined;
  private readonly groups: (GPUBindGroup | undefined)[] = [];
  private readonly offsets: Call['offsets'][number][] = [];
  private readonly vertices: (BufferRange | undefined)[] = [];
  private indices: BufferRange | undefined;

  constructor(private readonly encoder: DrawEncoder) {}

  encode(call: Call, pipeline: GPURenderPipeline, groups: readonly (GPUBindGroup | undefined)[]): void {
    const { encoder } = this;
    const { vertices, indices, first, b, c, d, e } = call;
    if (pipeline !== this.pipeline) encoder.setPipeline(pipeline);
    this.pipeline = pipeline;
    for (let slot = 0; slot < groups.length; slot++) {
      const group = groups[slot];
      // A slot that the app's pipeline does not use may still have the offsets of an earlier draw.
      const offsets = call.offsets[slot] && call.draw.groups[slot] ? call.offsets[slot] : undefined;
      if (!group || (group === this.groups[slot] && offsets === this.offsets[slot])) continue;
      if (offsets) encoder.setBindGroup(slot, group, offsets);
      else encoder.setBindGroup(slot, group);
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
    if (typeof first !== 'number') encoder[call.method as 'drawIndirect'](first, b as number);
    else if (call.method === 'draw') encoder.draw(first, b, c, d);
    else encoder.drawIndexed(first, b, c, d, e);
  }
}
