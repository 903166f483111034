import type { ReadbackTag } from '../../model/feedback-format.ts';
import { TILE_HOLD_SECONDS, TILE_NEWS_SHARE } from '../tuning.ts';

export interface TileCount {
  /** Those whose finest sampled level is the tile's. */
  pixels: number;
  /** How much of those would not miss it, since they blend it with its parent. */
  faint: number;
}

/** The tiles of one whole sweep, by key. */
export interface TileReadback extends ReadbackTag {
  counts: Map<number, TileCount>;
}

/** The tiles that feedback has seen in one view lately. */
export class TileSightings {
  /** By key. */
  readonly seen = new Map<number, TileCount & { at: number }>();
  /** A small pass can disagree with an exact answer that is still right. Each such claim is checked once. */
  private readonly claimed = new Set<number>();
  private exactChecksum = 0;
  private lastSeconds = 0;

  /** Returns false for a sample that adds nothing to an exact answer. */
  add({ counts, seconds, exact, atRest }: TileReadback): boolean {
    const { seen } = this;
    if (exact) this.replace(counts);
    else if (!atRest) this.claimed.clear();
    else if (!this.takeClaims(counts)) return false;
    // A tile that a shake takes out of view keeps its worth for a while, and so keeps its place.
    const decay = Math.exp((this.lastSeconds - seconds) / TILE_HOLD_SECONDS);
    for (const [key, sighting] of seen) {
      sighting.pixels *= decay;
      sighting.faint *= decay;
      if (seconds - sighting.at > TILE_HOLD_SECONDS && !counts.has(key)) seen.delete(key);
    }
    for (const [key, count] of counts) {
      const old = seen.get(key);
      const smoothed = (name: keyof TileCount): number => (old ? old[name] + (1 - decay) * count[name] : count[name]);
      seen.set(key, { pixels: smoothed('pixels'), faint: smoothed('faint'), at: seconds });
    }
    this.lastSeconds = seconds;
    return true;
  }

  private replace(counts: TileReadback['counts']): void {
    const checksum = [...counts.keys()].reduce((sum, key) => sum + key, 0);
    if (checksum !== this.exactChecksum) this.claimed.clear();
    this.exactChecksum = checksum;
    this.seen.clear();
  }

  private takeClaims(counts: TileReadback['counts']): boolean {
    const news = [...counts].filter(([key]) => !this.seen.has(key) && !this.claimed.has(key));
    const pixelsOf = (list: [number, TileCount][]): number => list.reduce((sum, [, { pixels }]) => sum + pixels, 0);
    if (pixelsOf(news) <= TILE_NEWS_SHARE * pixelsOf([...counts])) return false;
    for (const [key] of news) this.claimed.add(key);
    return true;
  }
}
