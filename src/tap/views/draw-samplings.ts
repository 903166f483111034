import type { DrawState, EngineMaterial, Sampling, ShaderRead } from './draws.ts';
import type { SlotMaterial, SlotMaterials } from './materials.ts';
import type { BoundMap, MapOwner, WholeReason } from './stand-in.ts';

type SampledRead = ShaderRead & { map: BoundMap; sampling: Sampling };

/** What the draws of one state do with one streamer's maps. */
export interface DrawSampling {
  /** Those of the state and of `material`, when this was worked out. */
  readonly generation: number;
  readonly revision: number | undefined;
  /** Of the engine's material or of the pipeline, for messages. */
  readonly name: string;
  /** The reads that feedback reports, each with its slot in `material`. */
  readonly reports: readonly (SampledRead & { slot: number })[];
  /** Undefined if there are no reports. */
  readonly material: SlotMaterial | undefined;
  /** The maps that it reads in a way that needs every level. */
  readonly whole: readonly (readonly [BoundMap, WholeReason])[];
  /** The reported maps that it does not read at a mesh's own UVs. */
  readonly unestimated: readonly BoundMap[];
  readonly isUnpredictable: boolean;
  readonly showsBackdrop: boolean;
  readonly discards: boolean;
  /** Its feedback shaders could not be made. */
  isDeclined: boolean;
}

/** Works out what each draw state samples, again whenever one of its stand-ins shows another texture. */
export class DrawSamplings {
  /** Rises with each that is worked out. */
  count = 0;
  private readonly known = new WeakMap<DrawState, DrawSampling>();

  constructor(
    private readonly owner: MapOwner,
    private readonly materials: SlotMaterials,
    private readonly maxReports: number,
  ) {}

  of(state: DrawState): DrawSampling {
    const generation = state.generation();
    let sampling = this.known.get(state);
    if (sampling?.generation !== generation || sampling.revision !== sampling.material?.revision) {
      sampling = this.derive(state, generation);
      this.known.set(state, sampling);
      this.count++;
    }
    return sampling;
  }

  private derive(state: DrawState, generation: number): DrawSampling {
    const shaders = state.shaderReads();
    const reads = shaders.reads.filter((read): read is SampledRead => read.map?.owner === this.owner);
    const reported = reads.filter(({ sampling }) => sampling).slice(0, this.maxReports);
    const maps = reported.map(({ map }) => map);
    const described = state.material ?? guessMaterial(shaders.label, reported);
    const material = maps.length > 0 ? this.materials.get(described, maps) : undefined;
    described.drawn?.(shaders);
    return {
      generation,
      revision: material?.revision,
      name: described.name,
      reports: reported.map((read) => ({ ...read, slot: material?.maps.indexOf(read.map) ?? 0 })),
      material,
      whole: reads
        .filter((read) => !reported.includes(read))
        .map(({ map, isByTexel }) => [map, isByTexel ? 'texel' : shaders.isKnown ? 'lookup' : 'unknown']),
      unestimated: maps.filter((map) => !described.readsByUv(map)),
      isUnpredictable: described.isUnpredictable,
      showsBackdrop: described.showsBackdrop,
      discards: shaders.discards,
      isDeclined: false,
    };
  }
}

/** Where the engine says nothing of a draw. Only a scan of its scene can then tell what is predictable or estimated. */
function guessMaterial(label: string | undefined, reads: readonly SampledRead[]): EngineMaterial {
  return {
    name: label || 'with no label',
    surface: {},
    isUnpredictable: false,
    showsBackdrop: false,
    readsByUv: () => true,
    slotOf(map) {
      const own = reads.filter((read) => read.map === map);
      const [{ sampling }, role] = [own[0], map.roleAs?.(own.map(({ name }) => name))];
      return { ...sampling, ...role, lossless: sampling.lossless ?? role?.lossless };
    },
  };
}
