import { vec3 } from 'wgpu-matrix';

export interface Box {
  min: number[];
  max: number[];
}

export interface Sphere {
  center: number[];
  radius: number;
}

/** Around points given as three numbers each. Points that are not finite are left out. */
export function boxOf(points: ArrayLike<number>): Box {
  const box = { min: [Infinity, Infinity, Infinity], max: [-Infinity, -Infinity, -Infinity] };
  for (let at = 0; at < points.length; at++) {
    if (!Number.isFinite(points[at])) continue;
    box.min[at % 3] = Math.min(box.min[at % 3], points[at]);
    box.max[at % 3] = Math.max(box.max[at % 3], points[at]);
  }
  return box;
}

export function cornersOf({ min, max }: Box): number[][] {
  return Array.from({ length: 8 }, (_, corner) => [0, 1, 2].map((axis) => (corner & (1 << axis) ? max : min)[axis]));
}

/** The world box around every instance of an object-space box. */
export function placeBox(box: Box, transforms: readonly Float32Array[]): Box {
  const corners = cornersOf(box);
  return boxOf(transforms.flatMap((matrix) => corners.flatMap((corner) => [...vec3.transformMat4(corner, matrix)])));
}

interface PlacedPoints {
  geometry: { positions: ArrayLike<number> };
  transforms: readonly Float32Array[];
  backdrop?: boolean;
}

export function sceneBox(objects: readonly PlacedPoints[]): Box {
  const boxes = objects
    .filter((object) => !object.backdrop)
    .map((object) => placeBox(boxOf(object.geometry.positions), object.transforms));
  return boxOf(boxes.flatMap(({ min, max }) => [...min, ...max]));
}

/** An empty box gives the unit sphere, so that there is always something to frame. */
export function sphereAround({ min, max }: Box): Sphere {
  const radius = Math.hypot(...max.map((value, axis) => value - min[axis])) / 2;
  if (!Number.isFinite(radius) || radius === 0) return { center: [0, 0, 0], radius: 1 };
  return { center: min.map((value, axis) => (value + max[axis]) / 2), radius };
}
