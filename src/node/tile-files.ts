import { readFileSync, statSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { messageOf } from '../model/source.ts';
import { readImageHeader } from '../sources/image/image-header.ts';
import { type ImageTiles, tilePath, tilesOf } from '../sources/pyramids/baked-format.ts';
import { localPath } from './open-input.ts';
import { judgeFile } from './outside-files.ts';

/** The file of each tile of a scene's image. Throws, naming the tile, at one that is missing, refused or of another size. */
export async function* readTiles(
  scenePath: string,
  imageUri: string | undefined,
  tiles: ImageTiles,
): AsyncGenerator<{ name: string; level: number; bytes: Uint8Array<ArrayBuffer> }> {
  const imagePath = localPath(scenePath, imageUri);
  if (!imagePath) throw new Error('its tiles cannot be found, since it is not a file on this machine');
  for (const tile of tilesOf(tiles)) {
    const name = tilePath(tile);
    const path = join(dirname(imagePath), name);
    try {
      const refusal = judgeFile(dirname(scenePath), path, { uri: name, kind: 'image', holder: {}, key: '' })?.refusal;
      if (refusal) throw new Error(refusal);
      if (!statSync(path, { throwIfNoEntry: false })?.isFile()) throw new Error('there is no such file');
      const bytes = readFileSync(path);
      const { width, height } = await readImageHeader(new Blob([bytes]));
      if (width !== tile.width || height !== tile.height)
        throw new Error(`it is ${width}×${height}, not ${tile.width}×${tile.height}`);
      yield { name, level: tile.level, bytes };
    } catch (error) {
      throw new Error(`tile ${name}: ${messageOf(error)}`);
    }
  }
}
