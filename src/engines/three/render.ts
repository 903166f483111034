import type * as THREE from 'three';
import type { ViewInfo } from '../../tap/views/view.ts';

/** A call of `render` that is under way. They nest, as a shadow map's does in the one that needs it. */
export interface Render {
  readonly scene: THREE.Object3D;
  readonly camera: THREE.Camera;
  readonly purpose: ViewInfo['purpose'];
  readonly isDry: boolean;
  /** It makes a cube or an environment of a texture. */
  readonly converts: boolean;
  /** That, and at the app's own call, which three never repeats. */
  readonly isConversion: boolean;
  /** After the scene's own command encoder, another may convert its output. */
  phase: 'preparing' | 'drawing' | 'converting';
}
