import { MeshInstances, type MeshMetrics } from 'mipstream';
import * as THREE from 'three/webgpu';
import { batchVersion } from './internals.ts';
import type { Holding } from './map-pool.ts';
import { metricsOf, versionOf } from './mesh-metrics.ts';
import type { SlotMaterial, SlotMaterials } from './slot-materials.ts';
import { checksumOfRoles } from './slot-roles.ts';
import { StreamedMap } from './streamed-map.ts';

/** Of one instanced mesh, looked at in each frame after a change. The estimator can do with the rest a little late. */
const INSTANCES_PER_SCAN = 4096;
/** Where its usage is dynamic, three sends the matrices in each frame, and nothing says when they change. */
const WATCHED_INSTANCES_PER_SCAN = 8192;

interface MaterialEntry {
  version: number;
  /** Every property that holds a texture. */
  maps: { name: string; map: THREE.Texture; holding: Holding | undefined }[];
  /** Changes with all that `slots` was made from. */
  checksum: number;
  slots: SlotMaterial | undefined;
  scan: number;
}

interface MeshEntry {
  geometry: THREE.BufferGeometry;
  metrics: MeshMetrics;
  materials: (SlotMaterial | undefined)[];
  /** For each instance, for each of its streamed materials. */
  handles: number[][];
  /** Of the mesh's transform, and of each instance's. */
  checksum: number;
  checksums: number[];
  /** The instance to look at next, and how many are still to be looked at. */
  cursor: number;
  outdated: number;
  scan: number;
}

/** Tells the estimator of a scene's meshes, and notices when anything in the scene has moved or changed. */
export class SceneTracker {
  readonly instances = new MeshInstances({ dynamic: true });
  /** Rises with each scan that finds a change. */
  version = 0;
  /** The scene has been drawn since the last scan. */
  isDue = false;
  /** Since the last scan, if that found no change. */
  quietSeconds = Number.POSITIVE_INFINITY;
  /** Some instances have moved that the estimator has not been told of. */
  isBehind = false;
  private readonly materials = new Map<THREE.Material, MaterialEntry>();
  private readonly meshes = new Map<THREE.Object3D, MeshEntry>();
  private readonly matrix = new THREE.Matrix4();
  private readonly found: (SlotMaterial | undefined)[] = [];
  private scanCount = 0;
  private checksum = 0;
  private hasMoved = false;
  private seen = { materials: 0, meshes: 0 };

  constructor(
    readonly scene: THREE.Object3D,
    private readonly slotMaterials: SlotMaterials,
    /** Undefined for a map that another streamer holds. */
    private readonly hold: (map: StreamedMap) => Holding | undefined,
  ) {}

  /** Returns whether anything has changed since the last scan. */
  scan(): boolean {
    const { checksum, seen } = this;
    const scan = ++this.scanCount;
    this.checksum = seen.materials = seen.meshes = 0;
    this.isBehind = this.isDue = this.hasMoved = false;
    this.visit(this.scene);
    if (seen.meshes < this.meshes.size)
      for (const [mesh, entry] of this.meshes) if (entry.scan !== scan) this.forgetMesh(mesh, entry);
    if (seen.materials < this.materials.size)
      for (const [material, entry] of this.materials) if (entry.scan !== scan) this.forgetMaterial(material, entry);
    const hasChanged = this.hasMoved || !Object.is(checksum, this.checksum);
    if (hasChanged) this.version++;
    return hasChanged;
  }

  dispose(): void {
    for (const [material, entry] of this.materials) this.forgetMaterial(material, entry);
  }

