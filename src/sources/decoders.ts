import { lazily } from '../model/lazily.ts';
import { inTurn, noteProgress, waitFor } from '../model/progress.ts';
import { NoWorkerError } from '../threads/start-worker.ts';
import { type JobOptions, WorkerPool } from '../threads/worker-pool.ts';
import { DecodeQueue } from './decode-queue.ts';
import type { DecodedImage, ImageJob } from './image/decode.ts';
import type { Ktx2Job } from './ktx2/decode-level.ts';
import type { HeldFile, SourceServices } from './services.ts';
import type { SpareWorkers } from './spare-workers.ts';

const loadSpareWorkers = lazily('spare workers', () => import('./spare-workers.ts'));

/** The workers of one streamer's sources, and the queue in which their jobs wait for memory. */
class Decoders {
  // Several scripts, so that a scene loads only the code that its files need. Bundlers need these calls spelled out.
  readonly imageWorkers = new WorkerPool<ImageJob, DecodedImage | undefined>(
    () =>
      this.services.options.compresses
        ? new Worker(new URL('./compress/compress-worker.ts', import.meta.url), { type: 'module' })
        : new Worker(new URL('./image/image-worker.ts', import.meta.url), { type: 'module' }),
    noteProgress,
  );
  readonly transcoderWorkers = new WorkerPool<Ktx2Job | ImageJob, { levels: Uint8Array[] }>(
    () => new Worker(new URL('./ktx2/transcoder-worker.ts', import.meta.url), { type: 'module' }),
    noteProgress,
  );
  private spare: SpareWorkers | undefined;
  private readonly queue = new DecodeQueue(() => this.services.settings().decodeBytes);

  constructor(private readonly services: SourceServices) {}

  /** The working memory of the jobs under way. */
  get bytes(): number {
    return this.queue.bytes;
  }

  destroy(): void {
    this.imageWorkers.destroy();
    this.transcoderWorkers.destroy();
    this.spare?.destroy();
  }

  /**
   * @param bytes The most memory that the job holds at once.
   * @param start Called when it is the job's turn.
   */
  decode<Job extends Ktx2Job | ImageJob, Output>(
    pool: WorkerPool<Job, Output>,
    owner: HeldFile,
    bytes: number,
    signal: AbortSignal,
    isLarge: boolean,
    start: (run: (job: Job) => Promise<Output>) => Promise<Output>,
  ): Promise<Output> {
    // The job of a cancelled load is left to finish, for the cache, unless its source is closed.
    const options = { signal, closed: this.services.heldFiles.get(owner), isLarge };
    const output = this.queue.run(bytes, signal, () => start((job) => this.run(pool, job, options)));
    return waitFor(output, signal, inTurn('a worker to decode it'));
  }

  private async run<Job extends Ktx2Job | ImageJob, Output>(
    pool: WorkerPool<Job, Output>,
    job: Job,
    options: JobOptions,
  ): Promise<Output> {
    try {
      if (!this.spare) return await pool.run(job, options);
    } catch (error) {
      if (!(error instanceof NoWorkerError)) throw error;
    }
    const loaded = await loadSpareWorkers();
    this.spare ??= new loaded.SpareWorkers(this.services.options.warn);
    return this.spare.run(job, options) as Promise<Output>;
  }
}

export function decodersOf(services: SourceServices): Decoders {
  services.decoders ??= new Decoders(services);
  return services.decoders as Decoders;
}
