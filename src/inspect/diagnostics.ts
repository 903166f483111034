import { formatBytes } from '../model/bytes.ts';
import { COUNTED_LEVELS } from '../model/feedback-format.ts';
import type { TextureRecord } from '../model/texture-record.ts';
import type { Loop } from '../policy/loop.ts';
import { type ShapeProblem, shapeProblems } from './shape-problems.ts';
import type { Stall } from './stall-watch.ts';

const FORCED_LONG_SECONDS = 60;

export interface Blur {
  name: string;
  /** Pixels that would sample a finer level than is resident. 0 where only the estimator has spoken. */
  pixels: number;
  missingLevels: number;
  /** `clamp` covers groups, level counts, cinematic levels, boosts below 1, `forceLevel` and `frozen`. */
  reason: 'budget' | 'loading' | 'clamp' | 'error' | 'tolerance';
  /** True for a large texture that the option `tiles` would sharpen, on WebGPU. */
  suggestsTiles?: true;
}

export interface Misconfiguration {
  name: string;
  kind: ShapeProblem['kind'] | 'unused' | 'forced-long' | 'top-levels-unsampled' | 'uncompressed' | 'untiled';
  message: string;
}

export interface Diagnostics {
  /** Most pixels first. */
  blurred: Blur[];
  /** Loads that have made no progress for 20 seconds or more. */
  stalled: Stall[];
  /** What a user should act on. */
  misconfigured: Misconfiguration[];
  /** What is only worth knowing: top levels that nothing has sampled yet, and textures that `compress` or `tiles` has left alone. */
  notes: Misconfiguration[];
}

export function diagnose(loop: Loop, stalled: Stall[]): Diagnostics {
  const { textures } = loop.registry;
  return {
    blurred: textures.flatMap((texture) => blurOf(texture, loop) ?? []).sort((a, b) => b.pixels - a.pixels),
    stalled,
    misconfigured: textures.flatMap((texture) => misconfigurationsOf(texture, loop.now)),
    notes: textures.flatMap(notesOn),
  };
}

export function blurOf(texture: TextureRecord, { views, settings, tiles }: Loop): Blur | undefined {
  const { id, name, resident, wanted, granted } = texture;
  const ofTiles = texture.tiles?.blur();
  if (ofTiles && !texture.error) return ofTiles.pixels > 0 ? { name, ...ofTiles } : undefined;
  const sighted = views.list.flatMap(({ hasFreshFeedback, sightings }) => (hasFreshFeedback ? sightings : []));
  const hasFeedback = sighted.length > 0;
  const lod = Math.min(...sighted.map((sightings) => sightings.lod(id)));
  const isSeen = lod < Number.POSITIVE_INFINITY;
  if (
    !isSeen &&
    (texture.streamType === 'none' || texture.claim !== 'needed' || (hasFeedback && texture.finestOnScreen > 0))
  )
    return undefined;

  const needed = isSeen ? Math.max(0, Math.floor(lod)) : wanted;
  if (needed >= resident && texture.allocation) return undefined;
  const lacking = texture.allocation ? Math.min(resident, COUNTED_LEVELS) : COUNTED_LEVELS;
  const counts = sighted
    .filter((sightings) => Number.isFinite(sightings.lod(id)))
    .flatMap(({ pixels }) => [...pixels.subarray(id * COUNTED_LEVELS, id * COUNTED_LEVELS + lacking)]);
  const blur = {
    name,
    pixels: Math.round(counts.reduce((sum, count) => sum + count, 0)),
    missingLevels: Math.max(0, resident - needed),
    ...(!tiles && texture.callsForTiles && { suggestsTiles: true as const }),
  };
  if (texture.error) return { ...blur, reason: 'error' };
  if (granted < resident || !texture.isOpen) return { ...blur, reason: 'loading' };
  if (wanted < resident) return { ...blur, reason: 'budget' };
  if (texture.leftOut > 0) return { ...blur, reason: 'tolerance' };
  // Otherwise the LOD is within the hysteresis of the boundary, which nobody can see.
  const isClamped = needed < texture.finestAllowed || texture.boostLevels < 0 || settings.frozen;
  return isClamped ? { ...blur, reason: 'clamp' } : undefined;
}

export function misconfigurationsOf(texture: TextureRecord, now: number): Misconfiguration[] {
  if (!texture.isOpen) return [];
  const { name, ladder } = texture;
  const found: Omit<Misconfiguration, 'name'>[] = shapeProblems(ladder);
  // An effect, which reports no feedback, is known only once it is drawn.
  const isEffect = [...texture.materials].some(({ reportsFeedback }) => !reportsFeedback);
  if (!texture.hasHadInstances && !isEffect && !texture.settings.whole && !Number.isFinite(texture.noticedAt)) {
    found.push({ kind: 'unused', message: 'it is registered, but no instance has used it and nothing has drawn it' });
  }
  if (now < texture.forcedUntil && now - texture.forcedSince > FORCED_LONG_SECONDS) {
    found.push({
      kind: 'forced-long',
      message: `it has been forced for ${Math.floor(now - texture.forcedSince)} s; release it, or give it a time`,
    });
  }
  return found.map((finding) => ({ name, ...finding }));
}

export function notesOn(texture: TextureRecord): Misconfiguration[] {
  const { name, ladder, shape } = texture;
  if (!shape) return [];
  const found: Omit<Misconfiguration, 'name'>[] = [];
  if (shape.hints?.refusal)
    found.push({ kind: 'uncompressed', message: `it stays uncompressed: ${shape.hints.refusal}` });
  const finestUsed = ladder.holding(Math.floor(Math.min(texture.finestSampledLod, ladder.tail)));
  if (Number.isFinite(texture.finestSampledLod) && finestUsed > ladder.finest) {
    const waste = formatBytes(ladder.bytes[ladder.finest] - ladder.bytes[finestUsed]);
    found.push({
      kind: 'top-levels-unsampled',
      message: `nothing finer than level ${finestUsed} has been sampled so far; the finer levels are ${waste}`,
    });
  }
  return found.map((finding) => ({ name, ...finding }));
}
