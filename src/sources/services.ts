import { LevelCache } from './level-cache.ts';
import type { SourceContext } from './source.ts';
import { WorkerPool } from './workers/pool.ts';

/** The workers and the cache that the built-in sources of one streamer share. */
export class SourceServices implements SourceContext {
  readonly workers = new WorkerPool();
  readonly cache: LevelCache;

  constructor(
    public device: GPUDevice,
    cacheLimitBytes: () => number,
  ) {
    this.cache = new LevelCache(cacheLimitBytes);
  }

  destroy(): void {
    this.workers.destroy();
  }
}
