import { BOOST_RULE } from '../../model/groups.ts';
import { UV_SETS } from '../../model/material.ts';
import { checkValue } from '../../model/validate.ts';
import type { DemandProvider, MaterialFactors } from './estimator.ts';
import {
  estimateAll,
  estimateBox,
  estimateWithin,
  HALF_EXTENTS,
  type InstanceBoxes,
  RADIUS,
  STRIDE,
  UNITS_PER_UV,
} from './instance-boxes.ts';
import type { Viewpoint } from './view.ts';

/** What the estimator needs of a mesh, in object space. */
export interface MeshMetrics {
  min: ArrayLike<number>;
  max: ArrayLike<number>;
  /** From `uvDensity`, for UV set 0 and, if the material uses it, set 1. */
  uvDensities: readonly number[];
}

const GROWTH = 1.125;
const IDENTITY = [1, 0, 0, 0, 0, 1, 0, 0, 0, 0, 1, 0, 0, 0, 0, 1];

/** The provider for ordinary meshes, static and moving: distance to each instance's world-space box. */
export class MeshInstances implements DemandProvider {
  readonly dynamic: boolean;
  /** @internal */
  protected readonly boxes: InstanceBoxes = {
    world: new Float32Array(),
    materialIds: new Int32Array(),
    end: 0,
    uvSets: 1,
    nearest: new Int32Array(),
  };
  /** @internal Set by every change to `boxes`. */
  protected hasChanged = false;
  private readonly meshes: (MeshMetrics | undefined)[] = [];
  private readonly freeHandles: number[] = [];

  private readonly distanceMultipliers: number[] = [];
  /** Pairs of a handle and its boost. */
  private readonly boosts: number[] = [];

  /** `dynamic` marks instances that move. It names their stream type, and changes nothing else. */
  constructor({ dynamic = false }: { dynamic?: boolean } = {}) {
    this.dynamic = dynamic;
  }

  get count(): number {
    return this.meshes.length - this.freeHandles.length;
  }

  /**
   * @param transform Object to world, 16 numbers, column-major.
   * @returns A handle, valid until `remove`.
   */
  add(mesh: MeshMetrics, material: { readonly id: number }, transform: ArrayLike<number> = IDENTITY): number {
    const handle = this.freeHandles.pop() ?? this.meshes.length;
    if (handle === this.boxes.materialIds.length) this.grow();
    if (2 * material.id >= this.boxes.nearest.length) this.growNearest(material.id);
    this.meshes[handle] = mesh;
    this.boxes.end = this.meshes.length;
    this.boxes.materialIds[handle] = material.id;
    this.distanceMultipliers[handle] = 1;
    this.setTransform(handle, transform);
    return handle;
  }

  /** Moves or resizes an instance. It reads the mesh's metrics again, so a deforming mesh may change them first. */
  setTransform(handle: number, transform: ArrayLike<number>): void {
    const { min, max, uvDensities } = this.meshOf(handle);
    const { world } = this.boxes;
    const m = transform;
    const at = handle * STRIDE;
    const halfX = (max[0] - min[0]) / 2;
    const halfY = (max[1] - min[1]) / 2;
    const halfZ = (max[2] - min[2]) / 2;
    let radiusSquared = 0;
    for (let axis = 0; axis < 3; axis++) {
      const x = m[axis];
      const y = m[4 + axis];
      const z = m[8 + axis];
      world[at + axis] = x * (min[0] + halfX) + y * (min[1] + halfY) + z * (min[2] + halfZ) + m[12 + axis];
      const halfExtent = Math.abs(x) * halfX + Math.abs(y) * halfY + Math.abs(z) * halfZ;
      world[at + HALF_EXTENTS + axis] = halfExtent;
      radiusSquared += halfExtent * halfExtent;
    }
    world[at + RADIUS] = Math.sqrt(radiusSquared);
    // The largest scale stretches the texture most, and so asks for the finest level.
    const scale = Math.sqrt(
      Math.max(
        m[0] * m[0] + m[1] * m[1] + m[2] * m[2],
        m[4] * m[4] + m[5] * m[5] + m[6] * m[6],
        m[8] * m[8] + m[9] * m[9] + m[10] * m[10],
      ),
    );
    const stretch = scale / this.distanceMultipliers[handle];
    for (let set = 0; set < UV_SETS; set++) {
      const isUsable = set < uvDensities.length && uvDensities[set] > 0;
      world[at + UNITS_PER_UV + set] = isUsable ? stretch / uvDensities[set] : 0;
      if (isUsable && set === 1) this.boxes.uvSets = UV_SETS;
    }
    this.hasChanged = true;
  }

