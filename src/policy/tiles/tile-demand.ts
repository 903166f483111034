import { indexOf, placeOf } from '../../model/tiles.ts';
import type { WatchedView } from '../demand/watched-view.ts';
import type { Loop } from '../loop.ts';
import { finestTileLevel, needsTilesIn } from './choices.ts';
import { type TileReadback, TileSightings } from './tile-sightings.ts';
import type { TiledTexture } from './tiled-texture.ts';

const UNREPORTED = 'no shader reports its tiles';

/** What all views have seen of the tiled textures. */
export class TileDemand {
  readonly arrived: TileReadback[] = [];
  private readonly sightings = new WeakMap<WatchedView, TileSightings>();
  private plans = 0;

  /** @param textures By index, with gaps. */
  constructor(
    private readonly loop: Loop,
    private readonly textures: readonly (TiledTexture | undefined)[],
  ) {}

  /** Has each view look for the tiles of a texture that has just got them. Its index may have been another's. */
  lookFor(texture: TiledTexture): void {
    for (const view of this.loop.views.list) {
      texture.awaitedViews.set(view.id, view.schedule.nextFrame);
      this.forget(view, (key) => indexOf(key) === texture.index);
    }
    this.loop.agenda.note('picture');
  }

  /** A view that cannot look is not waited for. Returns whether there was one. */
  giveUpOnAbsent(): boolean {
    const { views } = this.loop;
    let hasChanged = false;
    for (const texture of this.textures) {
      for (const id of texture?.awaitedViews.keys() ?? []) {
        const view = views.find(id);
        if (!view?.expectsFeedback || !views.isPresent(view)) hasChanged = texture?.awaitedViews.delete(id) === true;
      }
    }
    return hasChanged;
  }

  /** A sweep's tiles are taken together with its LODs, so that the two always agree. */
  takeArrived(): void {
    const { arrived } = this;
    for (const readback of arrived.splice(0)) {
      const view = this.loop.views.find(readback.viewId);
      if (!view || readback.frame > view.schedule.frame) continue;
      if (view.schedule.frame - view.schedule.age < readback.frame) arrived.push(readback);
      else this.take(readback, view);
    }
  }

  /** Sets the pixels of every tile, and forgets those that are neither seen nor held. */
  count(): void {
    const { loop, textures } = this;
    this.plans++;
    for (const texture of textures) for (const tile of texture?.tiles.values() ?? []) tile.pixels = tile.faint = 0;
    const finestLevels = textures.map((texture) => (texture ? finestTileLevel(texture.record, loop) : 0));
    for (const view of loop.views.list) {
      // After a cut, earlier feedback says nothing.
      this.forget(view, (key) => !view.sightings.knows(textures[indexOf(key)]?.record.id ?? 0));
      for (const [key, count] of this.sightings.get(view)?.seen ?? [])
        textures[indexOf(key)]?.count(placeOf(key), count, finestLevels[indexOf(key)]);
    }
    for (const texture of textures) {
      for (const tile of texture?.tiles.values() ?? []) {
        if (tile.pixels > 0) tile.lastUsed = this.plans;
        else if (tile.state.phase === 'absent') texture?.tiles.delete(tile.key);
      }
    }
  }

  private take(readback: TileReadback, view: WatchedView): void {
    const { frame, exact, atRest, counts } = readback;
    const { settings, agenda } = this.loop;
    const looked = this.textures.map((each) => (frame >= (each?.awaitedViews.get(view.id) ?? 0) ? each : undefined));
    for (const key of counts.keys()) if (!looked[indexOf(key)]) counts.delete(key);
    const reported = new Set(Array.from(counts.keys(), indexOf));
    const isNewest = view.schedule.frame - view.schedule.age === frame;
    for (const texture of looked) {
      if (!texture || (!exact && view.schedule.isStill)) continue;
      if (texture.awaitedViews.delete(view.id)) agenda.note('demand');
      // It would otherwise stay at its coarse whole levels.
      if (exact && isNewest && !reported.has(texture.index) && needsTilesIn(texture, view)) texture.refuse(UNREPORTED);
    }
    const sightings = this.sightings.get(view) ?? new TileSightings();
    this.sightings.set(view, sightings);
    if (settings.frozen || !sightings.add(readback)) return;
    // A sample that disagrees with an exact answer shows that the scene itself has changed.
    if (atRest && !exact) view.schedule.invalidate();
    agenda.note('demand');
  }

  private forget(view: WatchedView, test: (key: number) => boolean): void {
    const seen = this.sightings.get(view)?.seen;
    for (const key of seen?.keys() ?? []) if (test(key)) seen?.delete(key);
  }
}
