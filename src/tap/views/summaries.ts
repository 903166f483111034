import { WeakValueMap } from '../../model/weak.ts';
import type { DrawSampling, DrawSamplings } from './draw-samplings.ts';
import type { DrawList } from './draws.ts';
import type { SlotMaterial } from './materials.ts';
import type { BoundMap, WholeReason } from './stand-in.ts';

/** What a list of draws does with one streamer's maps. */
export class DrawSummary {
  /** The maps whose levels feedback is to report. */
  readonly sampled = new Set<BoundMap>();
  readonly whole = new Map<BoundMap, WholeReason>();
  /** Those that are not read at a mesh's own UVs. */
  readonly unestimated = new Set<BoundMap>();
  /** Those of materials that can give no feedback. */
  readonly declined = new Set<BoundMap>();
  readonly materials = new Set<SlotMaterial>();
  isUnpredictable = false;

  /** @param countsOnlyCutOuts A shadow map takes a surface's alpha only to cut it out, unless shadows have colour. */
  constructor(
    readonly stamp: number,
    private readonly countsOnlyCutOuts: boolean,
  ) {}

  counts({ discards }: DrawSampling): boolean {
    return discards || !this.countsOnlyCutOuts;
  }

  add(sampling: DrawSampling): void {
    for (const [map, reason] of sampling.whole) if (this.whole.get(map) !== 'texel') this.whole.set(map, reason);
    for (const map of sampling.unestimated) this.unestimated.add(map);
    if (sampling.material) this.materials.add(sampling.material);
    if (!this.counts(sampling)) return;
    this.isUnpredictable ||= sampling.isUnpredictable;
    for (const { map } of sampling.reports) {
      this.sampled.add(map);
      if (sampling.isDeclined) this.declined.add(map);
    }
  }
}

/** Sums a list up only if it has other draw states than any before, or they show other textures. */
export class DrawSummaries {
  private readonly known = new WeakValueMap<number, DrawSummary>();

  constructor(private readonly samplings: DrawSamplings) {}

  /** @param stamp Rises with all that a `DrawSampling` depends on. */
  of(list: DrawList, countsOnlyCutOuts: boolean, stamp: number): DrawSummary {
    const key = countsOnlyCutOuts ? -list.identity : list.identity;
    const known = this.known.get(key);
    if (known?.stamp === stamp) return known;
    const summary = new DrawSummary(stamp, countsOnlyCutOuts);
    for (const state of list.states()) summary.add(this.samplings.of(state));
    return this.known.set(key, summary);
  }
}
