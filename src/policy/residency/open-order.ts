import type { TextureRecord } from '../../model/texture-record.ts';
import type { Views } from '../demand/views.ts';

/** The pixels on screen that wait for a texture to open. `soon`: feedback is about to say. `unknown`: it cannot. */
export type Waiting = number | 'soon' | 'unknown';

export function pixelsWaitingFor({ id }: TextureRecord, views: Views): Waiting {
  const sighted = views.list.filter((view) => view.hasFreshFeedback && view.tracker.usable && views.isPresent(view));
  if (sighted.length === 0) return 'unknown';
  const pixels = sighted.reduce(
    (sum, { sightings }) => sum + (Number.isFinite(sightings.lod(id)) ? 1 + sightings.totalPixels[id] : 0),
    0,
  );
  return pixels > 0 || sighted.every(({ sightings }) => sightings.knows(id)) ? pixels : 'soon';
}

/**
 * The share of the loads in flight that whole files may have before this one is started. They hold the network for
 * long, so those out of sight wait for those on screen, and some room is always left for levels.
 */
export function wholeFileShare(own: Waiting, isAnyOnScreen: boolean): number {
  if (own === 'soon') return 1 / 4;
  // Not none, so that a file on screen that keeps failing does not hold up all the others.
  return own === 0 && isAnyOnScreen ? 1 / 8 : 3 / 4;
}
