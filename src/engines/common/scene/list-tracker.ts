import { type MaterialOptions, type MaterialSlot, MeshInstances, type MeshMetrics } from 'mipstream';
import type { SlotMaterial, SlotMaterials } from '../../../tap/views/materials.ts';
import type { FileMap } from '../maps/file-map.ts';
import type { Holding } from '../maps/holding.ts';
import { checksumOf } from './checksum.ts';
import type { SceneTracker } from './scans.ts';

/** One use of a map in a material. */
export interface MapUse extends Omit<MaterialSlot, 'texture'> {
  map: FileMap;
  /** It is sampled at one of the first two UV sets of the mesh. */
  isByUv: boolean;
}

export interface MaterialDescription {
  name: string;
  surface: Pick<MaterialOptions, 'roughness' | 'metalness'>;
  uses: MapUse[];
  /** Changes with anything else that decides what it covers. Undefined if its shaders may do what no scan can see. */
  look: number | undefined;
}

/** Reads an engine's scene as a list of parts, each a geometry with one material. */
export interface SceneReader<Part extends object, Material extends object> {
  place(): void;
  /**
   * Goes through the parts that may be drawn. Returns whether they are all that is drawn.
   * @param add `isRigid` is false for a part that is skinned, morphed or instanced.
   */
  visit(add: (part: Part, material: Material, world: ArrayLike<number>, isRigid: boolean) => void): boolean;
  /** The same object for the same vertices, and a number that changes as they do. */
  geometryOf(part: Part): object;
  versionOf(part: Part): number;
  measure(part: Part): MeshMetrics;
  describe(material: Material): MaterialDescription;
}

interface MaterialEntry {
  key: string;
  description: MaterialDescription;
  slots: SlotMaterial | undefined;
  scan: number;
}

interface PartEntry {
  slots: SlotMaterial | undefined;
  material: MaterialEntry;
  version: number;
  pose: number;
  handle: number | undefined;
  scan: number;
}

const measures = new WeakMap<object, { version: number; metrics: MeshMetrics }>();

/** Tells the estimator of a scene's parts, and notices when any has moved or changed. */
export class ListTracker<Part extends object, Material extends object> implements SceneTracker {
  readonly instances = new MeshInstances({ dynamic: true });
  readonly isBehind = false;
  isPredictable = false;
  version = 0;
  private readonly materials = new Map<Material, MaterialEntry>();
  private readonly parts = new Map<Part, PartEntry>();
  private scanCount = 0;

  constructor(
    private readonly reader: SceneReader<Part, Material>,
    private readonly slotMaterials: SlotMaterials,
    private readonly holdingOf: (map: FileMap) => Holding<FileMap> | undefined,
  ) {}

  place(): void {
    this.reader.place();
  }

  scan(): boolean {
    const scan = ++this.scanCount;
    let [hasChanged, isPredictable, count] = [false, true, 0];
    const isAll = this.reader.visit((part, material, world, isRigid) => {
      const entry = this.trackMaterial(material);
      isPredictable &&= isRigid && entry.description.look !== undefined;
      if (this.trackPart(part, entry, world, isRigid)) hasChanged = true;
      count++;
    });
    if (count !== this.parts.size)
      for (const [part, entry] of this.parts) {
        if (entry.scan === scan) continue;
        this.forgetPart(part, entry);
        hasChanged = true;
      }
    for (const [material, entry] of this.materials) if (entry.scan !== scan) this.forgetMaterial(material, entry);
    this.isPredictable = isPredictable && isAll;
    if (hasChanged) this.version++;
    return hasChanged;
  }

  hasChanged(): boolean {
    const { reader } = this;
    const seen = new Set<Part>();
    let hasChanged = false;
    reader.visit((part, material, world) => {
      const entry = this.parts.get(part);
      seen.add(part);
      hasChanged ||=
        !entry || entry.material !== this.materials.get(material) || !this.standsAsKnown(part, entry, world);
    });
    const isStale = ([material, { key }]: [Material, MaterialEntry]): boolean =>
      key !== this.keyOf(reader.describe(material));
    return hasChanged || seen.size !== this.parts.size || [...this.materials].some(isStale);
  }

  dispose(): void {
    for (const [material, entry] of this.materials) this.forgetMaterial(material, entry);
  }

