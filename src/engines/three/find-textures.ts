import type * as THREE from 'three/webgpu';
import { nodeTextures } from './internals.ts';

export type MapUser = THREE.Object3D | THREE.Material | THREE.Texture;

/**
 * Finds them wherever they are: in materials and their nodes, backgrounds, lights, lists such as variants, and `userData`.
 * Each comes with the first object that was seen to hold it.
 */
export function texturesIn(users: readonly MapUser[]): [texture: THREE.Texture, holder: object][] {
  const found = new Map<object, object>();
  for (const user of users)
    if ('isObject3D' in user) user.traverse((object) => found.set(object, user));
    else found.set(user, user);
  // The map grows as it is walked.
  for (const holder of found.keys()) {
    const parts = holder instanceof Map || holder instanceof Set ? [...holder.values()] : Object.values(holder);
    for (const part of [...parts, ...(nodeTextures.get(holder as THREE.Material) ?? [])])
      if (mayHoldMaps(part) && !found.has(part)) found.set(part, holder);
  }
  return [...found].filter((pair): pair is [THREE.Texture, object] => (pair[0] as THREE.Texture).isTexture);
}

/** Other classes lead out of the objects: to the parent, say, or to the renderer. */
function mayHoldMaps(value: unknown): value is object {
  if (typeof value !== 'object' || value === null) return false;
  const isCollection = [Object, Array, Map, Set].some(({ prototype }) => Object.getPrototypeOf(value) === prototype);
  return isCollection || ['isTexture', 'isMaterial', 'isNode'].some((flag) => Reflect.get(value, flag) === true);
}
