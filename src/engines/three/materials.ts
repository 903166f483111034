import type { MaterialSlot } from 'mipstream';
import * as THREE from 'three';
import type { MeshPhysicalNodeMaterial } from 'three/webgpu';
import { needsEveryValue } from '../../gltf/lossless.ts';
import type { EngineMaterial, ShaderReads } from '../../tap/views/draws.ts';
import type { BoundMap } from '../../tap/views/stand-in.ts';
import { type EngineMap, MapBinding } from '../common/maps/map-binding.ts';
import { uvScaleInSteps } from '../common/scene/roles.ts';
import type { MaterialDescription } from '../common/scene/scene-reader.ts';
import { AdoptedMap } from './adopted-map.ts';
import type { Rebuilds } from './rebuilds.ts';
import { filtersOf, mipFilterOf } from './sampling.ts';
import { checksumOfRoles, roleOf, surfaceOf } from './slot-roles.ts';
import { isStrayCopy, mapOf } from './streamed-map.ts';

const STRAY_COPY = 'has the image of a streamed map, which holds no texels. Use map.clone() instead.';

export interface MapHost {
  /** What streams behind the texture, as of now. */
  mapOf(texture: THREE.Texture, material: THREE.Material): EngineMap | undefined;
  knownMapOf(texture: THREE.Texture): EngineMap | undefined;
  bind(map: EngineMap): Pick<BoundMap, 'isSingleLevel'> | undefined;
  warn(message: string): void;
}

/** The properties that held a texture, at some version of each material. */
const mapProperties = new WeakMap<THREE.Material, { version: number; names: string[] }>();

/** The textures among a material's properties, by name. */
export function texturesOf(material: THREE.Material): [name: string, map: THREE.Texture][] {
  return Object.entries(material).filter(([, value]) => value?.isTexture === true);
}

export function materialsIn(scene: THREE.Object3D): Set<THREE.Material> {
  const materials = new Set<THREE.Material>();
  scene.traverse((object) => {
    for (const material of [(object as THREE.Mesh).material].flat()) if (material) materials.add(material);
  });
  return materials;
}

/** It starts to stream the maps, so that they can load before they are drawn. */
export function describeMaterial(material: THREE.Material, host: MapHost): MaterialDescription {
  const maps = [...new Set(texturesOf(material).map(([, map]) => map))];
  const uses = maps.flatMap((texture) => {
    if (isStrayCopy(texture)) host.warn(`${texture.name || 'A texture'} ${STRAY_COPY}`);
    const map = host.mapOf(texture, material);
    const binding = map && host.bind(map);
    if (!binding || texture.mapping !== THREE.UVMapping) return [];
    return { map, isByUv: readsByUv(material, texture), ...slotOf(material, texture, binding) };
  });
  // What nodes do is told from the draws, so one that is out of sight costs no feedback.
  return { name: nameOf(material), surface: surfaceOf(material), uses, look: holesOf(material, maps) };
}

export function versionOfMaterial(material: THREE.Material, host: MapHost): number {
  let known = mapProperties.get(material);
  if (known?.version !== material.version) {
    known = { version: material.version, names: texturesOf(material).map(([name]) => name) };
    mapProperties.set(material, known);
  }
  const maps: THREE.Texture[] = [];
  // A `WebGLRenderer` draws the two sides of such a material in turn, and gives it a new version for each.
  const { side, transparent, transmission } = material as MeshPhysicalNodeMaterial;
  const own = side === THREE.DoubleSide && (transparent || transmission > 0) ? -1 - +transparent : material.version;
  let sum = own + (known.names.length > 0 ? checksumOfRoles(material, known.names) : 0);
  for (const name of known.names) {
    const map = Reflect.get(material, name) as THREE.Texture | null;
    if (!map?.isTexture) continue;
    const { elements: m } = map.matrix;
    const scale = map.matrixAutoUpdate ? map.repeat.x + Math.E * map.repeat.y : m[0] + 2 * m[1] + 3 * m[3] + 5 * m[4];
    const sampling = scale + Math.PI * map.anisotropy + map.minFilter + Math.LN2 * map.magFilter + map.channel;
    // A video or a canvas has a new version in each frame, and that changes no level.
    const version = host.knownMapOf(map) ? sampling + map.version : Math.min(map.version, 1);
    sum += (version + Math.LN10 * (map.id + 1)) * Math.sqrt(maps.push(map) + 1);
  }
  return sum + holesOf(material, maps);
}

/** A material that is being drawn. */
export class DrawnMaterial implements EngineMaterial {
  constructor(
    private readonly material: THREE.Material,
    private readonly rebuilds: Rebuilds,
  ) {}

  get name(): string {
    return nameOf(this.material);
  }

  get surface(): EngineMaterial['surface'] {
    return surfaceOf(this.material);
  }

  get isUnpredictable(): boolean {
    return 'isNodeMaterial' in this.material || 'isShaderMaterial' in this.material || hasNodes(this.material);
  }

  get showsBackdrop(): boolean {
    const { transmission = 0, transmissionNode, backdropNode } = this.material as MeshPhysicalNodeMaterial;
    return transmission > 0 || Boolean(transmissionNode ?? backdropNode);
  }

  slotOf(bound: BoundMap): Omit<MaterialSlot, 'texture'> {
    const map = textureOf(bound);
    return map ? slotOf(this.material, map, bound) : { lossless: true };
  }

  readsByUv(bound: BoundMap): boolean {
    const map = textureOf(bound);
    return map !== undefined && readsByUv(this.material, map);
  }

  drawn(shaders: ShaderReads): void {
    this.rebuilds.check(this.material, shaders);
  }
}

function textureOf(bound: BoundMap): THREE.Texture | undefined {
  const map = bound instanceof MapBinding ? bound.map : undefined;
  return map instanceof AdoptedMap ? map.texture : mapOf(bound);
}

function nameOf({ name, type }: THREE.Material): string {
  return name || type;
}

function slotOf(material: THREE.Material, map: THREE.Texture, { isSingleLevel }: Pick<BoundMap, 'isSingleLevel'>) {
  const { maxAnisotropy, magFilter, minFilter } = filtersOf(map);
  const mipFilter = isSingleLevel ? 'none' : mipFilterOf(map);
  const { isKnown, ...role } = roleOf(material, map);
  return {
    maxAnisotropy,
    mipFilter,
    lossless: needsEveryValue({ magFilter, minFilter, mipFilter }, isKnown),
    uvSet: Math.min(map.channel, 1),
    uvScale: uvScaleInSteps(map.repeat.x, map.repeat.y),
    ...role,
  };
}

function readsByUv(material: THREE.Material, map: THREE.Texture): boolean {
  const { matcap, gradientMap } = material as { matcap?: unknown; gradientMap?: unknown };
  const isListed = Object.values(material).includes(map) && map !== matcap && map !== gradientMap;
  return isListed && map.channel < 2 && !hasNodes(material);
}

/** Changes with what the material covers. */
function holesOf({ visible, alphaTest, opacity }: THREE.Material, maps: readonly THREE.Texture[]): number {
  let holes = alphaTest * (1 + opacity);
  for (const { offset, rotation } of holes > 0 ? maps : [])
    holes += Math.abs(offset.x + Math.E * offset.y + Math.PI * rotation);
  return visible ? 1 + holes : 0;
}

/** Or shader code of the app's own in another way. */
function hasNodes(material: THREE.Material): boolean {
  return Object.hasOwn(material, 'onBeforeCompile') || Object.values(material).some((value) => value?.isNode === true);
}