  private standsAsKnown(part: Part, { pose, version }: PartEntry, world: ArrayLike<number>): boolean {
    return Object.is(pose, checksumOf(world, 0)) && Object.is(version, this.reader.versionOf(part));
  }

  private keyOf({ name, surface, uses, look }: MaterialDescription): string {
    let key = `${name}/${surface.roughness}/${surface.metalness}/${look}`;
    for (const { map, kind, strength, lossless, uvSet, uvScale, maxAnisotropy, mipFilter } of uses)
      key += `/${this.holdingOf(map)?.id},${kind},${strength},${lossless},${uvSet},${uvScale},${maxAnisotropy},${mipFilter}`;
    return key;
  }

  private trackMaterial(material: Material): MaterialEntry {
    const known = this.materials.get(material);
    if (known?.scan === this.scanCount) return known;
    const description = this.reader.describe(material);
    const key = this.keyOf(description);
    if (known?.key === key) return Object.assign(known, { scan: this.scanCount });
    if (known) this.forgetMaterial(material, known);
    const entry = { key, description, slots: this.slotsOf(description), scan: this.scanCount };
    this.materials.set(material, entry);
    if (known?.slots && known.slots !== entry.slots) this.slotMaterials.outdate(known.slots.backings);
    return entry;
  }

  private slotsOf({ name, surface, uses }: MaterialDescription): SlotMaterial | undefined {
    const holdings = uses.flatMap(({ map }) => this.holdingOf(map) ?? []);
    if (holdings.length === 0) return undefined;
    const slotOf = (backing: object): Omit<MaterialSlot, 'texture'> => {
      const own = uses.filter(({ map }) => this.holdingOf(map) === backing);
      const { map, isByUv, ...first } = own[0];
      return {
        ...first,
        kind: [...new Set(own.flatMap(({ kind }) => kind ?? []))],
        strength: Math.max(...own.map(({ strength = 1 }) => strength)),
        lossless: own.some(({ lossless }) => lossless),
      };
    };
    const slots = this.slotMaterials.get({ name, surface, slotOf }, holdings);
    slots.keepers++;
    return slots;
  }

  /** Returns whether it is new, or has changed. */
  private trackPart(part: Part, material: MaterialEntry, world: ArrayLike<number>, isRigid: boolean): boolean {
    let entry = this.parts.get(part);
    if (entry) entry.scan = this.scanCount;
    if (entry?.material === material && this.standsAsKnown(part, entry, world)) return false;
    const version = this.reader.versionOf(part);
    if (!entry || entry.slots !== material.slots || !Object.is(entry.version, version)) {
      if (entry) this.forgetPart(part, entry);
      const { slots } = material;
      const handle = slots && this.instances.add(this.metricsOf(part, version, material, isRigid), slots.streamed);
      entry = { slots, material, version, pose: 0, handle, scan: this.scanCount };
      this.parts.set(part, entry);
    }
    entry.material = material;
    entry.pose = checksumOf(world, 0);
    if (entry.handle !== undefined) this.instances.setTransform(entry.handle, world);
    return true;
  }

  private metricsOf(part: Part, version: number, { description }: MaterialEntry, isRigid: boolean): MeshMetrics {
    const geometry = this.reader.geometryOf(part);
    const known = measures.get(geometry);
    const metrics = known && Object.is(known.version, version) ? known.metrics : this.reader.measure(part);
    measures.set(geometry, { version, metrics });
    for (const { map, isByUv, uvSet = 0 } of description.uses)
      map.isEstimated = map.isEstimated !== false && isRigid && isByUv && metrics.uvDensities[uvSet] > 0;
    return metrics;
  }

  private forgetPart(part: Part, { handle }: PartEntry): void {
    if (handle !== undefined) this.instances.remove(handle);
    this.parts.delete(part);
  }

  private forgetMaterial(material: Material, { slots }: MaterialEntry): void {
    if (slots) Object.assign(slots, { keepers: slots.keepers - 1, usedAt: this.slotMaterials.now });
    this.materials.delete(material);
  }
}

/** For what is drawn outside any scene that can be read. */
export const NO_SCENE: SceneReader<object, object> = {
  place() {},
  visit: () => false,
  geometryOf: (part) => part,
  versionOf: () => 0,
  measure: () => ({ min: [0, 0, 0], max: [0, 0, 0], uvDensities: [] }),
  describe: () => ({ name: '', surface: {}, uses: [], look: undefined }),
};
