import type * as THREE from 'three/webgpu';

/** Marks the target of a `PMREMGenerator` in the releases where that is no cube. */
const PMREM_MAPPING: number = 306;

const tied = new WeakSet<THREE.RenderTarget>();

/** Whether a render is that of a `PMREMGenerator`, of `fromEquirectangularTexture`, or of a lone quad. */
export function convertsTextures(scene: THREE.Object3D, { texture }: THREE.RenderTarget): boolean {
  const isCube = texture && 'isCubeTexture' in texture;
  return 'isMesh' in scene || (isCube && scene.children.length === 1) || texture?.mapping === PMREM_MAPPING;
}

/**
 * Three converts a panorama to a cube anew each time that it has sharpened. It disposes of the old cube's texture alone,
 * so the target's depth would pile up. Call this with the target of each render that is inside another.
 */
export function freeWithTexture(target: THREE.RenderTarget | null): void {
  // A target may have depth alone.
  if (!target?.texture || !('isCubeTexture' in target.texture) || tied.has(target)) return;
  tied.add(target);
  target.texture.addEventListener('dispose', () => target.dispose());
}
