import { MeshInstances } from 'mipstream';
import { memoized } from '../../../model/weak.ts';
import type { SlotMaterials } from '../../../tap/views/materials.ts';
import type { EngineMap, MapBinding } from '../maps/map-binding.ts';
import { checksumOf } from './checksum.ts';
import { MaterialTracker, type TrackedMaterial } from './material-tracker.ts';
import { measure } from './measure.ts';
import { PlacedMesh } from './placed-mesh.ts';
import type { SceneReader, SceneVisitor } from './scene-reader.ts';

/** What is known of a mesh with a streamed material. It holds none of the engine's objects. */
class TrackedMesh {
  /** Checksums of its transform, and of its shape and materials. The latter is NaN while it must be measured again. */
  pose = Number.NaN;
  form = Number.NaN;
  scan = 0;
  /** Its instances must be looked at in the next scan, even if nothing says that they have changed. */
  isRestless = false;
  placed: PlacedMesh | undefined = undefined;
}

/** Adds up all that a scene draws, with a weight for each place in the order of the visit. */
class SceneSum<Mesh, Material> implements SceneVisitor<Mesh, Material> {
  checksum = 0;
  isPredictable = true;
  /** Some material was not found. */
  isIncomplete = false;
  private count = 0;

  constructor(
    private readonly find: (material: Material) => TrackedMaterial | undefined,
    private readonly onStreamed: (
      mesh: Mesh,
      materials: Material | (Material | undefined)[],
      world: ArrayLike<number>,
      pose: number,
      form: number,
    ) => void,
  ) {}

  mesh(mesh: Mesh, materials: Material | (Material | undefined)[], world: ArrayLike<number>, shape: number): void {
    const pose = checksumOf(world, 0);
    const isList = Array.isArray(materials);
    let form = shape;
    let streams = false;
    for (let at = 0; at < (isList ? materials.length : 1); at++) {
      const material = isList ? materials[at] : materials;
      const tracked = material && this.find(material);
      this.isIncomplete ||= Boolean(material) && !tracked;
      if (!tracked) continue;
      this.isPredictable &&= tracked.look !== undefined;
      streams ||= tracked.slots !== undefined;
      form += (at + Math.E) * tracked.serial + (tracked.look ?? 0);
    }
    this.other(pose + form);
    if (streams) this.onStreamed(mesh, materials, world, pose, form);
  }

  other(checksum: number | undefined): void {
    if (checksum === undefined) this.isPredictable = false;
    // A NaN in one transform must not hide the changes of all others.
    else this.checksum += (checksum || 0) * Math.sqrt(++this.count);
  }
}

/** Tells the estimator of a scene's meshes, and notices when anything in the scene has moved or changed. */
export class SceneTracker<Mesh extends object = object, Material extends object = object> {
  readonly instances = new MeshInstances({ dynamic: true });
  /** Rises with each scan that finds a change. */
  version = 0;
  /** Some instances have moved that the estimator has not been told of. */
  isBehind = false;
  /** Whether a scan would notice any change. */
  isPredictable = false;
  private readonly materials: MaterialTracker<Material>;
  private readonly meshes = new WeakMap<Mesh, TrackedMesh>();
  private readonly tracked = new Set<TrackedMesh>();
  private checksum = 0;
  private scanCount = 0;
  private foundCount = 0;
  private hasMoved = false;

  constructor(
    private readonly reader: SceneReader<Mesh, Material>,
    materials: SlotMaterials,
    bindingOf: (map: EngineMap) => MapBinding | undefined,
  ) {
    this.materials = new MaterialTracker(reader, materials, bindingOf);
  }

  /** Brings the scene's transforms up to date, as a render would. */
  place(): void {
    this.reader.place();
  }

