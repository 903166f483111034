// Which textures are held in tiles, from which level on, and when they are whole again.
import { COUNTED_LEVELS } from '../../model/feedback-format.ts';
import type { TextureRecord } from '../../model/texture-record.ts';
import { finestBySettings, isForced, wasDrawnLately } from '../demand/overrides.ts';
import type { WatchedView } from '../demand/watched-view.ts';
import type { Loop } from '../loop.ts';
import { CACHE_MARGIN, HYSTERESIS, WHOLE_SHARE } from '../tuning.ts';
import { costOf, type Share } from './share.ts';
import { UNGRANTED } from './tile-cache.ts';
import type { TiledTexture } from './tiled-texture.ts';

/** So many pixels cannot all have reported their LOD instead of their tile. */
const UNMISSABLE_PIXELS = 256;

/** Only feedback knows tiles, and a read that needs every level gets none from them. */
export function mayHaveTiles(record: TextureRecord, { settings, now, usesFeedback }: Loop): boolean {
  return usesFeedback && settings.forceLevel === 'off' && !isForced(record, now) && !wasDrawnLately(record, now);
}

/** The finest level that the controls and the tolerance allow, whether or not the device could hold all of it. */
export function finestTileLevel(record: TextureRecord, { settings }: Loop): number {
  return record.leftOut > 0 ? record.wanted : finestBySettings(record, settings, false);
}

/** Whether it is drawn at levels that are to be in tiles, by an exact look at that view. */
export function needsTilesIn({ record: { id }, wholeLevel }: TiledTexture, { sightings }: WatchedView): boolean {
  const start = id * COUNTED_LEVELS;
  const counts = sightings.sees(id)
    ? sightings.pixels.subarray(start, start + Math.min(wholeLevel, COUNTED_LEVELS))
    : [];
  return [...counts].reduce((sum, pixels) => sum + pixels, 0) >= UNMISSABLE_PIXELS;
}

/** The finest whole level within its part of `WHOLE_SHARE`. @param tiledCount Of all textures that are in tiles. */
export function levelByShare(texture: TiledTexture, tiledCount: number, budgetBytes: number): number {
  const { ladder } = texture.record;
  const allowance = (WHOLE_SHARE * budgetBytes) / 2 ** Math.ceil(Math.log2(tiledCount));
  let level = ladder.holding(texture.untiledLevel);
  while (level > ladder.finest && ladder.bytes[ladder.finer(level)] <= allowance) level = ladder.finer(level);
  return level;
}

/**
 * Has a level held whole where that is no dearer than its tiles, and all that is wanted once that fits.
 * Returns whether anything has changed.
 */
export function chooseWholeLevel(texture: TiledTexture, share: Share): boolean {
  const { record, wholeLevel, choice, cache } = texture;
  const { ladder } = record;
  const costRatioAt = (level: number): number => texture.costRatioAt(level) * (1 + CACHE_MARGIN);
  if (choice?.level === wholeLevel) {
    const isCutShort = record.granted > record.wantedWhole;
    if (isCutShort) texture.failedChoice = choice;
    if (isCutShort || (record.wanted < wholeLevel && costRatioAt(wholeLevel) < 1 / HYSTERESIS)) {
      texture.choice = undefined;
      return true;
    }
  }
  const choose = (level: number, freesTiles: boolean): boolean => {
    const freed = freesTiles ? texture.where((tile) => tile.level >= level && tile.rank < UNGRANTED).length : 0;
    const roomBytes = share.spareBytes + costOf(cache, freed);
    const growth = ladder.bytes[level] - ladder.bytes[record.granted];
    const { failedChoice } = texture;
    const hasFailed = failedChoice?.level === level && roomBytes <= failedChoice.roomBytes * HYSTERESIS;
    if (hasFailed || growth + Math.max(ladder.overlapBytes(level) - share.marginBytes, 0) > roomBytes) return false;
    texture.choice = { level, roomBytes };
    return true;
  };
  if (record.claim !== 'needed' || record.wanted >= wholeLevel || texture.awaitedViews.size > 0) return false;
  // While its tiles all fit, they stay until the whole level can come beside them, so that the picture never dips.
  const isShort = texture.granted < texture.wanted;
  const next = ladder.finer(wholeLevel);
  return (
    (!record.exceedsDevice && choose(record.wanted, isShort)) ||
    (isShort && next >= record.wanted && costRatioAt(next) >= 1 && choose(next, true))
  );
}

/** Whether its whole levels show all that its tiles do or would. */
export function isDone(texture: TiledTexture): boolean {
  const { record, wholeLevel } = texture;
  if (texture.wanted > 0 || texture.awaitedViews.size > 0 || record.claim === 'guess') return false;
  return record.claim === 'prefetch' ? texture.resident === 0 : record.wanted >= wholeLevel && !record.callsForTiles;
}
