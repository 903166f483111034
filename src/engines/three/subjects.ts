import type { MaterialSlot } from 'mipstream';
import type * as THREE from 'three/webgpu';
import { needsEveryValue } from '../../gltf/lossless.ts';
import type { Subject } from '../../tap/webgpu/passes/subject.ts';
import type { Backing } from '../../tap/webgpu/resources/stand-ins.ts';
import { uvScaleInSteps } from '../common/scene/roles.ts';
import { batchVersion } from './internals.ts';
import type { ThreeHolding } from './map-settings.ts';
import { measure } from './mesh-metrics.ts';
import type { Rebuilds } from './rebuilds.ts';
import { filtersOf, mipFilterOf } from './sampling.ts';
import { roleOf, surfaceOf } from './slot-roles.ts';

/** A material, as the streamer's materials are made from it. */
export class MaterialSubject implements Pick<Subject, 'name' | 'surface' | 'slotOf'> {
  constructor(protected readonly material: THREE.Material) {}

  get name(): string {
    return this.material.name || this.material.type;
  }

  get surface(): Subject['surface'] {
    return surfaceOf(this.material);
  }

  slotOf(backing: Backing): Omit<MaterialSlot, 'texture'> {
    const { map, isSingleLevel } = backing as ThreeHolding;
    const { maxAnisotropy, magFilter, minFilter } = filtersOf(map);
    const mipFilter = isSingleLevel ? 'none' : mipFilterOf(map);
    const { isKnown, ...role } = roleOf(this.material, map);
    return {
      maxAnisotropy,
      mipFilter,
      lossless: needsEveryValue({ magFilter, minFilter, mipFilter }, isKnown),
      uvSet: Math.min(map.channel, 1),
      uvScale: uvScaleInSteps(map.repeat.x, map.repeat.y),
      ...role,
    };
  }
}

/** An object that is drawn with a material. */
export class DrawSubject extends MaterialSubject implements Subject {
  constructor(
    private readonly object: THREE.Object3D,
    material: THREE.Material,
    private readonly rebuilds: Rebuilds,
  ) {
    super(material);
  }

  /** It has nodes, or vertices that a compute shader may move, so only feedback can tell when it changes. */
  get isUnpredictable(): boolean {
    const { object, material } = this;
    const { geometry } = object as THREE.Mesh;
    const isComputed = Object.values(geometry.attributes).some((attribute) => 'isStorageBufferAttribute' in attribute);
    const isOpaqueBatch = 'isBatchedMesh' in object && batchVersion(object) === undefined;
    return (
      'isNodeMaterial' in material || hasNodes(material) || isComputed || isOpaqueBatch || Boolean(geometry.indirect)
    );
  }

  get showsBackdrop(): boolean {
    const { transmission = 0, transmissionNode, backdropNode } = this.material as THREE.MeshPhysicalNodeMaterial;
    return transmission > 0 || Boolean(transmissionNode ?? backdropNode);
  }

  isEstimated(backing: Backing): boolean {
    const { object, material } = this;
    const { map } = backing as ThreeHolding;
    if (!isEstimable(object) || hasNodes(material)) return false;
    const { matcap, gradientMap } = material as { matcap?: unknown; gradientMap?: unknown };
    const isByUv = Object.values(material).includes(map) && map !== matcap && map !== gradientMap;
    return isByUv && measure(object.geometry).metrics.uvDensities[map.channel] > 0;
  }

  bound(...[textures, code]: Parameters<Required<Subject>['bound']>): void {
    this.rebuilds.check(this.material, textures, code);
  }
}

export function isEstimable(object: THREE.Object3D): object is THREE.Mesh {
  const { isMesh, geometry } = object as THREE.Mesh;
  return isMesh === true && !('isBatchedMesh' in object) && !('isInstancedBufferGeometry' in geometry);
}

function hasNodes(material: THREE.Material): boolean {
  return Object.values(material).some((value) => value?.isNode === true);
}
