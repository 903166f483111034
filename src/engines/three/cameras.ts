import type * as THREE from 'three/webgpu';
import { memoized } from '../../model/weak.ts';
import type { DrawList } from '../../tap/views/draws.ts';
import type { EngineCamera } from '../common/clock/named-views.ts';

/** A camera, as the tap reads it. */
export class ThreeCamera implements EngineCamera {
  static readonly of = memoized((camera: THREE.Camera): ThreeCamera => new ThreeCamera(camera));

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
export function cameraOf(list: DrawList, all: readonly DrawList[], camera: THREE.Camera): ThreeCamera {
  const { cameras = [] } = camera as Partial<THREE.ArrayCamera>;
  if (cameras.length === 0) return ThreeCamera.of(camera);
  const layers = [...new Set(all.map(({ target }) => target))];
  if (layers.length > 1) return ThreeCamera.of(cameras[layers.indexOf(list.target)] ?? cameras[0]);
  // In their own widths and heights, since the pixel ratio may or may not have been applied.
  const { x, y, width, height } = list.viewport;
  const distanceOf = ({ viewport }: THREE.PerspectiveCamera): number =>
    viewport ? Math.hypot(viewport.x / viewport.z - x / width, viewport.y / viewport.w - y / height) : 0;
  return ThreeCamera.of(cameras.reduce((best, each) => (distanceOf(each) < distanceOf(best) ? each : best)));
}
