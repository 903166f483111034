import type { MaterialFactors } from '../demand/estimator.ts';
import { estimateBoxes } from '../demand/instance-boxes.ts';
import { MeshInstances } from '../demand/mesh-instances.ts';
import type { Viewpoint } from '../demand/view.ts';
import type { NearestJob } from './estimator-worker.ts';
import { WorkerPool } from './pool.ts';

/**
 * `MeshInstances` for very large scenes. A worker finds each material's nearest instance, a frame or so late, and the
 * main thread measures only those, where they are now. On a cross-origin isolated page the two share the instances;
 * elsewhere each change copies them all.
 */
export class WorkerMeshInstances extends MeshInstances {
  private readonly pool = new WorkerPool<NearestJob, Int32Array | undefined>(
    () => new Worker(new URL('./estimator-worker.ts', import.meta.url), { type: 'module' }),
  );
  private nearest: Int32Array | undefined;
  private askedFrom: Viewpoint | undefined;
  private state: 'idle' | 'asking' | 'failed' = 'idle';

  override estimate(viewpoint: Viewpoint, factors: MaterialFactors): void {
    const { nearest, boxes, askedFrom } = this;
    if (!nearest || !viewpoint.isMain) super.estimate(viewpoint, factors);
    else
      for (let at = 0; at < nearest.length; at++)
        estimateBoxes(boxes, nearest[at], nearest[at] + 1, viewpoint, factors);

    const { x, y, z, isMain } = viewpoint;
    const isCurrent = nearest && !this.hasChanged && askedFrom?.x === x && askedFrom.y === y && askedFrom.z === z;
    if (isMain && !isCurrent && this.state === 'idle') void this.ask({ ...viewpoint }, factors[0].length);
  }

  /** Ends the worker. The next estimate starts another. */
  close(): void {
    this.pool.destroy();
    this.nearest = undefined;
  }

  protected override allocate(bytes: number): ArrayBufferLike {
    return globalThis.crossOriginIsolated ? new SharedArrayBuffer(bytes) : super.allocate(bytes);
  }

  private async ask(viewpoint: Viewpoint, materials: number): Promise<void> {
    const boxes = this.hasChanged || !this.nearest ? this.boxes : undefined;
    this.hasChanged = false;
    this.askedFrom = viewpoint;
    this.state = 'asking';
    try {
      this.nearest = await this.pool.run({ boxes, end: this.end, materials, viewpoint });
      this.state = 'idle';
    } catch (error) {
      this.nearest = undefined;
      this.state = (error as Error).name === 'AbortError' ? 'idle' : 'failed';
      if (this.state === 'failed') console.warn(`mipstream: the estimator runs on the main thread, after ${error}`);
    }
  }
}
