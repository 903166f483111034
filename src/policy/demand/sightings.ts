import {
  COUNTED_LEVELS,
  JITTER_CYCLE,
  LOD_STEPS,
  MIN_LOD,
  type Readback,
  TALLY_WORDS,
} from '../../model/feedback-format.ts';

/** The weight of a new sample in the running pixel counts. */
const SAMPLE_WEIGHT = 0.25;
/** Counts are news once the pixels that need some level have changed by this share, beyond the noise of sampling. */
const PIXEL_DEAD_BAND = 0.25;
/** The bits of `Sightings.changed`. */
const LOD_CHANGED = 1;
export const COUNTS_CHANGED = 2;

/** What feedback has seen of each texture lately, by texture id. */
export class Sightings {
  /** `COUNTED_LEVELS` pixel counts per texture. */
  readonly pixels: Float32Array;
  readonly totalPixels: Float32Array;
  /** Whether the counts are from every pixel. */
  private readonly exact: Uint8Array;
  /** Set for each texture that there is news of. The reader clears it. */
  readonly changed: Uint8Array;
  /** The counts that the reader has taken, and whether they were from every pixel. */
  private readonly heldPixels: Float32Array;
  private readonly heldExact: Uint8Array;
  private readonly known: Uint8Array;
  private readonly validFrom: Uint32Array;
  // The finest LOD code of this jitter cycle and of the last: together, the minimum over at least one whole cycle.
  private readonly thisCycle: Uint8Array;
  private readonly lastCycle: Uint8Array;
  private samplesInCycle = 0;

  constructor(maxTextures: number) {
    this.pixels = new Float32Array(maxTextures * COUNTED_LEVELS);
    this.totalPixels = new Float32Array(maxTextures);
    this.exact = new Uint8Array(maxTextures);
    this.changed = new Uint8Array(maxTextures);
    this.heldPixels = this.pixels.slice();
    this.heldExact = new Uint8Array(maxTextures);
    this.known = new Uint8Array(maxTextures);
    this.validFrom = new Uint32Array(maxTextures);
    this.thisCycle = new Uint8Array(maxTextures);
    this.lastCycle = new Uint8Array(maxTextures);
  }

  /** Whether feedback has looked for this texture since it was last forgotten. */
  knows(id: number): boolean {
    return this.known[id] === 1;
  }

  /** The minimum sampled LOD, bias included; Infinity if the texture was not seen. */
  lod(id: number): number {
    const code = Math.max(this.thisCycle[id], this.lastCycle[id]);
    return code === 0 ? Number.POSITIVE_INFINITY : (255 - code) / LOD_STEPS + MIN_LOD;
  }

  /** Drops what is known, and ignores frames before `frame`: they saw another view, or another texture with this id. */
  forget(id: number, frame: number): void {
    this.validFrom[id] = frame;
    this.known[id] = this.thisCycle[id] = this.lastCycle[id] = this.totalPixels[id] = 0;
  }

  /** The reader has taken the texture's counts. From now on, news is what differs from these. */
  holdCounts(id: number): void {
    for (let at = id * COUNTED_LEVELS; at < (id + 1) * COUNTED_LEVELS; at++) this.heldPixels[at] = this.pixels[at];
    this.heldExact[id] = this.exact[id];
  }

  /** @returns Whether a sample saw something that the last exact readback did not: the scene itself has changed. */
  add({ frame, tallies, exact, atRest }: Readback): boolean {
    const { thisCycle, lastCycle, known, validFrom, changed } = this;
    this.samplesInCycle = exact ? 0 : this.samplesInCycle + Number(!atRest);
    const startsCycle = this.samplesInCycle > JITTER_CYCLE;
    if (startsCycle) this.samplesInCycle = 1;
    let surprised = false;
    for (let id = 1; id * TALLY_WORDS < tallies.length; id++) {
      if (frame < validFrom[id]) continue;
      const code = tallies[id * TALLY_WORDS];
      const before = Math.max(thisCycle[id], lastCycle[id]);
      if (known[id] === 0) changed[id] |= LOD_CHANGED;
      known[id] = 1;
      if (code === 0 && before === 0) continue;
      if (exact || startsCycle) lastCycle[id] = exact ? 0 : thisCycle[id];
      if (exact || startsCycle || code > thisCycle[id]) thisCycle[id] = code;
      if (Math.max(thisCycle[id], lastCycle[id]) !== before) changed[id] |= LOD_CHANGED;
      if (atRest && !exact) {
        // Exact counts are better than a sample's, unless the sample proves them outdated.
        if (code <= before) continue;
        surprised = true;
      }
      this.count(id, tallies, exact, exact || before === 0);
    }
    return surprised;
  }

  private count(id: number, tallies: Uint32Array, exact: boolean, replaces: boolean): void {
    const { pixels, heldPixels } = this;
    const weight = replaces ? 1 : SAMPLE_WEIGHT;
    let total = 0;
    let held = 0;
    let isNews = exact && this.heldExact[id] === 0;
    for (let level = 0, at = id * COUNTED_LEVELS; level < COUNTED_LEVELS; level++, at++) {
      pixels[at] += weight * (tallies[id * TALLY_WORDS + 1 + level] - pixels[at]);
      total += pixels[at];
      held += heldPixels[at];
      const excess = Math.abs(total - held) - PIXEL_DEAD_BAND * held;
      if (excess > 0 && excess > (exact ? 0 : 64 + 12 * Math.sqrt(total))) isNews = true;
    }
    this.totalPixels[id] = total;
    this.exact[id] = Number(exact);
    if (isNews) this.changed[id] |= COUNTS_CHANGED;
  }
}