  private visit(object: THREE.Object3D): void {
    if (!object.visible) return;
    const { geometry, material, morphTargetInfluences } = object as THREE.Mesh;
    if (geometry && material) {
      const { count = 1, instanceMatrix } = object as Partial<THREE.InstancedMesh>;
      const pose = checksumOf(object.matrixWorld.elements, 0) + (instanceMatrix?.version ?? 0);
      let shape = geometry.id + versionOf(geometry) + batchVersion(object) + count + object.layers.mask;
      shape += Math.min(geometry.drawRange.count, 2 ** 31) + Math.E * geometry.drawRange.start;
      for (let at = 0; morphTargetInfluences && at < morphTargetInfluences.length; at++)
        shape += (at + 1) * morphTargetInfluences[at];
      const { found } = this;
      found.length = 0;
      if (Array.isArray(material)) for (const each of material) shape += each ? this.trackMaterial(each) : 0;
      else shape += this.trackMaterial(material);
      this.checksum += (pose + shape) * Math.sqrt(object.id + 2);
      if (found.some(Boolean) && isEstimable(object)) this.trackMesh(object, pose);
    } else if ((object as THREE.Bone).isBone)
      this.checksum += checksumOf(object.matrixWorld.elements, 0) * Math.sqrt(object.id + 2);
    else if ((object as THREE.ClippingGroup).isClippingGroup && (object as THREE.ClippingGroup).enabled)
      for (const { normal, constant } of (object as THREE.ClippingGroup).clippingPlanes)
        this.checksum += 1 + constant + Math.E * normal.x + Math.PI * normal.y + Math.SQRT2 * normal.z;
    const { children } = object;
    for (let at = 0; at < children.length; at++) this.visit(children[at]);
  }

  /** Adds its slots to `found`, and returns a number that changes with what it draws. */
  private trackMaterial(material: THREE.Material): number {
    let entry = this.materials.get(material);
    if (entry?.scan !== this.scanCount) {
      if (!entry || entry.version !== material.version || !Object.is(entry.checksum, checksumOfMaps(material, entry))) {
        if (entry) this.forgetMaterial(material, entry);
        entry = this.readMaterial(material);
        this.materials.set(material, entry);
      }
      entry.scan = this.scanCount;
      this.seen.materials++;
    }
    this.found.push(entry.slots);
    const { id } = material as unknown as { id: number };
    let holes = material.alphaTest * (1 + material.opacity);
    for (let at = 0; holes > 0 && at < entry.maps.length; at++) {
      const { offset, rotation } = entry.maps[at].map;
      holes += Math.abs(offset.x + Math.E * offset.y + Math.PI * rotation);
    }
    return material.visible ? id + entry.checksum + holes + 1 : 0;
  }

  private readMaterial(material: THREE.Material): MaterialEntry {
    const maps = texturesOf(material).map(([name, map]) => {
      return { name, map, holding: map instanceof StreamedMap ? this.hold(map) : undefined };
    });
    const holdings = maps.flatMap(({ map, holding }) => (holding && map.mapping === THREE.UVMapping ? holding : []));
    const slots = holdings.length > 0 ? this.slotMaterials.get(material, holdings) : undefined;
    if (slots) slots.keepers++;
    const entry = { version: material.version, maps, checksum: 0, slots, scan: 0 };
    entry.checksum = checksumOfMaps(material, entry);
    return entry;
  }

  private forgetMaterial(material: THREE.Material, { slots }: MaterialEntry): void {
    if (slots) Object.assign(slots, { keepers: slots.keepers - 1, usedAt: this.slotMaterials.now });
    this.materials.delete(material);
  }

  private trackMesh(mesh: THREE.Mesh, checksum: number): void {
    const { found } = this;
    let entry = this.meshes.get(mesh);
    const isSame = entry?.geometry === mesh.geometry && entry.materials.length === found.length;
    if (!entry || !isSame || entry.materials.some((material, at) => material !== found[at])) {
      if (entry) this.forgetMesh(mesh, entry);
      // It may have been added since the last render.
      mesh.updateWorldMatrix(true, false);
      const { geometry } = mesh;
      const state = { handles: [], checksum, checksums: [], cursor: 0, outdated: 0, scan: 0 };
      entry = { geometry, metrics: metricsOf(geometry), materials: [...found], ...state };
      this.meshes.set(mesh, entry);
    }
    entry.scan = this.scanCount;
    this.seen.meshes++;
    const { count, instanceMatrix } = mesh as Partial<THREE.InstancedMesh>;
    const wanted = instanceMatrix ? Math.min(count ?? 0, instanceMatrix.count) : 1;
    if (wanted !== entry.handles.length) this.resize(mesh, entry, wanted);
    if (!Object.is(checksum, entry.checksum)) entry.outdated = wanted;
    entry.checksum = checksum;

    const watched = instanceMatrix?.usage === THREE.DynamicDrawUsage ? WATCHED_INSTANCES_PER_SCAN : 0;
    const steps = Math.min(Math.max(Math.min(entry.outdated, INSTANCES_PER_SCAN), watched), wanted);
    for (let step = 0; step < steps; step++) {
      entry.cursor = (entry.cursor + 1) % wanted;
      if (this.place(mesh, entry, entry.cursor)) this.hasMoved = true;
    }
    entry.outdated = Math.max(0, entry.outdated - steps);
    this.isBehind ||= entry.outdated > 0;
  }

