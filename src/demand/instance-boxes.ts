import type { MaterialFactors } from './estimator.ts';
import type { Viewpoint } from './view.ts';

/** Floats per instance: world centre, world half extents, and world UV density of both sets. */
export const WORLD_STRIDE = 8;

/** Instances as flat arrays, which a worker can read too. */
export interface InstanceBoxes {
  world: Float32Array;
  /** -1 for a free place. */
  materialIds: Int32Array;
  /** Whether any instance has had a second UV set. */
  hasSecondSet: boolean;
}

/**
 * Lowers each material's factors to those of the instances from `first` up to `end`.
 * @param nearest Gets, for each material and then each UV set, the instance that gave the factor.
 */
export function estimateBoxes(
  { world, materialIds, hasSecondSet }: InstanceBoxes,
  first: number,
  end: number,
  { x, y, z, pixelSize }: Viewpoint,
  factors: MaterialFactors,
  nearest?: Int32Array,
): void {
  const firstSet = factors[0];
  const secondSet = factors[1];
  const halfPixel = pixelSize / 2;
  for (let handle = first, at = first * WORLD_STRIDE; handle < end; handle++, at += WORLD_STRIDE) {
    const material = materialIds[handle];
    if (material < 0) continue;
    // d + |d| is twice max(d, 0), without a branch.
    let dx = Math.abs(world[at] - x) - world[at + 3];
    let dy = Math.abs(world[at + 1] - y) - world[at + 4];
    let dz = Math.abs(world[at + 2] - z) - world[at + 5];
    dx += Math.abs(dx);
    dy += Math.abs(dy);
    dz += Math.abs(dz);
    const unitsPerPixel = halfPixel * Math.sqrt(dx * dx + dy * dy + dz * dz);
    if (unitsPerPixel * world[at + 6] < firstSet[material]) {
      firstSet[material] = unitsPerPixel * world[at + 6];
      if (nearest) nearest[2 * material] = handle;
    }
    if (hasSecondSet && unitsPerPixel * world[at + 7] < secondSet[material]) {
      secondSet[material] = unitsPerPixel * world[at + 7];
      if (nearest) nearest[2 * material + 1] = handle;
    }
  }
}
