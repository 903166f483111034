import { MeshInstances, type MeshMetrics } from 'mipstream';
import * as THREE from 'three/webgpu';
import type { SlotMaterial, SlotMaterials } from '../../tap/views/materials.ts';
import { checksumOf } from '../common/scene/checksum.ts';
import type { SceneTracker } from '../common/scene/scans.ts';
import { checksumOfMaps, checksumOfMaterial, checksumOfScene, type MapEntry } from './checksums.ts';
import type { ThreeHolding } from './map-settings.ts';
import { measure } from './mesh-metrics.ts';
import { isStrayCopy, StreamedMap } from './streamed-map.ts';
import { isEstimable, MaterialSubject } from './subjects.ts';

/** Of one instanced mesh, looked at in each frame after a change. The estimator can do with the rest a little late. */
const INSTANCES_PER_SCAN = 4096;
/** Where its usage is dynamic, three sends the matrices in each frame, and nothing says when they change. */
const WATCHED_INSTANCES_PER_SCAN = 8192;

const STRAY_COPY = 'has the image of a streamed map, which holds no texels. Use map.clone() instead.';

interface MaterialEntry {
  version: number;
  /** Every property that holds a texture. */
  maps: MapEntry[];
  /** Changes with all that `slots` was made from. */
  checksum: number;
  slots: SlotMaterial | undefined;
  /** Changes with what it draws. It is worked out once in each scan. */
  look: number;
  scan: number;
}

interface MeshEntry {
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
export class ThreeSceneTracker implements SceneTracker {
  readonly instances = new MeshInstances({ dynamic: true });
  version = 0;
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
    private readonly scene: THREE.Object3D,
    private readonly slotMaterials: SlotMaterials,
    /** Undefined for a map that another streamer holds. */
    private readonly hold: (map: StreamedMap) => ThreeHolding | undefined,
    private readonly warn: (message: string) => void,
  ) {}

  place(): void {
    if (this.scene.matrixWorldAutoUpdate) this.scene.updateMatrixWorld();
  }

  scan(): boolean {
    const { checksum, seen } = this;
    const scan = ++this.scanCount;
    seen.materials = seen.meshes = this.found.length = 0;
    this.isBehind = this.hasMoved = false;
    this.checksum = checksumOfScene(this.scene, this.trackMaterial, this.trackObject);
    if (seen.meshes < this.meshes.size)
      for (const [mesh, entry] of this.meshes) if (entry.scan !== scan) this.forgetMesh(mesh, entry);
    if (seen.materials < this.materials.size)
      for (const [material, entry] of this.materials) if (entry.scan !== scan) this.forgetMaterial(material, entry);
    const hasChanged = this.hasMoved || !Object.is(checksum, this.checksum);
    if (hasChanged) this.version++;
    return hasChanged;
  }

  hasChanged(): boolean {
    let hasMoved = false;
    const checksum = checksumOfScene(
      this.scene,
      (material) => {
        const entry = this.materials.get(material);
        return entry && isCurrent(material, entry) ? checksumOfMaterial(material, entry) : Number.NaN;
      },
      (object) => {
        const checksums = isWatched(object) ? this.meshes.get(object)?.checksums : undefined;
        hasMoved ||= checksums?.some((known, index) => !Object.is(known, checksumOfInstance(object, index))) ?? false;
      },
    );
    return hasMoved || !Object.is(checksum, this.checksum);
  }

  dispose(): void {
    for (const [material, entry] of this.materials) this.forgetMaterial(material, entry);
  }

  /** Adds its slots to `found`, for the object that has it. */
  private readonly trackMaterial = (material: THREE.Material): number => {
    let entry = this.materials.get(material);
    if (entry?.scan !== this.scanCount) {
      if (!entry || !isCurrent(material, entry)) {
        const before = entry?.slots;
        if (entry) this.forgetMaterial(material, entry);
        entry = this.readMaterial(material);
        if (before && before !== entry.slots) this.slotMaterials.outdate(before.backings);
        this.materials.set(material, entry);
      }
      entry.scan = this.scanCount;
      entry.look = checksumOfMaterial(material, entry);
      this.seen.materials++;
    }
    this.found.push(entry.slots);
    return entry.look;
  };

