import type { StreamerSettings } from '../model/settings.ts';
import type { SourceContext } from '../model/source.ts';
import { WorkerPool } from '../threads/worker-pool.ts';
import { DecodeQueue } from './decode-queue.ts';
import type { DecodedImage, ImageJob } from './image/decode.ts';
import type { Ktx2Job } from './ktx2/decode-level.ts';
import { LevelCache } from './level-cache.ts';

/** After a larger job, a worker is ended once it is idle. Nothing else frees its garbage and its WebAssembly heap. */
const LARGE_JOB_BYTES = 2 ** 25;

/** The workers and the cache that the built-in sources of one streamer share. */
export class SourceServices implements SourceContext {
  readonly cache: LevelCache;
  // Several scripts, so that a scene loads only the code that its files need. Bundlers need these calls spelled out.
  private readonly imageWorkers = new WorkerPool<ImageJob, DecodedImage | undefined>(() =>
    this.compresses
      ? new Worker(new URL('./compress/compress-worker.ts', import.meta.url), { type: 'module' })
      : new Worker(new URL('./image/image-worker.ts', import.meta.url), { type: 'module' }),
  );
  private readonly transcoderWorkers = new WorkerPool<Ktx2Job | ImageJob, { levels: Uint8Array[] }>(
    () => new Worker(new URL('./ktx2/transcoder-worker.ts', import.meta.url), { type: 'module' }),
  );
  private readonly queue: DecodeQueue;
  private hasWarned = false;

  constructor(
    public device: GPUDevice,
    settings: () => StreamerSettings,
    readonly compresses = false,
  ) {
    this.cache = new LevelCache(() => settings().cpuCacheBytes);
    this.queue = new DecodeQueue(() => settings().decodeBytes);
  }

  /** @param bytes The most memory that the job holds at once. */
  decodeImage(image: ImageJob, bytes: number, signal: AbortSignal): Promise<DecodedImage> {
    const job = { ...image, assesses: this.compresses };
    const isLarge = bytes > LARGE_JOB_BYTES;
    return this.queue.run(bytes, signal, async () => {
      const decoded =
        (await this.imageWorkers.run(job, signal, isLarge)) ??
        ((await this.transcoderWorkers.run(job, signal, isLarge)) as DecodedImage);
      if (decoded.warning && !this.hasWarned) console.warn(`mipstream: ${decoded.warning}`);
      this.hasWarned ||= Boolean(decoded.warning);
      return decoded;
    });
  }

  /** @param bytes The most memory that the job holds at once. */
  decodeKtx2(job: Ktx2Job, bytes: number, signal: AbortSignal): Promise<{ levels: Uint8Array[] }> {
    return this.queue.run(bytes, signal, () => this.transcoderWorkers.run(job, signal, bytes > LARGE_JOB_BYTES));
  }

  destroy(): void {
    this.imageWorkers.destroy();
    this.transcoderWorkers.destroy();
  }
}
