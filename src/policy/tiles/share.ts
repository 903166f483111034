// How the budget is shared between whole levels and the caches of tiles.
import type { TextureRecord } from '../../model/texture-record.ts';
import type { Capacity } from '../budget/fit.ts';
import { PriorityQueue } from '../budget/priority-queue.ts';
import { stepValues } from '../budget/step-values.ts';
import { CACHE_MARGIN, CACHE_SLACK, CACHE_TOLERANCE, HYSTERESIS } from '../tuning.ts';
import { UNGRANTED } from './tile-cache.ts';
import { type Cache, Tile } from './tiled-texture.ts';

/** A step of one texture's whole levels, to this one. */
interface Step {
  texture: TextureRecord;
  level: number;
}

export interface Share {
  /** What the caches take, with their margins. */
  tileBytes: number;
  /** What neither they nor any needed whole level takes. */
  spareBytes: number;
  /** Kept for the largest resize of a whole level. */
  marginBytes: number;
}

const queue = new PriorityQueue();

export function costOf(cache: Cache, slots: number): number {
  return cache.bytesFor(slots) * (1 + CACHE_MARGIN);
}

/**
 * Weighs tiles against whole levels by their worth per byte, and sets each cache's `target` and `granted`.
 * @param wanted Each after its parent.
 */
export function shareBudget(
  textures: readonly TextureRecord[],
  caches: readonly Cache[],
  wanted: readonly Tile[],
  { workingBytes, marginBytes }: Capacity,
  isStill: boolean,
): Share {
  const items: (Tile | Step)[] = [];
  const levels = new Map<TextureRecord, number>();
  let [room, margin] = [workingBytes, marginBytes];
  queue.clear();
  for (const texture of textures) {
    const { ladder, coarsestAllowed, granted } = texture;
    room -= ladder.bytes[coarsestAllowed];
    margin = Math.max(margin, ladder.overlapBytes(coarsestAllowed));
    const finest = Math.max(texture.wantedWhole, texture.blocked ? texture.resident : 0);
    if (texture.claim === 'prefetch' || finest >= coarsestAllowed) continue;
    levels.set(texture, coarsestAllowed);
    const values = stepValues(texture, coarsestAllowed, finest);
    let value = Number.MAX_VALUE;
    for (let level = ladder.finer(coarsestAllowed); level >= finest; level = ladder.finer(level)) {
      value = Math.min(value, values[level] * (level >= granted ? HYSTERESIS : 1));
      queue.push(items.push({ texture, level }) - 1, texture.tier, value);
    }
  }
  for (const tile of wanted) queue.push(items.push(tile) - 1, 'needed', tile.worth);

  const besideTails = Math.max(room - margin, 0);
  const claims = new Map(caches.map((cache) => [cache, { ranked: [] as Tile[], won: 0 }]));
  for (let at = queue.pop(); at >= 0; at = queue.pop()) {
    const item = items[at];
    if (item instanceof Tile) {
      const { cache } = item.texture;
      const claim = claims.get(cache) ?? { ranked: [], won: 0 };
      const cost = costOf(cache, claim.won + 1) - costOf(cache, claim.won);
      if (claim.ranked.push(item) > claim.won + 1 || cost + margin > room) continue;
      claim.won++;
      room -= cost;
    } else {
      const { ladder } = item.texture;
      const from = levels.get(item.texture) ?? 0;
      const growth = ladder.bytes[item.level] - ladder.bytes[from];
      if (ladder.finer(from) !== item.level || growth + Math.max(margin, ladder.bytes[from]) > room) continue;
      levels.set(item.texture, item.level);
      room -= growth;
      margin = Math.max(margin, ladder.bytes[from]);
    }
  }

  const wonBytes = [...claims].reduce((sum, [cache, { won }]) => sum + costOf(cache, won), 0);
  const spare = Math.max(room - margin, 0);
  const tolerance = CACHE_TOLERANCE[isStill ? 'still' : 'moving'];
  const slackOf = (cache: Cache, won: number): number =>
    wonBytes > 0 ? (won * spare) / wonBytes : spare / caches.length / costOf(cache, 1);
  for (const [cache, { won, ranked }] of claims)
    cache.target = targetOf(cache, won, won + slackOf(cache, won), tolerance, isStill ? ranked.length : UNGRANTED);
  const tileBytes = (): number => caches.reduce((sum, cache) => sum + costOf(cache, cache.target), 0);
  // A cache that keeps its size takes from whole levels for a while, but never from the tails.
  if (tileBytes() > besideTails)
    for (const [cache, { won }] of claims) cache.target = Math.min(cache.target, cache.fitting(won));

  for (const [cache, { ranked }] of claims) {
    for (const tile of cache.granted) tile.rank = UNGRANTED;
    cache.granted = ranked.slice(0, cache.target);
    for (const [rank, tile] of cache.granted.entries()) tile.rank = rank;
  }
  return { tileBytes: tileBytes(), spareBytes: spare + wonBytes - tileBytes(), marginBytes: margin };
}

/**
 * A change of size may have tiles load again, so each is made large enough to last.
 * @param won The slots that its tiles have won. @param room Those, and its part of what nothing needs.
 * @param wanted Any growth to this many is worth it.
 */
function targetOf(cache: Cache, won: number, room: number, tolerance: number, wanted: number): number {
  const { target } = cache;
  if (target > room) {
    const isInUse = room < won + 1 && target <= room * tolerance;
    return isInUse ? target : cache.fitting(Math.min((won + room) / 2, CACHE_SLACK * won));
  }
  const larger = cache.fitting(Math.min(room, CACHE_SLACK * won));
  return won > target && larger >= Math.min(target * tolerance, wanted) ? larger : target;
}
