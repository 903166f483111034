import type { MeshInstances, MeshMetrics, StreamedMaterial } from 'mipstream';
import { product } from '../../../tap/views/matrices.ts';
import { checksumOf } from './checksum.ts';
import type { Instances } from './scene-reader.ts';

/** Of one instanced mesh, looked at in each frame after a change. The estimator can do with the rest a little late. */
const INSTANCES_PER_SCAN = 4096;
/** Looked at in each scan, where nothing says when they change. */
const UNANNOUNCED_INSTANCES_PER_SCAN = 8192;

/** A mesh as the estimator knows it: a box for each of its instances and each of its streamed materials. */
export class PlacedMesh {
  /** How many instances are still to be looked at. */
  outdated = 0;
  private readonly handles: number[][] = [];
  private readonly checksums: number[] = [];
  private cursor = 0;

  constructor(
    private readonly boxes: MeshInstances,
    readonly metrics: MeshMetrics,
    readonly materials: readonly StreamedMaterial[],
  ) {}

  /**
   * Returns whether some instance has moved.
   * @param hasChanged The mesh's transform or shape is another.
   */
  place(world: ArrayLike<number>, instances: Instances | undefined, hasChanged: boolean): boolean {
    const count = instances?.count ?? 1;
    const pose = checksumOf(world, 0);
    if (count < this.handles.length) this.keep(count);
    while (this.handles.length < count) {
      const handles = this.materials.map((material) => this.boxes.add(this.metrics, material));
      this.placeInstance(this.handles.push(handles) - 1, world, pose, instances);
    }
    if (hasChanged) this.outdated = count;
    const unannounced = instances?.changeUnannounced ? UNANNOUNCED_INSTANCES_PER_SCAN : 0;
    const steps = Math.min(Math.max(Math.min(this.outdated, INSTANCES_PER_SCAN), unannounced), count);
    let hasMoved = false;
    for (let step = 0; step < steps; step++) {
      this.cursor = (this.cursor + 1) % count;
      if (this.placeInstance(this.cursor, world, pose, instances)) hasMoved = true;
    }
    this.outdated = Math.max(0, this.outdated - steps);
    return hasMoved;
  }

  hasMoved(world: ArrayLike<number>, instances: Instances | undefined): boolean {
    const pose = checksumOf(world, 0);
    return this.checksums.some((known, index) => !Object.is(known, checksumOfInstance(index, pose, instances)));
  }

  /** Takes all but the first instances from the estimator. */
  keep(count: number): void {
    for (const handle of this.handles.splice(count).flat()) this.boxes.remove(handle);
    this.checksums.length = this.handles.length;
  }

  private placeInstance(index: number, world: ArrayLike<number>, pose: number, instances: Instances | undefined) {
    const checksum = checksumOfInstance(index, pose, instances);
    if (Object.is(checksum, this.checksums[index])) return false;
    this.checksums[index] = checksum;
    const transform = instances ? product(world, instances.matrices, 16 * index) : world;
    for (const handle of this.handles[index]) this.boxes.setTransform(handle, transform);
    return true;
  }
}

function checksumOfInstance(index: number, pose: number, instances: Instances | undefined): number {
  return pose + (instances ? Math.PI * checksumOf(instances.matrices, 16 * index) : 0);
}
