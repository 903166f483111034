import * as THREE from 'three';
import type { KnownTexture } from '../../tap/views/census.ts';
import { materialsIn, texturesOf } from './materials.ts';

/** Three has no list of its textures, so those that it made before the tap are found through the scenes. */
export function knownTexturesIn(
  scenes: readonly THREE.Object3D[],
  find: (texture: THREE.Texture) => Pick<KnownTexture, 'texture' | 'bytes'>,
): KnownTexture[] {
  const textures = new Set<THREE.Texture>();
  for (const scene of scenes) {
    const { background, environment } = scene as Partial<THREE.Scene>;
    for (const texture of [background, environment]) if (texture instanceof THREE.Texture) textures.add(texture);
    for (const material of materialsIn(scene)) for (const [, texture] of texturesOf(material)) textures.add(texture);
  }
  return Array.from(textures, (each) => ({
    ...find(each),
    name: each.name,
    reason: reasonOf(each),
  }));
}

function reasonOf(texture: THREE.Texture): KnownTexture['reason'] {
  if (texture.isRenderTargetTexture) return 'target';
  if (texture.type !== THREE.UnsignedByteType) return 'hdr';
  if (texture instanceof THREE.CanvasTexture || texture instanceof THREE.VideoTexture) return 'changing';
  return texture instanceof THREE.DataTexture ? 'data' : 'image';
}
