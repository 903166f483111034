import type { MaterialFactors } from './estimator.ts';
import type { Viewpoint } from './view.ts';

// An instance's floats, in world units: its centre, the radius around its box, the units per UV of each set (0 for a
// set that it lacks), and the box's half extents.
export const RADIUS = 3;
export const UNITS_PER_UV = 4;
export const HALF_EXTENTS = 6;
export const STRIDE = 9;

/** Instances as flat arrays, which a worker can read too. */
export interface InstanceBoxes {
  world: Float32Array;
  /** -1 for a free place. */
  materialIds: Int32Array;
  /** One past the highest handle. */
  end: number;
  /** 2 once any instance has had a second UV set. */
  uvSets: number;
  /** For each material and then each UV set, the instance that last gave the main view its factor, or -1. */
  nearest: Int32Array;
}

/** Lowers the factors of one instance's material to its own. */
export function estimateBox(
  boxes: InstanceBoxes,
  handle: number,
  viewpoint: Viewpoint,
  factors: MaterialFactors,
): void {
  const { world } = boxes;
  const material = boxes.materialIds[handle];
  if (material < 0) return;
  const at = handle * STRIDE;
  // d + |d| is twice max(d, 0), without a branch.
  let dx = Math.abs(world[at] - viewpoint.x) - world[at + HALF_EXTENTS];
  let dy = Math.abs(world[at + 1] - viewpoint.y) - world[at + HALF_EXTENTS + 1];
  let dz = Math.abs(world[at + 2] - viewpoint.z) - world[at + HALF_EXTENTS + 2];
  dx += Math.abs(dx);
  dy += Math.abs(dy);
  dz += Math.abs(dz);
  const unitsPerPixel = 0.5 * viewpoint.pixelSize * Math.sqrt(dx * dx + dy * dy + dz * dz);
  for (let set = 0; set < boxes.uvSets; set++) {
    const factor = unitsPerPixel / world[at + UNITS_PER_UV + set];
    if (!(factor < factors[set][material])) continue;
    factors[set][material] = factor;
    if (viewpoint.isMain) boxes.nearest[2 * material + set] = handle;
  }
}

/** Measures only the instances that were nearest last time. */
export function estimateNearest(boxes: InstanceBoxes, viewpoint: Viewpoint, factors: MaterialFactors): void {
  const { nearest } = boxes;
  for (let at = 0; at < nearest.length; at++) if (nearest[at] >= 0) estimateBox(boxes, nearest[at], viewpoint, factors);
}

/** Those that were nearest mostly still are, so after them one test of its bounding sphere rules out nearly every other. */
export function estimateAll(boxes: InstanceBoxes, viewpoint: Viewpoint, factors: MaterialFactors): void {
  estimateNearest(boxes, viewpoint, factors);
  for (let set = 0; set < boxes.uvSets; set++) {
    for (let handle = -1; ; ) {
      handle = nextWithinReach(boxes, handle + 1, viewpoint, set, factors[set]);
      if (handle === boxes.end) break;
      estimateBox(boxes, handle, viewpoint, factors);
    }
  }
}

/** Like `estimateAll`, for the boxes that are not wholly outside one of the planes. */
export function estimateWithin(
  boxes: InstanceBoxes,
  viewpoint: Viewpoint,
  planes: Float64Array,
  factors: MaterialFactors,
): void {
  const { world, end } = boxes;
  // The nearest box in view must not take the place of the nearest of all.
  const aside = { ...viewpoint, isMain: false };
  for (let handle = 0, at = 0; handle < end; handle++, at += STRIDE) {
    let plane = 0;
    for (; plane < planes.length; plane += 4) {
      const x = planes[plane];
      const y = planes[plane + 1];
      const z = planes[plane + 2];
      const reach =
        Math.abs(x) * world[at + HALF_EXTENTS] +
        Math.abs(y) * world[at + HALF_EXTENTS + 1] +
        Math.abs(z) * world[at + HALF_EXTENTS + 2];
      if (x * world[at] + y * world[at + 1] + z * world[at + 2] + planes[plane + 3] + reach < 0) break;
    }
    if (plane === planes.length) estimateBox(boxes, handle, aside, factors);
  }
}

/** The hot loop. It calls nothing and writes nothing, which lets the engine keep all of it in registers. */
function nextWithinReach(
  { world, materialIds, end, nearest }: InstanceBoxes,
  first: number,
  { x, y, z, pixelSize }: Viewpoint,
  set: number,
  best: Float32Array,
): number {
  const pixelsPerUnit = 1 / pixelSize;
  for (let handle = first, at = first * STRIDE; handle < end; handle++, at += STRIDE) {
    const material = materialIds[handle];
    if (material < 0) continue;
    const dx = world[at] - x;
    const dy = world[at + 1] - y;
    const dz = world[at + 2] - z;
    const reach = best[material] * pixelsPerUnit * world[at + UNITS_PER_UV + set] + world[at + RADIUS];
    if (dx * dx + dy * dy + dz * dz < reach * reach && nearest[2 * material + set] !== handle) return handle;
  }
  return end;
}
