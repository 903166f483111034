import type { DemandProvider, View } from 'mipstream';
import { levelBytes } from '../../src/model/mips/chain.ts';
import { Ladder } from '../../src/model/mips/ladder.ts';
import type { MaterialRecord, TextureRecord } from '../../src/model/texture-record.ts';
import { estimateAll, estimateWithin, type InstanceBoxes } from '../../src/policy/demand/instance-boxes.ts';
import type { ContestantName } from '../plan.ts';
import { LEVELS, popOf, psnrOf } from '../truth/samples.ts';
import { Contestant, type Stage } from './contestant.ts';
import type { Film, FilmFrame } from './film.ts';
import type { Inventory } from './inventory.ts';

/** Of a level's RGBA8 bytes: a bit for each texel, which is about what AVIF takes. */
const DOWNLOAD_SHARE = 1 / 32;
/** The share of a level's squared detail that filtering lets through. */
const FILTERED_SHARE = 0.4;
/** The mean square of the weight that trilinear filtering gives a sample's finest level. */
const FINEST_SHARE = 1 / 3;

export interface Showing {
  /** Estimated, against the sharp picture. */
  psnr: number;
  /** In levels. */
  largestPop: number;
  reallocations: number;
  peakBytes: number;
}

/** A film, at one frame. Each level comes over the network when it is first loaded. */
class FilmStage implements Stage {
  readonly inventory: Inventory;
  private boxes: InstanceBoxes[] = [];
  private frame: FilmFrame;

  constructor(
    private readonly film: Film,
    first: FilmFrame,
  ) {
    this.frame = first;
    this.show(first);
    const providers = this.boxes.map(
      (_, at): DemandProvider => ({
        estimate: (viewpoint, factors) => estimateAll(this.boxes[at], viewpoint, factors),
        estimateWithin: (viewpoint, planes, factors) => estimateWithin(this.boxes[at], viewpoint, planes, factors),
      }),
    );
    const textures = film.textures.map(({ name, settings, shape, chain }) => {
      const levels = Array.from({ length: chain.levelCount }, (_, level) => DOWNLOAD_SHARE * levelBytes(chain, level));
      const ladder = new Ladder(chain, { maxSize: 8192, unaligned: false });
      return { name, settings, shape, ladder, download: { opening: [], levels } };
    });
    const materials = film.materials.map((material) => ({
      ...material,
      slots: material.slots.map((slot) => slot && { ...slot, texture: { id: slot.texture } }),
    })) as MaterialRecord[];
    this.inventory = { textures, materials, providers, fingerprint: 0 };
  }

  get view(): View {
    return this.frame.view;
  }

  get drawn(): number[] {
    return this.frame.drawn;
  }

  show(frame: FilmFrame): void {
    this.frame = frame;
    for (const [at, { world, materialIds, nearest, ...counts }] of frame.boxes?.entries() ?? []) {
      const arrays = { materialIds: Int32Array.from(materialIds), nearest: Int32Array.from(nearest) };
      this.boxes[at] = { ...counts, ...arrays, world: Float32Array.from(world) };
    }
  }

  async tallies(exact: boolean): Promise<Uint32Array> {
    return Uint32Array.from((exact && this.frame.exact) || this.frame.sample);
  }

  async details(): Promise<Film['textures']> {
    return this.film.textures;
  }
}

/** One path, from a settled start. @param budget In MiB. */
export async function playFilm(film: Film, path: string, budget: number, name: ContestantName): Promise<Showing> {
  const [first, ...frames] = film.paths[path];
  const stage = new FilmStage(film, first);
  const contestant = new Contestant(name, budget, stage);
  const { loop, pool } = contestant;
  contestant.hasInstantLoads = true;
  await contestant.settle();
  contestant.hasInstantLoads = false;
  pool.allocations = 0;
  const errors: number[] = [];
  let largestPop = 0;
  for (const frame of frames) {
    const before = contestant.shown;
    stage.show(frame);
    await contestant.step();
    const { truth, view } = frame;
    if (!truth) continue;
    errors.push(squaredError(film, truth, loop.registry.textures) / (view.width * view.height));
    largestPop = Math.max(largestPop, popOf(Uint32Array.from(truth), before, contestant.shown));
  }
  return { psnr: psnrOf(errors), largestPop, reallocations: pool.allocations, peakBytes: pool.peak };
}

/** Over a frame: the detail of each level that a sample lacks. A count of such levels would take a blank one for a painting. */
function squaredError(film: Film, truth: readonly number[], textures: readonly TextureRecord[]): number {
  let sum = 0;
  for (const [index, { shown, visibility, slotWeight }] of textures.entries()) {
    for (let level = 0, finerSamples = 0; level < shown; level++) {
      const samples = truth[index * LEVELS + level];
      const detail = Math.min(1, shown - level) * film.textures[index].mean[level];
      sum += (finerSamples + FINEST_SHARE * samples) * visibility * slotWeight * detail ** 2;
      finerSamples += samples;
    }
  }
  return FILTERED_SHARE * sum;
}
