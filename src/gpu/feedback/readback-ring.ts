import type { Readback } from '../../model/feedback-format.ts';

const RING_SIZE = 4;

interface Entry extends Readback {
  buffer: GPUBuffer | undefined;
  bytes: number;
  mapped: 'pending' | 'yes' | 'failed';
  onMapped: () => void;
  onFailed: () => void;
}

/** Staging buffers that carry tallies to the CPU, in order. When all are in use, a frame goes unread; none waits. */
export class ReadbackRing {
  private readonly entries = Array.from({ length: RING_SIZE }, createEntry);
  /** Reused, so that a frame allocates no list. */
  private readonly commands: GPUCommandBuffer[] = [];
  private oldest = 0;
  private inUse = 0;

  constructor(private readonly device: GPUDevice) {}

  get isFull(): boolean {
    return this.inUse === RING_SIZE;
  }

  /** Adds a copy of the first `bytes` of `tallies` to `encoder`, clears them, and submits. */
  submit(encoder: GPUCommandEncoder, tallies: GPUBuffer, bytes: number, tag: Omit<Readback, 'tallies'>): void {
    const entry = this.entries[(this.oldest + this.inUse++) % RING_SIZE];
    if (!entry.buffer || entry.buffer.size < bytes) {
      entry.buffer?.destroy();
      const usage = GPUBufferUsage.MAP_READ | GPUBufferUsage.COPY_DST;
      entry.buffer = this.device.createBuffer({ label: 'mipstream/readback', size: 2 * bytes, usage });
    }
    encoder.copyBufferToBuffer(tallies, 0, entry.buffer, 0, bytes);
    encoder.clearBuffer(tallies, 0, bytes);
    this.commands[0] = encoder.finish();
    this.device.queue.submit(this.commands);
    entry.frame = tag.frame;
    entry.exact = tag.exact;
    entry.atRest = tag.atRest;
    entry.bytes = bytes;
    entry.mapped = 'pending';
    entry.buffer.mapAsync(GPUMapMode.READ, 0, bytes).then(entry.onMapped, entry.onFailed);
  }

  /** Hands over each readback up to `lastFrame` that has arrived. Its tallies are valid only during the call. */
  drain(consume: (readback: Readback) => void, lastFrame: number): void {
    while (this.inUse > 0 && this.entries[this.oldest].mapped !== 'pending') {
      const entry = this.entries[this.oldest];
      if (entry.frame > lastFrame) return;
      // A lost device unmaps its buffers, even after the promise has resolved.
      if (entry.mapped === 'yes' && entry.buffer?.mapState === 'mapped') {
        entry.tallies = new Uint32Array(entry.buffer.getMappedRange(0, entry.bytes));
        consume(entry);
        entry.buffer.unmap();
      }
      this.oldest = (this.oldest + 1) % RING_SIZE;
      this.inUse--;
    }
  }

  destroy(): void {
    for (const entry of this.entries) entry.buffer?.destroy();
  }
}

function createEntry(): Entry {
  const entry: Entry = {
    frame: 0,
    exact: false,
    atRest: false,
    tallies: new Uint32Array(0),
    buffer: undefined,
    bytes: 0,
    mapped: 'pending',
    onMapped: () => {
      entry.mapped = 'yes';
    },
    // A failed map is a frame without feedback, which the loop already survives.
    onFailed: () => {
      entry.mapped = 'failed';
    },
  };
  return entry;
}
