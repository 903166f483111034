import shader from '../../shaders/feedback.wgsl';
import type { TextureState } from '../texture-state.ts';

const { MIPSTREAM_MIN_LOD, MIPSTREAM_LOD_STEPS, MIPSTREAM_COUNTED_LEVELS, MIPSTREAM_TILE } = shader.constants;
const TALLY = shader.structs.MipstreamTally;
const TALLY_WORDS = TALLY.size / 4;
const FINEST_WORD = TALLY.offsets.finest / 4;
const PIXELS_WORD = TALLY.offsets.pixels / 4;
export const COUNTED_LEVELS = MIPSTREAM_COUNTED_LEVELS;
/** Samples that it takes to visit every pixel. */
export const JITTER_CYCLE = MIPSTREAM_TILE ** 2;
/** The weight of a new sample in the running pixel counts. */
const SAMPLE_WEIGHT = 0.25;

/** The tallies of one frame, as the GPU wrote them. */
export interface Readback {
  frame: number;
  /** From every pixel, rather than a sample. */
  exact: boolean;
  /** The camera had not moved since an exact readback. */
  atRest: boolean;
  tallies: Uint32Array;
}

/** What feedback has seen of each texture lately, by texture id. */
export class Sightings {
  /** `COUNTED_LEVELS` pixel counts per texture. */
  readonly pixels: Float32Array;
  readonly totalPixels: Float32Array;
  /** Whether the counts are from every pixel. */
  readonly exact: Uint8Array;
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
    return code === 0 ? Number.POSITIVE_INFINITY : (255 - code) / MIPSTREAM_LOD_STEPS + MIPSTREAM_MIN_LOD;
  }

  /** Drops what is known, and ignores frames before `frame`: they saw another view, or another texture with this id. */
  forget(id: number, frame: number): void {
    this.validFrom[id] = frame;
    this.known[id] = this.thisCycle[id] = this.lastCycle[id] = this.totalPixels[id] = 0;
  }

  /** @returns Whether a sample saw something that the last exact readback did not: the scene itself has changed. */
  add(readback: Readback, textures: readonly TextureState[]): boolean {
    const { tallies, exact, atRest } = readback;
    this.samplesInCycle = exact ? 0 : this.samplesInCycle + Number(!atRest);
    if (this.samplesInCycle > JITTER_CYCLE) {
      this.lastCycle.set(this.thisCycle);
      this.thisCycle.fill(0);
      this.samplesInCycle = 1;
    }
    let surprised = false;
    for (const { id } of textures) {
      if (readback.frame < this.validFrom[id] || id * TALLY_WORDS >= tallies.length) continue;
      const code = tallies[id * TALLY_WORDS + FINEST_WORD];
      const before = Math.max(this.thisCycle[id], this.lastCycle[id]);
      this.known[id] = 1;
      if (exact) this.lastCycle[id] = 0;
      if (exact || code > this.thisCycle[id]) this.thisCycle[id] = code;
      if (code === 0 && before === 0) continue;
      if (atRest && !exact) {
        // Exact counts are better than a sample's, unless the sample proves them outdated.
        if (code <= before) continue;
        surprised = true;
      }
      this.count(id, tallies, exact || before === 0 ? 1 : SAMPLE_WEIGHT);
      this.exact[id] = Number(exact);
    }
    return surprised;
  }

  private count(id: number, tallies: Uint32Array, weight: number): void {
    let total = 0;
    for (let level = 0, at = id * COUNTED_LEVELS; level < COUNTED_LEVELS; level++, at++) {
      this.pixels[at] += weight * (tallies[id * TALLY_WORDS + PIXELS_WORD + level] - this.pixels[at]);
      total += this.pixels[at];
    }
    this.totalPixels[id] = total;
  }
}
