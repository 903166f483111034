import type { MaterialSlot } from 'mipstream';
import type { SlotMaterial, SlotMaterials } from '../../../tap/views/materials.ts';
import type { BoundMap } from '../../../tap/views/stand-in.ts';
import type { EngineMap, MapBinding } from '../maps/map-binding.ts';
import type { MapUse, MaterialDescription, SceneReader } from './scene-reader.ts';

type BoundUse = Omit<MapUse, 'map'> & { binding: MapBinding };

/** What is known of one of an engine's materials. It holds none of the engine's objects. */
export interface TrackedMaterial {
  /** Changes with all that `slots` was made from. */
  readonly key: string;
  /** Tells it from every other, and from what its material was before. */
  readonly serial: number;
  readonly uses: readonly BoundUse[];
  readonly slots: SlotMaterial | undefined;
  look: number | undefined;
  /** The reader's version of the material, with those of its bindings. */
  version: number;
  scan: number;
}

/** Keeps a streamer's material for each of those that a scene's last scan has found. */
export class MaterialTracker<Material extends object> {
  private readonly known = new WeakMap<Material, TrackedMaterial>();
  private kept: SlotMaterial[] = [];
  private found: SlotMaterial[] = [];
  private replaced: SlotMaterial[] = [];
  private scan = 0;
  private count = 0;

  constructor(
    private readonly reader: Pick<SceneReader<object, Material>, 'describe' | 'versionOf'>,
    private readonly materials: SlotMaterials,
    /** Undefined for a map that this streamer does not have. */
    private readonly bindingOf: (map: EngineMap) => MapBinding | undefined,
  ) {}

  track(material: Material): TrackedMaterial {
    const known = this.known.get(material);
    if (known?.scan === this.scan) return known;
    // The streamer may have removed the slots of one that the last scan did not find.
    const tracked = this.read(material, known?.scan === this.scan - 1 ? known : undefined);
    tracked.scan = this.scan;
    if (tracked.slots) this.found.push(tracked.slots);
    return tracked;
  }

  /** Call after each scan. With none before it, it lets go of all. */
  endScan(): void {
    for (const slots of this.found) slots.keepers++;
    for (const slots of this.kept) Object.assign(slots, { keepers: slots.keepers - 1, usedAt: this.materials.now });
    for (const { maps } of this.replaced) this.materials.outdate(maps);
    [this.kept, this.found, this.replaced] = [this.found, [], []];
    this.scan++;
  }

  /** What the last scan found, unless the material has changed since. It notes nothing. */
  unchanged(material: Material): TrackedMaterial | undefined {
    const known = this.known.get(material);
    if (known?.scan !== this.scan - 1) return undefined;
    if (this.reader.versionOf) return Object.is(known.version, this.versionOf(material, known)) ? known : undefined;
    const description = this.reader.describe(material);
    return known.look === description.look && known.key === keyOf(description, this.usesOf(description))
      ? known
      : undefined;
  }

  private read(material: Material, known: TrackedMaterial | undefined): TrackedMaterial {
    if (known && this.reader.versionOf && Object.is(known.version, this.versionOf(material, known))) return known;
    const description = this.reader.describe(material);
    const uses = this.usesOf(description);
    const key = keyOf(description, uses);
    const tracked = known?.key === key ? known : this.create(description, uses, key);
    if (known?.slots && known.slots !== tracked.slots) this.replaced.push(known.slots);
    tracked.look = description.look;
    tracked.version = this.versionOf(material, tracked);
    if (tracked !== known) this.known.set(material, tracked);
    return tracked;
  }

  private versionOf(material: Material, { uses }: TrackedMaterial): number {
    let version = this.reader.versionOf?.(material) ?? 0;
    for (const { binding } of uses) version += binding.isReleased ? 0 : Math.sqrt(binding.id + 2);
    return version;
  }

  private usesOf({ uses }: MaterialDescription): BoundUse[] {
    return uses.flatMap(({ map, ...use }) => {
      const binding = this.bindingOf(map);
      return binding ? { ...use, binding } : [];
    });
  }

  private create({ name, surface }: MaterialDescription, uses: BoundUse[], key: string): TrackedMaterial {
    const slotOf = (map: BoundMap): Omit<MaterialSlot, 'texture'> => {
      const own = uses.filter(({ binding }) => binding === map);
      const { binding, isByUv, ...first } = own[0];
      return {
        ...first,
        kind: [...new Set(own.flatMap(({ kind }) => kind ?? []))],
        strength: Math.max(...own.map(({ strength = 1 }) => strength)),
        lossless: own.some(({ lossless }) => lossless),
      };
    };
    const maps = uses.map(({ binding }) => binding);
    const slots = maps.length > 0 ? this.materials.get({ name, surface, slotOf }, maps) : undefined;
    return { key, serial: ++this.count, uses, slots, look: undefined, version: 0, scan: 0 };
  }
}

function keyOf({ name, surface }: MaterialDescription, uses: readonly BoundUse[]): string {
  let key = `${name}/${surface.roughness}/${surface.metalness}`;
  for (const { binding, kind, strength, lossless, uvSet, uvScale, maxAnisotropy, mipFilter, isByUv } of uses)
    key += `/${binding.id},${kind},${strength},${lossless},${uvSet},${uvScale},${maxAnisotropy},${mipFilter},${isByUv}`;
  return key;
}