  private readonly trackObject = (object: THREE.Object3D, pose: number): void => {
    if (this.found.some(Boolean) && isEstimable(object)) this.trackMesh(object, pose);
    this.found.length = 0;
  };

  private readMaterial(material: THREE.Material): MaterialEntry {
    const maps = texturesOf(material).map(([name, map]) => {
      if (isStrayCopy(map)) this.warn(`${map.name || 'A texture'} ${STRAY_COPY}`);
      return { name, map, holding: map instanceof StreamedMap ? this.hold(map) : undefined };
    });
    const holdings = maps.flatMap(({ map, holding }) => (holding && map.mapping === THREE.UVMapping ? holding : []));
    const slots = holdings.length > 0 ? this.slotMaterials.get(new MaterialSubject(material), holdings) : undefined;
    if (slots) slots.keepers++;
    return { version: material.version, maps, checksum: checksumOfMaps(material, maps), slots, look: 0, scan: 0 };
  }

  private forgetMaterial(material: THREE.Material, { slots }: MaterialEntry): void {
    if (slots) Object.assign(slots, { keepers: slots.keepers - 1, usedAt: this.slotMaterials.now });
    this.materials.delete(material);
  }

  private trackMesh(mesh: THREE.Mesh, checksum: number): void {
    const { found } = this;
    let entry = this.meshes.get(mesh);
    const { metrics, isOutdated } = measure(mesh.geometry);
    // Another scan is to follow, until it has been measured.
    this.hasMoved ||= isOutdated;
    const isSame = entry?.metrics === metrics && entry.materials.length === found.length;
    if (!entry || !isSame || entry.materials.some((material, at) => material !== found[at])) {
      if (entry) this.forgetMesh(mesh, entry);
      // It may have been added since the last render.
      mesh.updateWorldMatrix(true, false);
      const state = { handles: [], checksum, checksums: [], cursor: 0, outdated: 0, scan: 0 };
      entry = { metrics, materials: [...found], ...state };
      this.meshes.set(mesh, entry);
    }
    entry.scan = this.scanCount;
    this.seen.meshes++;
    const { count, instanceMatrix } = mesh as Partial<THREE.InstancedMesh>;
    const wanted = instanceMatrix ? Math.min(count ?? 0, instanceMatrix.count) : 1;
    if (wanted !== entry.handles.length) this.resize(mesh, entry, wanted);
    if (!Object.is(checksum, entry.checksum)) entry.outdated = wanted;
    entry.checksum = checksum;

    const watched = isWatched(mesh) ? WATCHED_INSTANCES_PER_SCAN : 0;
    const steps = Math.min(Math.max(Math.min(entry.outdated, INSTANCES_PER_SCAN), watched), wanted);
    for (let step = 0; step < steps; step++) {
      entry.cursor = (entry.cursor + 1) % wanted;
      if (this.placeInstance(mesh, entry, entry.cursor)) this.hasMoved = true;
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
      this.placeInstance(
        mesh,
        entry,
        handles.push(materials.map((material) => this.instances.add(metrics, material))) - 1,
      );
  }

  /** Returns whether the instance has moved. */
  private placeInstance(mesh: THREE.Mesh, { handles, checksums }: MeshEntry, index: number): boolean {
    const array = (mesh as Partial<THREE.InstancedMesh>).instanceMatrix?.array;
    const checksum = checksumOfInstance(mesh, index);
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

function isCurrent(material: THREE.Material, { version, checksum, maps }: MaterialEntry): boolean {
  return version === material.version && Object.is(checksum, checksumOfMaps(material, maps));
}

function isWatched(object: THREE.Object3D): boolean {
  return (object as Partial<THREE.InstancedMesh>).instanceMatrix?.usage === THREE.DynamicDrawUsage;
}

function checksumOfInstance(mesh: THREE.Object3D, index: number): number {
  const array = (mesh as Partial<THREE.InstancedMesh>).instanceMatrix?.array;
  return checksumOf(mesh.matrixWorld.elements, 0) + (array ? Math.PI * checksumOf(array, 16 * index) : 0);
}

/** The textures among a material's properties, by name. */
export function texturesOf(material: THREE.Material): [name: string, map: THREE.Texture][] {
  return Object.entries(material).filter(([, value]) => value?.isTexture === true);
}
