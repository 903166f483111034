import type { Statistics, StreamedTexture, TextureStreamer } from 'mipstream';
import { MIB } from '../model/bytes.ts';
import { SCRATCH_SHARE } from '../model/compression.ts';
import type { TextureRecord } from '../model/texture-record.ts';

/** What the readout, the chart and the wipe show of one streamer. */
export interface Figures {
  /** An engine's streamer also knows what is outside the budget. */
  statistics: Statistics & { unstreamedBytes?: number };
  /** Resident and granted. The rest of what is resident is a cache, which any other view or mode may have filled. */
  usedBytes: number;
  /** The part of that which is loaded ahead, for what is out of sight. */
  aheadBytes: number;
  /** A round budget in which the view is sharp, in MiB. */
  neededMib: number;
  isBudgetShort: boolean;
}

export function figuresOf(streamer: TextureStreamer): Figures {
  const statistics = streamer.statistics();
  const { viewBudgetBytes, overBudgetBytes } = statistics;
  // A larger budget also gives more to the encoders of `compress`.
  const scratchShare = streamer.loop.budget.scratchBytes > 0 ? SCRATCH_SHARE : 0;
  return {
    statistics,
    usedBytes: streamer.textures.reduce((sum, texture) => sum + usedBytesOf(texture), 0),
    aheadBytes: streamer.loop.registry.textures.reduce((sum, texture) => sum + aheadBytesOf(texture), 0),
    neededMib: roundedUp(viewBudgetBytes / (1 - scratchShare) / MIB),
    isBudgetShort: overBudgetBytes > 0,
  };
}

function usedBytesOf(texture: StreamedTexture): number {
  const { bytes, grantedLevel, tiles } = texture;
  const tileBytes = tiles ? Math.min(tiles.resident, tiles.granted) * tiles.tileBytes : 0;
  return Math.min(bytes, bytes && texture.bytesFrom(grantedLevel)) + tileBytes;
}

function aheadBytesOf({ claim, ladder, resident, granted, coarsestAllowed }: TextureRecord): number {
  return claim === 'prefetch'
    ? Math.max(0, ladder.bytes[Math.max(resident, granted)] - ladder.bytes[coarsestAllowed])
    : 0;
}

/** To a tenth below 10, and to a whole number from there on. */
function roundedUp(value: number): number {
  return value < 10 ? Math.ceil(10 * value) / 10 : Math.ceil(value);
}
