// Loaded only where a worker does not start from its own file.
import { lazily } from '../model/lazily.ts';
import { noteProgress } from '../model/progress.ts';
import { NoWorkerError, urlOfScript } from '../threads/start-worker.ts';
import { type JobOptions, WorkerPool } from '../threads/worker-pool.ts';
import type { ImageJob } from './image/decode.ts';
import type { Ktx2Job } from './ktx2/decode-level.ts';

/** The script of the transcoder's worker, which can do every job. Only the package's build has it. */
declare const SPARE_WORKER_SCRIPT: string | undefined;

type Job = Ktx2Job | ImageJob;
type Output = { levels: Uint8Array[] };

const loadJobs = lazily('decoders', () => import('./any-job.ts'));
let scriptUrl: string | undefined;
/** Jobs on the main thread share their working memory, so they take turns. */
let lastJob: Promise<unknown> = Promise.resolve();

/** Starts workers from a script that any bundler carries along as text. Where none may start, it works on the main thread. */
export class SpareWorkers {
  private pool: WorkerPool<Job, Output> | undefined = new WorkerPool(() => {
    scriptUrl ??= urlOfScript(SPARE_WORKER_SCRIPT as string);
    return new Worker(scriptUrl, { type: 'module' });
  }, noteProgress);

  constructor(private readonly warn: (message: string) => void) {}

  async run(job: Job, options: JobOptions): Promise<Output> {
    try {
      if (this.pool) return await this.pool.run(job, options);
    } catch (error) {
      if (!(error instanceof NoWorkerError)) throw error;
    }
    const { runAnyJob } = await loadJobs();
    if (this.pool)
      this.warn('No worker may start, so textures are decoded on the main thread. Check the worker-src of this page.');
    this.pool = undefined;
    const result = lastJob.then(() => {
      options.signal?.throwIfAborted();
      return runAnyJob(structuredClone(job));
    });
    lastJob = result.then(noteProgress, noteProgress);
    return result;
  }

  destroy(): void {
    this.pool?.destroy();
  }
}
