import type { View } from 'mipstream';
import { mat4 } from 'wgpu-matrix';
import type { Box } from '../../../scenes/bounds.ts';
import type { Camera } from '../../../scenes/camera-path.ts';
import type { PosedScene } from './posed-scene.ts';

/** A camera and a target size, with the matrices that follow from them. */
export interface Lens extends View {
  position: number[];
  viewProjection: Float32Array;
  /** From (x, y, 1, 1) in clip space to a world direction. */
  rayFromClip: Float32Array;
}

/**
 * Depth is reversed and has no far plane, so that one near plane suits scenes of any size.
 * The camera is in the file's coordinates, and the lens in those that the scene is drawn in.
 */
export function lensFor(camera: Camera, width: number, height: number, posed: PosedScene): Lens {
  const position = posed.fromFile(camera.position);
  const direction = camera.target.map((value, axis) => value - camera.position[axis]);
  const fovY = (camera.fovY * Math.PI) / 180;
  const isVertical = Math.hypot(direction[0], direction[2]) < 1e-6 * Math.abs(direction[1]);
  const projection = mat4.perspectiveReverseZ(fovY, width / height, Math.min(0.01, posed.sphere.radius / 1000));
  const rotated = mat4.multiply(projection, mat4.lookAt([0, 0, 0], direction, isVertical ? [0, 0, -1] : [0, 1, 0]));
  const viewProjection = mat4.translate(
    rotated,
    position.map((value) => -value),
  );
  return { position, direction, fovY, width, height, viewProjection, rayFromClip: mat4.inverse(rotated) };
}

/** False only if the box is wholly outside one side of the view. */
export function mayBeVisible({ min, max }: Box, { viewProjection: m }: Lens): boolean {
  for (let side = 0; side < 4; side++) {
    const [row, sign] = [side >> 1, side & 1 ? 1 : -1];
    let farthestInside = m[15] + sign * m[12 + row];
    for (let axis = 0; axis < 3; axis++) {
      const slope = m[4 * axis + 3] + sign * m[4 * axis + row];
      farthestInside += slope * (slope > 0 ? max[axis] : min[axis]);
    }
    if (farthestInside < 0) return false;
  }
  return true;
}