  /** Moves an instance without turning or scaling it, at a fraction of the cost of `setTransform`. */
  moveBy(handle: number, x: number, y: number, z: number): void {
    const at = handle * STRIDE;
    const { world } = this.boxes;
    world[at] += x;
    world[at + 1] += y;
    world[at + 2] += z;
    this.hasChanged = true;
  }

  /** The estimator takes the instance to be this many times as far away, from now on. Default: 1. */
  setDistanceMultiplier(handle: number, multiplier: number): void {
    this.meshOf(handle);
    checkValue('the distance multiplier', multiplier, BOOST_RULE);
    for (let set = 0; set < UV_SETS; set++)
      this.boxes.world[handle * STRIDE + UNITS_PER_UV + set] *= this.distanceMultipliers[handle] / multiplier;
    this.distanceMultipliers[handle] = multiplier;
    this.hasChanged = true;
  }

  /** For the next frame only: streams the instance at this many times its resolution, even if it is not seen. */
  boost(handle: number, factor: number): void {
    this.meshOf(handle);
    checkValue('the boost', factor, BOOST_RULE);
    this.boosts.push(handle, factor);
  }

  countUsing(materialId: number): number {
    return this.boxes.materialIds.subarray(0, this.meshes.length).filter((id) => id === materialId).length;
  }

  remove(handle: number): void {
    this.meshOf(handle);
    this.meshes[handle] = undefined;
    this.boxes.materialIds[handle] = -1;
    this.freeHandles.push(handle);
    this.hasChanged = true;
  }

  estimate(viewpoint: Viewpoint, factors: MaterialFactors): void {
    estimateAll(this.boxes, viewpoint, factors);
  }

  estimateWithin(viewpoint: Viewpoint, planes: Float64Array, factors: MaterialFactors): void {
    estimateWithin(this.boxes, viewpoint, planes, factors);
  }

  estimateBoosted(viewpoint: Viewpoint, factors: MaterialFactors): void {
    const { boosts } = this;
    for (let at = 0; at < boosts.length; at += 2) {
      const boosted = { ...viewpoint, pixelSize: viewpoint.pixelSize / boosts[at + 1], isMain: false };
      estimateBox(this.boxes, boosts[at], boosted, factors);
    }
    boosts.length = 0;
  }

  /** @internal */
  protected allocate(bytes: number): ArrayBufferLike {
    return new ArrayBuffer(bytes);
  }

  private meshOf(handle: number): MeshMetrics {
    const mesh = this.meshes[handle];
    if (!mesh) throw new Error(`mipstream: there is no instance ${handle}. Use a handle from add(), before remove().`);
    return mesh;
  }

  private growNearest(materialId: number): void {
    const { nearest } = this.boxes;
    this.boxes.nearest = new Int32Array(2 * Math.ceil((materialId + 1) * GROWTH)).fill(-1);
    this.boxes.nearest.set(nearest);
  }

  private grow(): void {
    const { boxes } = this;
    const { world, materialIds } = boxes;
    const places = Math.max(64, Math.ceil(materialIds.length * GROWTH));
    boxes.world = new Float32Array(this.allocate(4 * STRIDE * places));
    boxes.world.set(world);
    boxes.materialIds = new Int32Array(this.allocate(4 * places));
    boxes.materialIds.set(materialIds);
  }
}
