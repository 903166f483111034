/** An encoder that has not been submitted after this long is taken to be abandoned. */
const PATIENCE_MS = 1000;

/** Counts the encoders that were opened between two destructions, and are still open. */
interface Batch {
  open: number;
}

/** A submit that touches a destroyed texture is dropped whole. So a streamed texture outlives the encoders that are open. */
export class OpenEncoders {
  private newest: Batch = { open: 0 };
  /** Oldest first. Each waits for its own batch, and for those before it. */
  private readonly waiting: { batch: Batch; destroy(): void; timer: ReturnType<typeof setTimeout> }[] = [];

  /** Returns what to call once the encoder has been submitted. */
  open(): () => void {
    const batch = this.newest;
    batch.open++;
    return () => this.close(batch, 1);
  }

  readonly whenUnused = (destroy: () => void): void => {
    const batch = this.newest;
    if (batch.open === 0 && this.waiting.length === 0) destroy();
    else {
      this.newest = { open: 0 };
      this.waiting.push({ batch, destroy, timer: setTimeout(() => this.close(batch, batch.open), PATIENCE_MS) });
    }
  };

  private close(batch: Batch, count: number): void {
    const { waiting } = this;
    batch.open -= count;
    while (waiting.length > 0 && waiting[0].batch.open <= 0) {
      const [{ destroy, timer }] = waiting.splice(0, 1);
      clearTimeout(timer);
      destroy();
    }
  }
}
