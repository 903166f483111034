// Loaded only for an image of a glTF that has tiles.
import { levelSize } from '../../model/mips/chain.ts';
import { unwatched, waitFor } from '../../model/progress.ts';
import type { ByteFile } from '../files/byte-file.ts';
import type { ImageOptions } from '../levels/level-images.ts';
import type { ImageLevelFiles } from '../levels/options.ts';
import type { SourceServices } from '../services.ts';
import { addressOf } from './address.ts';
import { checkImageTiles, lastLevelOf, tilePath } from './baked-format.ts';
import type { StoredLevel } from './pyramid.ts';
import { PyramidLevels } from './pyramid-levels.ts';

/** @param image The ordinary image, of which only the URL is used. */
export async function bakedPyramid(
  image: ByteFile,
  { tiles: extension, openBeside }: ImageLevelFiles,
  options: ImageOptions,
  services: SourceServices,
  signal: AbortSignal,
): Promise<PyramidLevels> {
  const tiles = checkImageTiles(extension);
  const { width, height, tileSize, detail } = tiles;
  await waitFor(image.found, signal, unwatched);
  const folder = addressOf(image, '[^/?#]+');
  const open = folder ? (path: string) => folder.stem + path + folder.query : openBeside;
  if (!open) throw new Error('it has no URL from which to find its tiles');
  const levels = Array.from(
    { length: lastLevelOf(tiles) + 1 },
    (_, level): StoredLevel => ({
      width: levelSize(width, level),
      height: levelSize(height, level),
      tileWidth: tileSize,
      tileHeight: tileSize,
      tile: (column, row) => open(tilePath({ level, column, row })),
    }),
  );
  return new PyramidLevels({ width, height, levels, detail }, options, services, image.options);
}
