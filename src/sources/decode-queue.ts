/** Jobs this small, such as tails, wait for no other. The number of workers bounds them. */
const SMALL_JOB_BYTES = 2 ** 20;

interface Turn {
  bytes: number;
  start(): void;
}

/** Starts decoding jobs in turn, as far as their working memory fits a limit. One that is larger than that runs alone. */
export class DecodeQueue {
  private readonly running = new Set<Turn>();
  private readonly waiting = new Set<Turn>();

  constructor(private readonly limitBytes: () => number) {}

  /** Of the jobs under way, but for the small ones. Estimates have fractions, so a running sum would not return to 0. */
  get bytes(): number {
    return [...this.running].reduce((sum, { bytes }) => sum + bytes, 0);
  }

  async run<Result>(bytes: number, signal: AbortSignal, job: () => Promise<Result>): Promise<Result> {
    signal.throwIfAborted();
    if (bytes <= SMALL_JOB_BYTES) return job();
    const turn: Turn = { bytes, start() {} };
    try {
      await new Promise<void>((start) => {
        turn.start = start;
        // A cancelled job needs no room: it ends at once, wherever it is in the queue.
        signal.addEventListener('abort', turn.start);
        this.waiting.add(turn);
        this.admit();
      });
      signal.throwIfAborted();
      return await job();
    } finally {
      signal.removeEventListener('abort', turn.start);
      this.waiting.delete(turn);
      this.running.delete(turn);
      this.admit();
    }
  }

  private admit(): void {
    for (const turn of this.waiting) {
      if (this.running.size > 0 && this.bytes + turn.bytes > this.limitBytes()) return;
      this.waiting.delete(turn);
      this.running.add(turn);
      turn.start();
    }
  }
}
