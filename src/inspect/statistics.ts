import type { Loop } from '../loop.ts';

export interface Statistics {
  textures: number;
  /** Textures that have neither their tail nor an error yet. */
  texturesWithoutTail: number;
  /** Every level of every texture whose size is known. */
  fullBytes: number;
  wantedBytes: number;
  grantedBytes: number;
  residentBytes: number;
  /** `residentBytes` plus the second copies of resizes under way. */
  poolBytes: number;
  loadsInFlight: number;
  resizesInFlight: number;
  reallocations: number;
  readbackInFlight: boolean;
}

export function gatherStatistics({ registry, loader, resizer, schedule }: Loop): Statistics {
  const { textures } = registry;
  const bytesAt = (level: 'wanted' | 'granted' | 'resident'): number =>
    textures.reduce((sum, texture) => sum + texture.ladder.bytes[texture[level]], 0);
  return {
    textures: textures.length,
    texturesWithoutTail: textures.filter((texture) => texture.lacksTail).length,
    fullBytes: textures.reduce((sum, { ladder }) => sum + ladder.bytes[ladder.finest], 0),
    wantedBytes: bytesAt('wanted'),
    grantedBytes: bytesAt('granted'),
    residentBytes: bytesAt('resident'),
    poolBytes: resizer.usedBytes,
    loadsInFlight: loader.counts.inFlight,
    resizesInFlight: resizer.counts.inFlight,
    reallocations: resizer.counts.grown + resizer.counts.shrunk,
    readbackInFlight: schedule.isWaiting,
  };
}
