import { once } from 'node:events';
import { Worker } from 'node:worker_threads';
import type { BakeTasks } from './thread.ts';

/** Runs bake tasks on up to `size` threads, in the order asked. */
export class Threads {
  private readonly all = new Set<Worker>();
  private readonly idle: Worker[] = [];
  private readonly waiting: (() => void)[] = [];

  constructor(readonly size: number) {}

  async run<Name extends keyof BakeTasks>(
    name: Name,
    input: Parameters<BakeTasks[Name]>[0],
  ): Promise<Awaited<ReturnType<BakeTasks[Name]>>> {
    while (this.idle.length === 0 && this.all.size >= this.size)
      await new Promise<void>((resolve) => this.waiting.push(resolve));
    const worker = this.idle.pop() ?? new Worker(new URL('./bake-thread.js', import.meta.url));
    this.all.add(worker);
    try {
      worker.postMessage({ name, input });
      const [reply] = await once(worker, 'message');
      if ('error' in reply) throw new Error(reply.error.trim().split('\n')[0]);
      this.idle.push(worker);
      return reply.output;
    } catch (error) {
      // The encoder may have aborted, and is then of no further use.
      this.all.delete(worker);
      await worker.terminate();
      throw error;
    } finally {
      this.waiting.shift()?.();
    }
  }

  async close(): Promise<void> {
    await Promise.all([...this.all].map((worker) => worker.terminate()));
  }
}
