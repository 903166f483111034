import type { MaterialOptions, MaterialSlot, StreamedMaterial, TextureStreamer } from 'mipstream';
import type { EngineMaterial } from './draws.ts';
import type { BoundMap } from './stand-in.ts';

/** One that nothing uses is removed after this many updates, so that its id is in no feedback that is under way. */
const IDLE_UPDATES = 600;

type Uses = readonly Omit<MaterialSlot, 'texture'>[];

/** A streamer's material: a list of maps, and what is done with each. */
export interface SlotMaterial {
  readonly streamed: StreamedMaterial;
  /** What is in each slot, and the id that it had. */
  readonly maps: readonly BoundMap[];
  readonly ids: readonly number[];
  readonly uses: Uses;
  readonly options: Omit<MaterialOptions, 'slots'>;
  /** It stays while this is above 0. */
  keepers: number;
  usedAt: number;
  /** Rises when the draws that report as it must be looked at again. */
  revision: number;
  /** It may describe what is no longer so, and counts for nothing until it is asked for again. */
  isMuted: boolean;
}

/** Makes the streamer's materials. The estimator and the feedback share one wherever they find the same textures. */
export class SlotMaterials {
  /** Counts updates. */
  now = 0;
  /** Rises with that of any material. */
  revision = 0;
  private readonly materials = new Map<string, SlotMaterial>();

  constructor(private readonly streamer: TextureStreamer) {}

  get(source: Pick<EngineMaterial, 'name' | 'surface' | 'slotOf'>, given: readonly BoundMap[]): SlotMaterial {
    const options = { name: source.name, ...source.surface };
    const maps = [...new Set(given)].sort((a, b) => a.id - b.id);
    const parts = { options, ids: maps.map(({ id }) => id), uses: maps.map((map) => source.slotOf(map)) };
    const key = JSON.stringify(parts);
    let material = this.materials.get(key);
    if (!material) {
      const streamed = this.streamer.addMaterial(optionsOf({ ...parts, maps }));
      material = { ...parts, maps, streamed, keepers: 0, usedAt: 0, revision: 0, isMuted: false };
      this.materials.set(key, material);
    } else if (material.isMuted) this.streamer.updateMaterial(material.streamed, optionsOf(material));
    material.isMuted = false;
    material.usedAt = this.now;
    return material;
  }

  /** An engine's material has changed what it does with these. Feedback that is under way may still name the old ones. */
  outdate(maps: readonly BoundMap[]): void {
    for (const material of this.materials.values()) {
      if (!material.maps.some((map) => maps.includes(map))) continue;
      material.revision = ++this.revision;
      if (material.keepers > 0 || material.isMuted) continue;
      material.isMuted = true;
      this.streamer.updateMaterial(material.streamed, optionsOf(material, { strength: 0, lossless: false }));
    }
  }

  tick(): void {
    if (++this.now % IDLE_UPDATES !== 0) return;
    for (const [key, material] of this.materials) {
      if (material.keepers > 0 || this.now - material.usedAt <= IDLE_UPDATES) continue;
      material.revision = ++this.revision;
      this.materials.delete(key);
      this.streamer.removeMaterial(material.streamed);
    }
  }
}

/** The slot of a map that has been released, or shows another texture by now, is empty. */
function optionsOf(
  { options, maps, ids, uses }: Pick<SlotMaterial, 'options' | 'maps' | 'ids' | 'uses'>,
  changes?: Uses[number],
): MaterialOptions {
  const slots = maps.map((map, at) =>
    map.isReleased || map.id !== ids[at] ? undefined : { ...uses[at], ...changes, texture: map.texture },
  );
  return { ...options, slots };
}
