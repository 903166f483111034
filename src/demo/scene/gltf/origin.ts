// 32-bit floats are half a metre apart at map coordinates. So such a scene is drawn about an origin of its own, which is
// subtracted while the numbers are still doubles.
import { mat4d } from 'wgpu-matrix';
import { type Box, boxOf, placeBox } from '../../../../scenes/bounds.ts';
import type { Geometry, SceneObject } from '../../../../scenes/scene.ts';

/** At this many times its own size from zero, a mesh keeps 14 of its 24 bits. */
const FAR_SIZES = 1024;

/** The centre of the typical object, if that is far from zero. A stray one does not move it, as it would move a mean. */
export function findOrigin(objects: readonly SceneObject[]): number[] | undefined {
  const boxes = new Map<Geometry, Box>();
  const places = objects.map(({ geometry, transforms }) => {
    const box = boxes.get(geometry) ?? boxOf(geometry.positions);
    boxes.set(geometry, box);
    return placeOf(placeBox(box, transforms.slice(0, 1)));
  });
  const typical = places.sort((a, b) => a.distance - b.distance)[places.length >> 1];
  return typical?.isFar ? typical.center : undefined;
}

/** Where the vertices themselves are far from zero, gives them about their centre, the `pivot`. */
export function centerGeometry(geometry: Geometry): { geometry: Geometry; pivot?: number[] } {
  const { center, isFar } = placeOf(boxOf(geometry.positions));
  if (!isFar) return { geometry };
  const positions = geometry.positions.map((value, at) => value - center[at % 3]);
  return { geometry: { ...geometry, positions }, pivot: center };
}

/** `world` times `local`, as seen from `origin`. */
export function placeFrom(
  origin: readonly number[],
  world: number[],
  local: Float32Array | Float64Array,
): Float64Array {
  const matrix = mat4d.multiply(world, local);
  for (const axis of [0, 1, 2]) matrix[12 + axis] -= origin[axis];
  return matrix;
}

function placeOf({ min, max }: Box): { center: number[]; distance: number; isFar: boolean } {
  const center = min.map((value, axis) => (value + max[axis]) / 2);
  const distance = Math.hypot(...center);
  const size = Math.hypot(...max.map((value, axis) => value - min[axis]));
  return { center, distance, isFar: distance > FAR_SIZES * size };
}
