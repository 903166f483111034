import { RecoverableError } from '../model/source.ts';
import type { Outcome, Reply } from './serve.ts';
import { NoWorkerError, startWorker } from './start-worker.ts';

const MAX_WORKERS = 6;
/** A job that has killed this many workers is taken to be the cause. */
const MAX_ATTEMPTS = 3;
/** An idle worker is ended in the end, since it would keep a streamer alive that the app has dropped. */
const IDLE_MS = { grown: 3000, other: 60_000 };
/** A worker that is silent on a job for this long, times the number of the attempt, is taken to be dead. */
const SILENT_MS = 60_000;

export interface JobOptions {
  /** Cancels the job, unless a worker has begun it. */
  signal?: AbortSignal;
  /** Cancels it even then, by ending the worker. */
  closed?: AbortSignal;
  /** The job leaves much memory behind, so its worker is ended soon after it falls idle. */
  isLarge?: boolean;
}

interface Job extends JobOptions {
  input: unknown;
  attempts: number;
  resolve(output: unknown): void;
  reject(error: unknown): void;
}

/** Runs one kind of job off the main thread. Workers start when needed; one that dies is replaced, and its job run again. */
export class WorkerPool<Input, Output> {
  private readonly size = Math.min(MAX_WORKERS, Math.max(2, (globalThis.navigator?.hardwareConcurrency ?? 2) - 1));
  private readonly running = new Map<Worker, Job | undefined>();
  private readonly waiting: Job[] = [];
  /** The workers that have run a large job. */
  private readonly grown = new WeakSet<Worker>();
  /** Each ends a worker that is silent on a job, or that is idle. */
  private readonly timers = new WeakMap<Worker, ReturnType<typeof setTimeout>>();

  /** @param onMessage Called whenever a worker shows that it is alive. */
  constructor(
    private readonly createWorker: () => Worker,
    private readonly onMessage?: () => void,
  ) {}

  /** `input` is copied, not transferred, so that the job can be run again. */
  run(input: Input, options: JobOptions = {}): Promise<Output> {
    // After the caller's turn, which may cancel many more jobs, each of which would start a worker only to end it.
    const review = (): void => queueMicrotask(() => this.dispatch());
    const signals = [options.signal, options.closed];
    for (const signal of signals) signal?.addEventListener('abort', review);
    return new Promise<Output>((resolve, reject) => {
      this.waiting.push({ ...options, input, attempts: 0, resolve: resolve as Job['resolve'], reject });
      this.dispatch();
    }).finally(() => {
      for (const signal of signals) signal?.removeEventListener('abort', review);
    });
  }

  destroy(): void {
    const jobs = [...this.waiting.splice(0), ...this.running.values()];
    for (const worker of this.running.keys()) this.end(worker);
    for (const job of jobs) job?.reject(new DOMException('The streamer was destroyed', 'AbortError'));
  }

  private dispatch(): void {
    for (const [worker, job] of this.running) {
      if (!job?.closed?.aborted) continue;
      this.end(worker);
      job.reject(job.closed.reason);
    }
    for (const job of this.waiting.splice(0)) {
      try {
        job.signal?.throwIfAborted();
        job.closed?.throwIfAborted();
        const worker = [...this.running].find(([, current]) => !current)?.[0] ?? this.spawn();
        if (worker) this.begin(worker, job);
        else this.waiting.push(job);
      } catch (error) {
        job.reject(error);
      }
    }
  }

  private begin(worker: Worker, job: Job): void {
    job.attempts++;
    worker.postMessage(job.input);
    this.running.set(worker, job);
    if (job.isLarge) this.grown.add(worker);
    this.restartTimer(worker);
  }

  private restartTimer(worker: Worker): void {
    clearTimeout(this.timers.get(worker));
    const job = this.running.get(worker);
    const idleMs = IDLE_MS[this.grown.has(worker) ? 'grown' : 'other'];
    const end = (): void => this.replace(worker, new RecoverableError('the decoding worker does not answer', 'retry'));
    this.timers.set(worker, setTimeout(end, job ? job.attempts * SILENT_MS : idleMs));
  }

  private spawn(): Worker | undefined {
    if (this.running.size >= this.size) return undefined;
    const worker = startWorker(this.createWorker);
    this.running.set(worker, undefined);
    const died = (cause: string): void =>
      this.replace(worker, new Error(`the decoding worker died ${MAX_ATTEMPTS} times: ${cause}`));
    worker.onerror = (event) => {
      event.preventDefault();
      // Browsers give no message where the script did not load, which may be the network's fault and pass.
      if (event.message) died(event.message);
      else this.replace(worker, new NoWorkerError('check the network, CORS and worker-src'));
    };
    worker.onmessageerror = () => died('its answer could not be read');
    worker.onmessage = ({ data }: MessageEvent<Reply>) => {
      if (!this.running.has(worker)) return;
      this.onMessage?.();
      // A worker that is killed raises no event, but the lock that it holds for life comes free.
      if ('lifeLock' in data) navigator.locks.request(data.lifeLock, () => died('it was stopped'));
      else if (!('isProgressing' in data)) this.finish(worker, data);
      if (this.running.has(worker)) this.restartTimer(worker);
    };
    return worker;
  }

  private finish(worker: Worker, outcome: Outcome): void {
    const job = this.running.get(worker);
    if (!job) return;
    this.running.set(worker, undefined);
    if ('output' in outcome) job.resolve(outcome.output);
    else {
      const { error, remedy, waitSeconds } = outcome;
      job.reject(remedy ? new RecoverableError(error, remedy, waitSeconds) : new Error(error));
    }
    this.dispatch();
  }

  private end(worker: Worker): void {
    worker.terminate();
    clearTimeout(this.timers.get(worker));
    this.grown.delete(worker);
    this.running.delete(worker);
  }

  /** @param error Fails the worker's job, if that has had all its attempts. */
  private replace(worker: Worker, error: Error): void {
    if (!this.running.has(worker)) return;
    const job = this.running.get(worker);
    this.end(worker);
    if (job && job.attempts < MAX_ATTEMPTS) this.waiting.unshift(job);
    else job?.reject(error);
    this.dispatch();
  }
}
