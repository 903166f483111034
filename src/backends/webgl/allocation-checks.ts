import type { Allocation } from '../../model/transfers.ts';
import { type ContextState, GL } from './context-state.ts';
import { whenDone } from './fences.ts';

/**
 * Tells whether allocations have worked. `getError` waits for the GPU's process, so it is asked only behind a fence. The
 * context has one set of errors, so those that are the app's are kept for it.
 */
export class AllocationChecks {
  private readonly pending = new Set<Allocation>();
  private readonly appErrors = new Set<number>();
  private batch: Allocation[] | undefined;
  private last: Promise<unknown> = Promise.resolve();

  constructor(private readonly state: ContextState) {
    state.hook('getError', () => () => {
      this.readErrors();
      const [error = GL.NO_ERROR] = this.appErrors;
      this.appErrors.delete(error);
      return error;
    });
  }

  add(allocation: Allocation): void {
    this.pending.add(allocation);
    if (this.batch?.push(allocation)) return;
    const batch = [allocation];
    this.batch = batch;
    this.last = Promise.resolve().then(async () => {
      this.batch = undefined;
      await whenDone(this.state.raw);
      this.readErrors();
      for (const each of batch) if (this.pending.delete(each)) each.state = 'valid';
    });
  }

  whenChecked(): Promise<unknown> {
    return this.pending.size > 0 ? this.last : new Promise((resume) => setTimeout(resume));
  }

  private readErrors(): void {
    const { raw } = this.state;
    for (let error = raw.getError(); error !== GL.NO_ERROR; error = raw.getError()) {
      if (error !== GL.OUT_OF_MEMORY || this.pending.size === 0) {
        if (this.appErrors.has(error)) return;
        this.appErrors.add(error);
        continue;
      }
      // It does not say which.
      for (const allocation of this.pending) allocation.state = 'failed';
      this.pending.clear();
    }
  }
}
