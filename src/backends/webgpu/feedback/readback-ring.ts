import type { Readback, ReadbackTag } from '../../../model/feedback-format.ts';

interface Entry extends Readback {
  buffer: GPUBuffer | undefined;
  bytes: number;
  mapped: 'pending' | 'yes' | 'failed';
  onMapped: () => void;
  onFailed: () => void;
}

/** Staging buffers that carry tallies to the CPU, in order. There are as many as have been under way at once. */
export class ReadbackRing {
  /** Called when a readback has arrived, or should have. */
  onArrival: () => void = () => {};
  /** Those under way, oldest first, and then the free ones. */
  private readonly entries: Entry[] = [];
  /** Reused, so that a frame allocates no list. */
  private readonly commands: GPUCommandBuffer[] = [];
  private inUse = 0;
  /** How many of the newest the GPU has yet to come to. */
  private queued = 0;

  constructor(private readonly device: GPUDevice) {}

  get underWay(): number {
    return this.inUse;
  }

  get bytes(): number {
    return this.entries.reduce((sum, { buffer }) => sum + (buffer?.size ?? 0), 0);
  }

  /** Whether the GPU has yet to come to a readback of that view. */
  hasQueued(viewId: string): boolean {
    const { entries, inUse } = this;
    for (let at = Math.max(0, inUse - this.queued); at < inUse; at++) if (entries[at].viewId === viewId) return true;
    return false;
  }

  /** Adds a copy of the first `bytes` of `tallies` to `encoder`, clears them, and submits. */
  submit(encoder: GPUCommandEncoder, tallies: GPUBuffer, bytes: number, tag: ReadbackTag): void {
    if (this.inUse === this.entries.length) this.entries.push(createEntry(this));
    const entry = this.entries[this.inUse++];
    if (!entry.buffer || entry.buffer.size < bytes) {
      entry.buffer?.destroy();
      const usage = GPUBufferUsage.MAP_READ | GPUBufferUsage.COPY_DST;
      entry.buffer = this.device.createBuffer({ label: 'mipstream/readback', size: 2 * bytes, usage });
    }
    encoder.copyBufferToBuffer(tallies, 0, entry.buffer, 0, bytes);
    encoder.clearBuffer(tallies, 0, bytes);
    this.commands[0] = encoder.finish();
    this.device.queue.submit(this.commands);
    Object.assign(entry, tag);
    entry.bytes = bytes;
    entry.mapped = 'pending';
    entry.buffer.mapAsync(GPUMapMode.READ, 0, bytes).then(entry.onMapped, entry.onFailed);
    this.queued++;
    this.device.queue.onSubmittedWorkDone().then(this.onReached, this.onReached);
  }

  /** Hands over the readbacks that have arrived and are due. Its tallies are valid only during the call. */
  drain(consume: (readback: Readback) => void, isDue: (tag: ReadbackTag) => boolean): void {
    const { entries } = this;
    while (this.inUse > 0 && entries[0].mapped !== 'pending') {
      const entry = entries[0];
      if (!isDue(entry)) return;
      // A lost device unmaps its buffers, even after the promise has resolved.
      if (entry.mapped === 'yes' && entry.buffer?.mapState === 'mapped') {
        entry.tallies = new Uint32Array(entry.buffer.getMappedRange(0, entry.bytes));
        consume(entry);
        entry.buffer.unmap();
      }
      entries.copyWithin(0, 1)[entries.length - 1] = entry;
      this.inUse--;
    }
  }

  destroy(): void {
    for (const entry of this.entries) entry.buffer?.destroy();
  }

  private readonly onReached = (): void => {
    this.queued--;
    this.onArrival();
  };
}

function createEntry(ring: ReadbackRing): Entry {
  const entry: Entry = {
    viewId: '',
    frame: 0,
    seconds: 0,
    exact: false,
    atRest: false,
    tallies: new Uint32Array(0),
    buffer: undefined,
    bytes: 0,
    mapped: 'pending',
    onMapped: () => {
      entry.mapped = 'yes';
      ring.onArrival();
    },
    // A failed map is a frame without feedback, which the loop already survives.
    onFailed: () => {
      entry.mapped = 'failed';
      ring.onArrival();
    },
  };
  return entry;
}
