import type { Reply } from './serve.ts';

const MAX_WORKERS = 6;
/** A job that has killed this many workers is taken to be the cause. */
const MAX_ATTEMPTS = 3;

interface Job {
  input: unknown;
  signal: AbortSignal | undefined;
  attempts: number;
  resolve(output: unknown): void;
  reject(error: unknown): void;
}

/** Runs one kind of job off the main thread. Workers start when needed; one that dies is replaced, and its job run again. */
export class WorkerPool<Input, Output> {
  private readonly size = Math.min(MAX_WORKERS, Math.max(2, (globalThis.navigator?.hardwareConcurrency ?? 2) - 1));
  private readonly running = new Map<Worker, Job | undefined>();
  private readonly waiting: Job[] = [];

  constructor(private readonly createWorker: () => Worker) {}

  /** `input` is copied, not transferred, so that the job can be run again. */
  run(input: Input, signal?: AbortSignal): Promise<Output> {
    return new Promise((resolve, reject) => {
      this.waiting.push({ input, signal, attempts: 0, resolve: resolve as Job['resolve'], reject });
      this.dispatch();
    });
  }

  destroy(): void {
    const jobs = [...this.waiting.splice(0), ...this.running.values()];
    for (const worker of this.running.keys()) worker.terminate();
    this.running.clear();
    for (const job of jobs) job?.reject(new DOMException('The streamer was destroyed', 'AbortError'));
  }

  private dispatch(): void {
    while (this.waiting.length > 0) {
      const job = this.waiting[0];
      try {
        job.signal?.throwIfAborted();
        const worker = [...this.running].find(([, current]) => !current)?.[0] ?? this.spawn();
        if (!worker) return;
        job.attempts++;
        worker.postMessage(job.input);
        this.running.set(worker, job);
      } catch (error) {
        job.reject(error);
      }
      this.waiting.shift();
    }
  }

  private spawn(): Worker | undefined {
    if (this.running.size >= this.size) return undefined;
    const worker = this.createWorker();
    this.running.set(worker, undefined);
    worker.onerror = (event) => {
      event.preventDefault();
      this.replace(worker, event.message || 'its script did not load');
    };
    worker.onmessage = ({ data }: MessageEvent<Reply>) => {
      // A worker that is killed raises no event, but the lock that it holds for life comes free.
      if ('lifeLock' in data) navigator.locks.request(data.lifeLock, () => this.replace(worker, 'it was stopped'));
      else this.finish(worker, data);
    };
    return worker;
  }

  private finish(worker: Worker, reply: { output: unknown } | { error: string }): void {
    const job = this.running.get(worker);
    if (!job) return;
    this.running.set(worker, undefined);
    if ('error' in reply) job.reject(new Error(reply.error));
    else job.resolve(reply.output);
    this.dispatch();
  }

  private replace(worker: Worker, cause: string): void {
    const job = this.running.get(worker);
    if (!this.running.delete(worker)) return;
    worker.terminate();
    if (job && job.attempts < MAX_ATTEMPTS) this.waiting.unshift(job);
    else job?.reject(new Error(`the decoding worker died ${MAX_ATTEMPTS} times: ${cause}`));
    this.dispatch();
  }
}
