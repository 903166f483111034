import { UNGRANTED } from './tile-cache.ts';
import type { Tile, TiledTexture } from './tiled-texture.ts';

/**
 * Moves the fades of a texture's tiles by at most `levels` on any pixel. A tile fades in once its parent shows, and out
 * before its parent does. Returns whether any could go on at once.
 */
export function fadeTiles(texture: TiledTexture, levels: number): boolean {
  const { cache, record } = texture;
  const resident = texture.where(({ slot }) => slot !== undefined).sort((a, b) => a.level - b.level);
  let isFading = false;
  const awaitingChildren = new Set<Tile | undefined>();
  for (const tile of resident.filter((each) => !cache.shows(each))) {
    if (!awaitingChildren.has(tile)) tile.fade = Math.min(tile.fade + levels, 1);
    if (tile.fade === 1) continue;
    awaitingChildren.add(tile.parent);
    isFading = true;
  }
  /** What is left of this update's fade for the tiles beneath each. */
  const left = new Map<Tile | undefined, number>();
  for (const tile of resident.reverse().filter((each) => each.rank < UNGRANTED && cache.shows(each))) {
    const { parent, fade } = tile;
    const awaitsParent = parent !== undefined && parent.rank < UNGRANTED && parent.level < record.shown;
    const step = awaitsParent ? (left.get(parent) ?? 0) : levels;
    tile.fade = Math.max(fade - step, 0);
    left.set(tile, fade > 0 ? Math.max(step - fade, 0) : levels);
    isFading ||= tile.fade > 0 && (!awaitsParent || parent.fade === 0);
  }
  return isFading;
}
