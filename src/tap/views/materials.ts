import type { MaterialOptions, MaterialSlot, StreamedMaterial, TextureStreamer } from 'mipstream';
import type { Subject } from '../webgpu/passes/subject.ts';
import type { Backing } from '../webgpu/resources/stand-ins.ts';

/** One that nothing uses is removed after this many updates, so that its id is in no feedback that is under way. */
const IDLE_UPDATES = 600;

/** A streamer's material: a list of textures, and what is done with each. */
export interface SlotMaterial {
  readonly streamed: StreamedMaterial;
  /** What is in each slot. */
  readonly backings: readonly Backing[];
  /** It stays while this is above 0. */
  keepers: number;
  usedAt: number;
  /** Rises when the draws that report as it must be looked at again. */
  revision: number;
  readonly options: MaterialOptions;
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

  get(source: Pick<Subject, 'name' | 'surface' | 'slotOf'>, given: readonly Backing[]): SlotMaterial {
    const options = { name: source.name, ...source.surface };
    const backings = [...new Set(given)].sort((a, b) => a.id - b.id);
    const uses = backings.map((backing) => source.slotOf(backing));
    const key = JSON.stringify([options, backings.map(({ id }) => id), uses]);
    let material = this.materials.get(key);
    if (!material) {
      const slots: MaterialSlot[] = backings.map(({ texture }, at) => ({ ...uses[at], texture }));
      const streamed = this.streamer.addMaterial({ ...options, slots });
      material = {
        streamed,
        backings,
        keepers: 0,
        usedAt: 0,
        revision: 0,
        options: { ...options, slots },
        isMuted: false,
      };
      this.materials.set(key, material);
    } else if (material.isMuted) this.streamer.updateMaterial(material.streamed, material.options);
    material.isMuted = false;
    material.usedAt = this.now;
    return material;
  }

  /** An engine's material has changed what it does with these. Feedback that is under way may still name the old ones. */
  outdate(backings: readonly Backing[]): void {
    for (const material of this.materials.values()) {
      if (!material.backings.some((backing) => backings.includes(backing))) continue;
      material.revision = ++this.revision;
      if (material.keepers > 0 || material.isMuted) continue;
      const { options } = material;
      const isLive = (slot: MaterialSlot | undefined, at: number): boolean =>
        !material.backings[at].isReleased && material.backings[at].texture === slot?.texture;
      const slots = options.slots.map((slot, at) =>
        slot && isLive(slot, at) ? { ...slot, strength: 0, lossless: false } : undefined,
      );
      material.isMuted = true;
      this.streamer.updateMaterial(material.streamed, { ...options, slots });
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
