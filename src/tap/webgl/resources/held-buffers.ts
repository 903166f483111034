import { type ContextState, GL } from '../../../backends/webgl/context-state.ts';
import type { Layout, VertexArrays } from './vertex-arrays.ts';

/** A buffer's contents as a noted draw had them. */
export interface Held {
  /** A copy, once the app has changed its own. */
  buffer: WebGLBuffer;
  isCopy: boolean;
  /** The bytes that draws have read. */
  start: number;
  end: number;
}

export interface HeldLayout {
  readonly layout: Layout;
  readonly attributes: readonly (Held | undefined)[];
  readonly indices: Held | undefined;
}

/** Draws are replayed when the frame ends, and by then the app may have reused their buffers. So each is copied before it changes. */
export class HeldBuffers {
  private readonly held = new Map<WebGLBuffer, Held>();
  private readonly layouts = new Map<Layout, HeldLayout>();
  private readonly copies: WebGLBuffer[] = [];
  private readonly sizes = new WeakMap<WebGLBuffer, number>();
  private readonly ofIndices = new WeakSet<Held>();

  constructor(
    private readonly state: ContextState,
    vertexArrays: VertexArrays,
  ) {
    const { held } = this;
    const boundTo = (target: number) =>
      target === GL.ELEMENT_ARRAY_BUFFER ? vertexArrays.current().indices : state.buffers.get(target);
    type Data = ArrayBufferView & { BYTES_PER_ELEMENT?: number };
    const bytesIn = (data: Data, offset = 0, length = 0): number =>
      (length || 0) * (data.BYTES_PER_ELEMENT ?? 1) || data.byteLength - offset * (data.BYTES_PER_ELEMENT ?? 1);
    state.hook(
      'bufferSubData',
      (next) => (target: number, start: number, data: unknown, offset?: number, length?: number) => {
        if (held.size > 0) this.beforeChange(boundTo(target), start, start + bytesIn(data as Data, offset, length));
        if (offset === undefined) next(target, start, data as Data);
        else next(target, start, data as Data, offset, length);
      },
    );
    state.hook(
      'bufferData',
      (next) => (target: number, data: unknown, usage: number, offset?: number, length?: number) => {
        const buffer = boundTo(target);
        this.beforeChange(buffer);
        if (offset === undefined) next(target, data as Data, usage);
        else next(target, data as Data, usage, offset, length);
        if (buffer && data !== null)
          this.sizes.set(buffer, typeof data === 'number' ? data : bytesIn(data as Data, offset, length));
      },
    );
    state.hook('copyBufferSubData', (next) => (from, to, ...range) => {
      this.beforeChange(boundTo(to));
      next(from, to, ...range);
    });
    state.hook('deleteBuffer', (next) => (buffer) => {
      this.beforeChange(buffer);
      next(buffer);
    });
  }

  /** @param size 0 for all of it. */
  hold(buffer: WebGLBuffer, start = 0, size = 0): Held {
    const end = size > 0 ? start + size : Number.POSITIVE_INFINITY;
    let held = this.held.get(buffer);
    if (!held) {
      held = { buffer, isCopy: false, start, end };
      this.held.set(buffer, held);
    }
    held.start = Math.min(held.start, start);
    held.end = Math.max(held.end, end);
    return held;
  }

  holdLayout(layout: Layout): HeldLayout {
    let held = this.layouts.get(layout);
    if (!held) {
      const attributes = Array.from(layout.attributes, (each) =>
        each?.isEnabled && each.buffer ? this.hold(each.buffer) : undefined,
      );
      held = { layout, attributes, indices: layout.indices ? this.hold(layout.indices) : undefined };
      if (held.indices) this.ofIndices.add(held.indices);
      this.layouts.set(layout, held);
    }
    return held;
  }

  /** Once no noted draw is left. */
  release(): void {
    if (this.held.size === 0 && this.copies.length === 0) return;
    this.held.clear();
    this.layouts.clear();
    for (const copy of this.copies.splice(0)) this.state.raw.deleteBuffer(copy);
  }

  private beforeChange(buffer: WebGLBuffer | null | undefined, start = 0, end = Number.POSITIVE_INFINITY): void {
    const held = buffer && this.held.get(buffer);
    if (!buffer || !held || start >= held.end || end <= held.start) return;
    this.held.delete(buffer);
    this.layouts.clear();
    this.state.borrow((raw) => {
      const copy = raw.createBuffer();
      this.copies.push(copy);
      // A buffer is for indices only if it is first bound as that, which needs a vertex array to bind it in.
      if (this.ofIndices.has(held)) {
        const array = raw.createVertexArray();
        raw.bindVertexArray(array);
        raw.bindBuffer(GL.ELEMENT_ARRAY_BUFFER, copy);
        raw.deleteVertexArray(array);
      }
      raw.bindBuffer(GL.COPY_READ_BUFFER, buffer);
      raw.bindBuffer(GL.COPY_WRITE_BUFFER, copy);
      const size = Math.min(
        held.end,
        this.sizes.get(buffer) ?? raw.getBufferParameter(GL.COPY_READ_BUFFER, GL.BUFFER_SIZE),
      );
      raw.bufferData(GL.COPY_WRITE_BUFFER, size, GL.STREAM_COPY);
      raw.copyBufferSubData(GL.COPY_READ_BUFFER, GL.COPY_WRITE_BUFFER, 0, 0, size);
      Object.assign(held, { buffer: copy, isCopy: true });
    });
  }
}