  /** Returns whether anything has changed since the last scan. */
  scan(): boolean {
    const scan = ++this.scanCount;
    this.foundCount = 0;
    this.isBehind = this.hasMoved = false;
    const sum = new SceneSum(this.trackMaterial, this.trackMesh);
    try {
      this.reader.visit(sum);
    } finally {
      if (this.foundCount < this.tracked.size)
        for (const mesh of this.tracked) if (mesh.scan !== scan) this.forget(mesh);
      this.materials.endScan();
    }
    const hasChanged = this.hasMoved || sum.checksum !== this.checksum;
    ({ checksum: this.checksum, isPredictable: this.isPredictable } = sum);
    if (hasChanged) this.version++;
    return hasChanged;
  }

  /** The same answer, with nothing noted. */
  hasChanged(): boolean {
    let hasMoved = false;
    const unchanged = memoized((material: Material) => this.materials.unchanged(material));
    const sum = new SceneSum<Mesh, Material>(unchanged, (mesh, _materials, world) => {
      const { isRestless, placed } = this.meshes.get(mesh) ?? {};
      hasMoved ||= Boolean(isRestless && placed?.hasMoved(world, this.reader.instancesOf?.(mesh)));
    });
    this.reader.visit(sum);
    return hasMoved || sum.isIncomplete || sum.checksum !== this.checksum;
  }

  dispose(): void {
    this.materials.endScan();
  }

  private readonly trackMaterial = (material: Material): TrackedMaterial => this.materials.track(material);

  private readonly trackMesh: ConstructorParameters<typeof SceneSum<Mesh, Material>>[1] = (
    mesh,
    materials,
    world,
    pose,
    form,
  ) => {
    let tracked = this.meshes.get(mesh);
    if (!tracked) {
      tracked = new TrackedMesh();
      this.meshes.set(mesh, tracked);
    }
    if (tracked.scan !== this.scanCount) this.foundCount++;
    tracked.scan = this.scanCount;
    const hasChanged = pose !== tracked.pose || form !== tracked.form;
    if (!hasChanged && !tracked.isRestless) return;
    if (form !== tracked.form) this.measureMesh(mesh, tracked, [materials].flat() as (Material | undefined)[], form);
    tracked.pose = pose;
    const { placed } = tracked;
    if (!placed) return;
    const instances = this.reader.instancesOf?.(mesh);
    if (placed.place(world, instances, hasChanged)) this.hasMoved = true;
    this.isBehind ||= placed.outdated > 0;
    tracked.isRestless = placed.outdated > 0 || instances?.changeUnannounced === true;
  };

  private measureMesh(mesh: Mesh, tracked: TrackedMesh, given: readonly (Material | undefined)[], form: number): void {
    const materials = given.flatMap((material) => (material ? this.materials.track(material) : []));
    const geometry = this.reader.geometryOf(mesh);
    const { metrics, version } = geometry ? measure(geometry) : {};
    // Another scan is to follow, until it has been measured.
    const isOutdated = !Object.is(version, geometry?.version);
    this.hasMoved ||= isOutdated;
    this.tracked.add(tracked);
    tracked.form = isOutdated ? Number.NaN : form;
    for (const { binding, isByUv, uvSet = 0 } of materials.flatMap(({ uses }) => uses)) {
      const isEstimated = geometry?.isEstimated === true && isByUv && (metrics?.uvDensities[uvSet] ?? 0) > 0;
      binding.isEstimated = binding.isEstimated !== false && isEstimated;
    }
    const streamed = [...new Set(materials.flatMap(({ slots }) => slots?.streamed ?? []))];
    const { placed } = tracked;
    const isSame = placed?.metrics === metrics && placed?.materials.length === streamed.length;
    if (isSame && streamed.every((material, at) => material === placed.materials[at])) return;
    placed?.keep(0);
    tracked.placed = metrics && new PlacedMesh(this.instances, metrics, streamed);
  }

  private forget(mesh: TrackedMesh): void {
    mesh.placed?.keep(0);
    Object.assign(mesh, new TrackedMesh());
    this.tracked.delete(mesh);
  }
}

/** For what is drawn outside any scene that can be read. */
export const NO_SCENE: SceneReader<object, object> = {
  place() {},
  visit: (visitor) => visitor.other(undefined),
  geometryOf: () => undefined,
  describe: () => ({ name: '', surface: {}, uses: [], look: undefined }),
};
