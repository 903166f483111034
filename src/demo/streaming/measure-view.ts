import type { TextureStreamer } from 'mipstream';
import type { Measurement } from '../../inspect/measurement.ts';

export function measure(streamer: TextureStreamer | undefined): Measurement {
  const textures = (streamer?.textures ?? []).map((texture) => {
    const { name, width, height, sampledLod, levelCount, wantedLevel, error } = texture;
    const sampledLevel =
      Number.isFinite(sampledLod) && levelCount > 0
        ? Math.min(levelCount - 1, Math.max(0, Math.floor(sampledLod)))
        : null;
    return {
      name,
      width,
      height,
      sampledLevel,
      wantedBytes: texture.bytesFrom(wantedLevel),
      fullBytes: texture.bytesFrom(0),
      error,
    };
  });
  return { budgetNeededBytes: streamer?.statistics().budgetNeededBytes ?? 0, textures };
}
