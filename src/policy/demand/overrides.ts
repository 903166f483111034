import type { StreamerSettings } from '../../model/settings.ts';
import type { TextureRecord, WritableBy } from '../../model/texture-record.ts';
import { FORGOTTEN_SECONDS, FORGOTTEN_WEIGHT, TURN_WEIGHT } from '../tuning.ts';

type Texture = WritableBy<'demand'>;

/** How long after it was last drawn an untracked texture keeps every level. */
const LAST_RENDER_SECONDS = 90;

export function isForced(texture: Texture, now: number): boolean {
  return now < texture.forcedUntil || texture.group.forced || texture.settings.whole;
}

export function wasDrawnLately(texture: Texture, now: number): boolean {
  return now <= texture.drawnAt + LAST_RENDER_SECONDS;
}

/**
 * Notices when a texture loses its last user: its last instance, or where no provider ever knew it, its last material.
 * @returns Whether it is an orphan now.
 */
export function trackOrphan(texture: Texture, hasInstances: boolean, now: number, seconds: number): boolean {
  texture.hasHadInstances ||= hasInstances;
  const hasUser = texture.hasHadInstances ? hasInstances : texture.materials.size > 0;
  if (texture.hasUser && !hasUser) {
    texture.orphanedAt = now;
    texture.orphanLevel = Math.max(texture.resident, texture.ladder.coarser(texture.ladder.finest));
  }
  texture.hasUser = hasUser;
  return !hasUser && now < texture.orphanedAt + seconds;
}

/** Sets the finest and the coarsest level that the texture may have. Where they cross, the ceiling on detail wins. */
export function applyClamps(texture: Texture, settings: StreamerSettings, forced: boolean): void {
  const { ladder, group } = texture;
  const { forceLevel } = settings;
  if (settings.mode === 'full' || forceLevel !== 'off') {
    texture.finestAllowed = ladder.holding(forceLevel === 'off' ? 0 : forceLevel);
    texture.coarsestAllowed = Math.max(texture.finestAllowed, ladder.tail);
    return;
  }
  if (texture.settings.whole) {
    texture.finestAllowed = texture.coarsestAllowed = ladder.finest;
    return;
  }
  const finest = finestBySettings(texture, settings, forced);
  const coarsest = Math.min(group.coarsestLevel, ladder.none - settings.minResidentLevels, ladder.tail);
  texture.finestAllowed = ladder.holding(finest);
  texture.coarsestAllowed = ladder.holding(Math.max(finest, coarsest));
}

export function finestBySettings(texture: TextureRecord, settings: StreamerSettings, forced: boolean): number {
  const { ladder, group } = texture;
  const cinematicLevels = settings.cinematic && forced ? 0 : Math.min(texture.settings.cinematicLevels, ladder.tail);
  return Math.max(group.finestLevel, ladder.none - settings.maxResidentLevels, cinematicLevels);
}

/** What multiplies the worth of the texture's levels. Without feedback, nothing is known to be unseen. */
export function weightOf(texture: Texture, now: number, hasFeedback: boolean): number {
  const { group, slotWeight, tier } = texture;
  if (tier === 'forced') return group.priority;
  if (tier === 'needed' && texture.claim === 'prefetch') return group.priority * slotWeight * TURN_WEIGHT;
  const isForgotten = hasFeedback && !texture.isSeen && now > texture.noticedAt + FORGOTTEN_SECONDS;
  return group.priority * slotWeight * (isForgotten ? FORGOTTEN_WEIGHT : 1);
}

/** The next time at which any of the above can change by the clock alone. */
export function nextDeadline(texture: Texture, now: number, orphanSeconds: number): number {
  const noticedAt = texture.isSeen ? Number.POSITIVE_INFINITY : texture.noticedAt;
  return Math.min(
    ifToCome(texture.forcedUntil, now),
    ifToCome(texture.drawnAt + LAST_RENDER_SECONDS, now),
    ifToCome(texture.orphanedAt + orphanSeconds, now),
    ifToCome(noticedAt + FORGOTTEN_SECONDS, now),
  );
}

function ifToCome(time: number, now: number): number {
  return time >= now ? time : Number.POSITIVE_INFINITY;
}
