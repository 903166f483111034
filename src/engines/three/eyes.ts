import type * as THREE from 'three/webgpu';
import type { Picture } from '../../tap/webgpu/passes/pictures.ts';
import type { EngineCamera } from '../common/lifecycle/session.ts';

const eyes = new WeakMap<THREE.Camera, CameraEye>();

/** A camera, as the tap reads it. */
export class CameraEye implements EngineCamera {
  static of(camera: THREE.Camera): CameraEye {
    const eye = eyes.get(camera) ?? new CameraEye(camera);
    eyes.set(camera, eye);
    return eye;
  }

  private constructor(readonly camera: THREE.Camera) {}

  get world(): number[] {
    return this.camera.matrixWorld.elements;
  }

  get view(): number[] {
    return this.camera.matrixWorldInverse.elements;
  }

  get projection(): number[] {
    return this.camera.projectionMatrix.elements;
  }

  place(): void {
    if (this.camera.matrixWorldAutoUpdate) this.camera.updateWorldMatrix(true, false);
  }
}

/** The cameras of an array camera each have a layer of the target, or else a viewport of their own. */
export function eyeOf(picture: Picture, all: readonly Picture[], camera: THREE.Camera): CameraEye {
  const { cameras = [] } = camera as Partial<THREE.ArrayCamera>;
  if (cameras.length === 0) return CameraEye.of(camera);
  const layers = [...new Set(all.map(({ target }) => target))];
  if (layers.length > 1) return CameraEye.of(cameras[layers.indexOf(picture.target)] ?? cameras[0]);
  // In their own widths and heights, since the pixel ratio may or may not have been applied.
  const { x, y, width, height } = picture.viewport;
  const distanceOf = ({ viewport }: THREE.PerspectiveCamera): number =>
    viewport ? Math.hypot(viewport.x / viewport.z - x / width, viewport.y / viewport.w - y / height) : 0;
  return CameraEye.of(cameras.reduce((best, each) => (distanceOf(each) < distanceOf(best) ? each : best)));
}
