import type { StructInfo } from './reflection.ts';

/** An array of one WGSL struct, written by member name on the CPU and uploaded where it changed. */
export class StructBuffer {
  readonly buffer: GPUBuffer;
  private readonly floats: Float32Array<ArrayBuffer>;
  private readonly words: Uint32Array;
  private dirtyStart = 0;
  private dirtyEnd = 0;

  constructor(
    private readonly device: GPUDevice,
    label: string,
    private readonly struct: StructInfo,
    usage: GPUBufferUsageFlags,
    count = 1,
  ) {
    const size = struct.size * Math.max(1, count);
    this.buffer = device.createBuffer({ label, size, usage: usage | GPUBufferUsage.COPY_DST });
    this.floats = new Float32Array(size / 4);
    this.words = new Uint32Array(this.floats.buffer);
  }

  setFloat(index: number, member: string, value: number): void {
    this.floats[this.touch(index, member)] = value;
  }

  setFloats(index: number, member: string, values: ArrayLike<number>): void {
    this.floats.set(values, this.touch(index, member));
  }

  setUint(index: number, member: string, value: number): void {
    this.words[this.touch(index, member)] = value;
  }

  setUints(index: number, member: string, values: ArrayLike<number>): void {
    this.words.set(values, this.touch(index, member));
  }

  upload(): void {
    const { dirtyStart: start, dirtyEnd: end } = this;
    if (end > start) this.device.queue.writeBuffer(this.buffer, start, this.floats.buffer, start, end - start);
    this.dirtyStart = 0;
    this.dirtyEnd = 0;
  }

  private touch(index: number, member: string): number {
    const start = index * this.struct.size;
    this.dirtyStart = this.dirtyEnd === 0 ? start : Math.min(this.dirtyStart, start);
    this.dirtyEnd = Math.max(this.dirtyEnd, start + this.struct.size);
    return (start + this.struct.offsets[member]) / 4;
  }
}
