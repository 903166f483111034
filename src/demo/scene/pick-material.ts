import { mat4, vec3 } from 'wgpu-matrix';
import type { Geometry, SceneMaterial } from '../../../scenes/scene.ts';
import type { Lens } from './lens.ts';
import type { PosedObject } from './posed-scene.ts';

/** The material of the nearest triangle under a point of the view, given from -1 to 1 with +y up. */
export function materialAt(
  objects: readonly PosedObject[],
  lens: Lens,
  x: number,
  y: number,
): SceneMaterial | undefined {
  const m = lens.rayFromClip;
  const ray = [0, 1, 2].map((axis) => m[axis] * x + m[4 + axis] * y + m[8 + axis] + m[12 + axis]);
  let nearest: { distance: number; material?: SceneMaterial } = { distance: Number.POSITIVE_INFINITY };
  for (const { geometry, transforms, material } of objects) {
    for (const transform of transforms) {
      const inverse = mat4.inverse(transform);
      const origin = vec3.transformMat4(lens.position, inverse);
      const distance = nearestHit(geometry, origin, vec3.transformMat4Upper3x3(ray, inverse), material.doubleSided);
      if (distance < nearest.distance) nearest = { distance, material };
    }
  }
  return nearest.material;
}

/** In units of `ray`, by the Möller-Trumbore test. */
function nearestHit(
  { positions, indices }: Geometry,
  origin: Float32Array,
  ray: Float32Array,
  doubleSided: boolean,
): number {
  const [a, ab, ac, across, fromA, turned] = Array.from({ length: 6 }, () => vec3.create());
  const read = (corner: number, into: Float32Array): Float32Array => {
    const at = 3 * indices[corner];
    return vec3.set(positions[at], positions[at + 1], positions[at + 2], into);
  };
  let nearest = Number.POSITIVE_INFINITY;
  for (let corner = 0; corner < indices.length; corner += 3) {
    read(corner, a);
    vec3.subtract(read(corner + 1, ab), a, ab);
    vec3.subtract(read(corner + 2, ac), a, ac);
    const determinant = vec3.dot(ab, vec3.cross(ray, ac, across));
    if (determinant <= 0 && !doubleSided) continue;
    const u = vec3.dot(vec3.subtract(origin, a, fromA), across) / determinant;
    const v = vec3.dot(ray, vec3.cross(fromA, ab, turned)) / determinant;
    const distance = vec3.dot(ac, turned) / determinant;
    if (u >= 0 && v >= 0 && u + v <= 1 && distance > 0) nearest = Math.min(nearest, distance);
  }
  return nearest;
}
