import type * as THREE from 'three/webgpu';
import type { ViewInfo } from '../../tap/views/view.ts';
import type { Render } from './render.ts';

/** What becomes of a pass whose picture three may keep. A shadow map that is not updated by itself can be asked for. */
export function keepingOf(
  renderer: THREE.WebGPURenderer,
  { scene, converts, isConversion }: Render,
  shadowCamera: THREE.Camera | undefined,
): Pick<ViewInfo, 'redraw' | 'isKeptUpToDate'> {
  if (!shadowCamera) return { isKeptUpToDate: converts && !isConversion };
  const redraw = (): void =>
    scene.traverseVisible((object) => {
      const { shadow } = object as THREE.DirectionalLight;
      if (shadow?.camera !== shadowCamera) return;
      for (const each of [shadow, renderer.shadowMap as Partial<THREE.LightShadow>])
        if (each.autoUpdate === false) each.needsUpdate = true;
    });
  return { redraw };
}
