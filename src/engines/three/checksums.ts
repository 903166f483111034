// Numbers that change with what a scene draws. These only read.
import type * as THREE from 'three/webgpu';
import { checksumOf } from '../common/scene/checksum.ts';
import { batchVersion } from './internals.ts';
import type { ThreeHolding } from './map-settings.ts';
import { versionOf } from './mesh-metrics.ts';
import { checksumOfRoles } from './slot-roles.ts';

/** A property of a material that holds a texture. */
export interface MapEntry {
  name: string;
  map: THREE.Texture;
  holding: ThreeHolding | undefined;
}

/**
 * Of all that is visible under the object.
 * @param onDrawn Hears of each object that has a geometry, after its materials, with the checksum of its transform.
 */
export function checksumOfScene(
  object: THREE.Object3D,
  ofMaterial: (material: THREE.Material) => number,
  onDrawn: (object: THREE.Object3D, pose: number) => void,
): number {
  if (!object.visible) return 0;
  let sum = 0;
  const { geometry, material, morphTargetInfluences } = object as THREE.Mesh;
  if (geometry && material) {
    const { count = 1, instanceMatrix } = object as Partial<THREE.InstancedMesh>;
    const pose = checksumOf(object.matrixWorld.elements, 0) + (instanceMatrix?.version ?? 0);
    let shape = geometry.id + versionOf(geometry) + (batchVersion(object) ?? 0) + count + object.layers.mask;
    shape += Math.min(geometry.drawRange.count, 2 ** 31) + Math.E * geometry.drawRange.start;
    for (let at = 0; morphTargetInfluences && at < morphTargetInfluences.length; at++)
      shape += (at + 1) * morphTargetInfluences[at];
    if (Array.isArray(material)) for (const each of material) shape += each ? ofMaterial(each) : 0;
    else shape += ofMaterial(material);
    sum = (pose + shape) * Math.sqrt(object.id + 2);
    onDrawn(object, pose);
  } else if ((object as THREE.Bone).isBone) sum = checksumOf(object.matrixWorld.elements, 0) * Math.sqrt(object.id + 2);
  else if ((object as THREE.ClippingGroup).isClippingGroup && (object as THREE.ClippingGroup).enabled)
    for (const { normal, constant } of (object as THREE.ClippingGroup).clippingPlanes)
      sum += 1 + constant + Math.E * normal.x + Math.PI * normal.y + Math.SQRT2 * normal.z;
  const { children } = object;
  for (let at = 0; at < children.length; at++) sum += checksumOfScene(children[at], ofMaterial, onDrawn);
  return sum;
}

/** @param known Its maps, and their checksum. */
export function checksumOfMaterial(material: THREE.Material, known: { maps: MapEntry[]; checksum: number }): number {
  const { id } = material as unknown as { id: number };
  let holes = material.alphaTest * (1 + material.opacity);
  for (let at = 0; holes > 0 && at < known.maps.length; at++) {
    const { offset, rotation } = known.maps[at].map;
    holes += Math.abs(offset.x + Math.E * offset.y + Math.PI * rotation);
  }
  return material.visible ? id + known.checksum + holes + 1 : 0;
}

/** Of all that the streamer's material is made from. */
export function checksumOfMaps(material: THREE.Material, maps: readonly MapEntry[]): number {
  let sum = maps.length > 0 ? checksumOfRoles(material, maps) : 0;
  for (let at = 0; at < maps.length; at++) {
    const { name, map, holding } = maps[at];
    if ((material as unknown as Record<string, unknown>)[name] !== map) return Number.NaN;
    if (!holding) continue;
    const { elements: m } = map.matrix;
    const scale = map.matrixAutoUpdate ? map.repeat.x + Math.E * map.repeat.y : m[0] + 2 * m[1] + 3 * m[3] + 5 * m[4];
    const sampling = scale + Math.PI * map.anisotropy + map.minFilter + Math.LN2 * map.magFilter + map.channel;
    sum += (sampling + map.version + 7 * Number(holding.isReleased)) * Math.sqrt(holding.id + 2);
  }
  return sum;
}