  private resize(mesh: THREE.Mesh, entry: MeshEntry, count: number): void {
    const { handles, metrics } = entry;
    const materials = [...new Set(entry.materials)].flatMap((material) => material?.streamed ?? []);
    for (const handle of handles.splice(count).flat()) this.instances.remove(handle);
    entry.checksums.length = handles.length;
    while (handles.length < count)
      this.place(mesh, entry, handles.push(materials.map((material) => this.instances.add(metrics, material))) - 1);
  }

  /** Returns whether the instance has moved. */
  private place(mesh: THREE.Mesh, { handles, checksums }: MeshEntry, index: number): boolean {
    const array = (mesh as Partial<THREE.InstancedMesh>).instanceMatrix?.array;
    const checksum = checksumOf(mesh.matrixWorld.elements, 0) + (array ? Math.PI * checksumOf(array, 16 * index) : 0);
    if (Object.is(checksum, checksums[index])) return false;
    checksums[index] = checksum;
    const world = array ? this.matrix.fromArray(array, 16 * index).premultiply(mesh.matrixWorld) : mesh.matrixWorld;
    for (const handle of handles[index]) this.instances.setTransform(handle, world.elements);
    return true;
  }

  private forgetMesh(mesh: THREE.Object3D, { handles }: MeshEntry): void {
    for (const handle of handles.flat()) this.instances.remove(handle);
    this.meshes.delete(mesh);
  }
}

/** Those of the maps for which the estimator cannot tell how large they appear on the object. */
export function unmeasuredOf(
  object: THREE.Object3D,
  material: THREE.Material,
  holdings: readonly Holding[],
): Holding[] {
  if (holdings.length === 0) return [];
  const values = Object.values(material);
  if (!isEstimable(object) || values.some((value) => value?.isNode === true)) return [...holdings];
  const { uvDensities } = metricsOf(object.geometry);
  const { matcap, gradientMap } = material as { matcap?: unknown; gradientMap?: unknown };
  const isByUv = (map: THREE.Texture): boolean => values.includes(map) && map !== matcap && map !== gradientMap;
  return holdings.filter(({ map }) => !isByUv(map) || !(uvDensities[map.channel] > 0));
}

function isEstimable(object: THREE.Object3D): object is THREE.Mesh {
  const { isMesh, geometry } = object as THREE.Mesh;
  return isMesh === true && !('isBatchedMesh' in object) && !('isInstancedBufferGeometry' in geometry);
}

/** The textures among a material's properties, by name. */
export function texturesOf(material: THREE.Material): [name: string, map: THREE.Texture][] {
  return Object.entries(material).filter(([, value]) => value?.isTexture === true);
}

function checksumOfMaps(material: THREE.Material, { maps }: MaterialEntry): number {
  let sum = maps.length > 0 ? checksumOfRoles(material) : 0;
  for (let at = 0; at < maps.length; at++) {
    const { name, map, holding } = maps[at];
    if ((material as unknown as Record<string, unknown>)[name] !== map) return Number.NaN;
    if (!holding) continue;
    const { elements: m } = map.matrix;
    const scale = map.matrixAutoUpdate ? map.repeat.x + Math.E * map.repeat.y : m[0] + 2 * m[1] + 3 * m[3] + 5 * m[4];
    const sampling = scale + Math.PI * map.anisotropy + map.minFilter + map.channel;
    sum += (sampling + map.version + 7 * holding.generation) * Math.sqrt(holding.id + 2);
  }
  return sum;
}

/** Of an affine matrix. The weights are unrelated, so that no ordinary move leaves it the same. */
function checksumOf(m: ArrayLike<number>, at: number): number {
  const x = m[at] * 1.0136 + m[at + 1] * 1.4313 + m[at + 2] * 1.7477 + m[at + 12] * 2.2619;
  const y = m[at + 4] * 2.6731 + m[at + 5] * 3.3391 + m[at + 6] * 3.6271 + m[at + 13] * 4.1539;
  return x + y + m[at + 8] * 4.3783 + m[at + 9] * 4.8197 + m[at + 10] * 5.4059 + m[at + 14] * 5.5871;
}
