import type { MaterialSlot, StreamedMaterial, TextureStreamer } from 'mipstream';
import type { Material, Texture } from 'three/webgpu';
import type { Holding } from './map-pool.ts';
import { filtersOf, mipFilterOf } from './sampling.ts';
import { roleOf, surfaceOf } from './slot-roles.ts';

/** One that nothing uses is removed after this many updates, so that its id is in no feedback that is under way. */
const IDLE_UPDATES = 600;

/** A streamer's material: a list of maps, and how each is sampled. */
export interface SlotMaterial {
  readonly streamed: StreamedMaterial;
  readonly slots: Required<Pick<MaterialSlot, 'texture' | 'maxAnisotropy' | 'mipFilter'>>[];
  /** The slot of each map. */
  readonly slotOf: Map<Holding, number>;
  /** It stays while this is above 0. */
  keepers: number;
  usedAt: number;
  isRemoved: boolean;
}

/** In quarters of a level, so that an animated `repeat` makes few materials. */
function uvScaleOf({ repeat }: Texture): number {
  return 2 ** (Math.floor(2 * Math.log2(Math.abs(repeat.x * repeat.y) || 1)) / 4);
}

/** Makes the streamer's materials. The estimator and the feedback share one wherever they find the same maps. */
export class SlotMaterials {
  /** Counts updates. */
  now = 0;
  private readonly materials = new Map<string, SlotMaterial>();

  constructor(private readonly streamer: TextureStreamer) {}

  get(source: Material, holdings: readonly Holding[]): SlotMaterial {
    const options = { name: source.name || source.type, ...surfaceOf(source) };
    const distinct = [...new Set(holdings)].sort((a, b) => a.map.id - b.map.id);
    const slots = distinct.map(({ map, texture }) => ({
      texture,
      maxAnisotropy: filtersOf(map).maxAnisotropy,
      mipFilter: mipFilterOf(map),
      uvSet: Math.min(map.channel, 1),
      uvScale: uvScaleOf(map),
      ...roleOf(source, map),
    }));
    const parts = slots.map(({ texture: _, ...rest }, at) => [distinct[at].id, distinct[at].generation, rest]);
    const key = JSON.stringify([options, parts]);
    const material = this.materials.get(key) ?? {
      streamed: this.streamer.addMaterial({ ...options, slots }),
      slots,
      slotOf: new Map(distinct.map((holding, at) => [holding, at])),
      keepers: 0,
      usedAt: 0,
      isRemoved: false,
    };
    material.usedAt = this.now;
    this.materials.set(key, material);
    return material;
  }

  tick(): void {
    if (++this.now % IDLE_UPDATES !== 0) return;
    for (const [key, material] of this.materials) {
      if (material.keepers > 0 || this.now - material.usedAt <= IDLE_UPDATES) continue;
      material.isRemoved = true;
      this.materials.delete(key);
      this.streamer.removeMaterial(material.streamed);
    }
  }
}
