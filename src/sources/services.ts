import type { SourceContext } from '../model/source.ts';
import { WorkerPool } from '../threads/worker-pool.ts';
import type { DecodedImage, ImageJob } from './image/decode.ts';
import type { Ktx2Job } from './ktx2/decode-level.ts';
import { LevelCache } from './level-cache.ts';

/** The workers and the cache that the built-in sources of one streamer share. */
export class SourceServices implements SourceContext {
  // Two scripts, so that a scene loads only the code that its files need. Bundlers need these calls spelled out.
  readonly imageWorkers = new WorkerPool<ImageJob, DecodedImage>(
    () => new Worker(new URL('./image/image-worker.ts', import.meta.url), { type: 'module' }),
  );
  readonly transcoderWorkers = new WorkerPool<Ktx2Job, { levels: Uint8Array[] }>(
    () => new Worker(new URL('./ktx2/transcoder-worker.ts', import.meta.url), { type: 'module' }),
  );
  readonly cache: LevelCache;

  constructor(
    public device: GPUDevice,
    cacheLimitBytes: () => number,
  ) {
    this.cache = new LevelCache(cacheLimitBytes);
  }

  destroy(): void {
    this.imageWorkers.destroy();
    this.transcoderWorkers.destroy();
  }
}
