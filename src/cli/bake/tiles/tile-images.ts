// The large images of a scene: which they are, their folders of tiles, and their place in the glTF.
import { readFileSync } from 'node:fs';
import { join, parse } from 'node:path';
import type { GLTF } from '@gltf-transform/core';
import { readAll } from '../../../gltf/asset.ts';
import { tilesExtensionOf } from '../../../gltf/image-levels.ts';
import { levelSize } from '../../../model/mips/chain.ts';
import { messageOf } from '../../../model/source.ts';
import { readTiles } from '../../../node/tile-files.ts';
import { type ImageHeader, readImageHeader } from '../../../sources/image/image-header.ts';
import { checkImageTiles, IMAGE_TILES, type ImageTiles } from '../../../sources/pyramids/baked-format.ts';
import { writeWhole } from '../../output.ts';
import { ProgressBar } from '../../progress-bar.ts';
import { fileLabelOf, type SceneBake } from '../bake-images.ts';
import { jobHash } from '../bake-texture.ts';
import type { ImagePlan } from '../plan-images.ts';
import { gpuBytes } from '../prepare-image.ts';
import type { Row } from '../report.ts';
import { declareImageExtension, dropExtension, PLAIN, rewriteTextures } from '../rewrite-textures.ts';
import { bakePyramid, type PyramidStamp } from './bake-pyramid.ts';
import { largeHeaderOf, openLargeImage } from './large-image.ts';
import { bytesIn, hashOfFolder, STAMP_FILE, TILES_ENDING, withScratchFolder } from './tile-folder.ts';

export interface TiledImage {
  plan: ImagePlan;
  rows: Row[];
  /** For each use, the path of its ordinary image in the output, and the extension. Empty if the image stays. */
  files: { file: string; tiles: ImageTiles }[];
  /** For an image that had tiles already, its path in the output. */
  copy?: string;
  notes: string[];
}

/** The images that are to get tiles, or have them. The latter have no header. */
export async function findLargeImages(
  plans: readonly ImagePlan[],
  { asset }: SceneBake,
): Promise<Map<ImagePlan, ImageHeader | undefined>> {
  const large = new Map<ImagePlan, ImageHeader | undefined>();
  for (const plan of plans) {
    const hasTiles = tilesExtensionOf(asset.json.images?.[plan.image]) !== undefined;
    const header = hasTiles || plan.reason ? undefined : await largeHeaderOf(asset, plan.image);
    if (hasTiles || header) large.set(plan, header);
  }
  return large;
}

/** One at a time, each on every thread. Never throws: an image that fails says so in its rows. */
export async function tileImages(
  large: ReadonlyMap<ImagePlan, ImageHeader | undefined>,
  bake: SceneBake,
  scenePath: string,
): Promise<TiledImage[]> {
  const results: TiledImage[] = [];
  for (const [plan, header] of large) {
    const name = bake.asset.imageLabel(plan.image);
    const row = { name, usage: [...new Set(plan.uses.map((use) => use.usage))].join(', ') };
    try {
      results.push(await (header ? tileImage(plan, header, bake, scenePath) : copyTiles(plan, row, bake, scenePath)));
    } catch (error) {
      const reason = `${header ? '' : 'it loses its tiles: '}${messageOf(error)}`;
      results.push({ plan, rows: [{ ...row, status: 'failed', reason }], files: [], notes: [] });
    }
  }
  return results;
}

async function tileImage(plan: ImagePlan, header: ImageHeader, bake: SceneBake, scenePath: string) {
  const { asset, folder, settings, threads } = bake;
  const { width, height } = header;
  const image = await openLargeImage(scenePath, asset, plan.image, header);
  const name = asset.imageLabel(plan.image);
  const result: TiledImage = { plan, rows: [], files: [], notes: [] };
  for (const { references: _, ...use } of plan.uses) {
    const bar = new ProgressBar('Tiling');
    let done = 0;
    const onProgress = (share: number): void => {
      done += share;
      bar.update(Math.min(done, 0.99));
    };
    // Tiles are the same under every codec.
    const job = { bytes: image.digest, use, settings: { ...settings, codec: 'avif' as const }, threads, onProgress };
    const folderName = folder.nameFor(fileLabelOf(asset, plan.image), jobHash(job), TILES_ENDING);
    const isNew = settings.force || !folder.keepsTiles(folderName);
    if (isNew) {
      await withScratchFolder(folder.path, async (scratch) => {
        await bakePyramid(image, job, scratch);
        folder.putTiles(folderName, scratch);
        bar.update(1);
      }).finally(() => bar.finish());
    }
    const path = join(folder.path, folderName);
    const { tiles, standIn, error } = JSON.parse(readFileSync(join(path, STAMP_FILE), 'utf8')) as PyramidStamp;
    result.files.push({ file: `${folderName}/${standIn.name}`, tiles });
    result.rows.push({
      name,
      usage: use.usage,
      status: isNew ? 'baked' : 'unchanged',
      encoding: 'AVIF tiles',
      size: `${width}×${height}`,
      error,
      fileBytes: [image.byteLength, bytesIn(path)],
      gpuBytes: [gpuBytes(width, height), gpuBytes(width, height)],
    });
    const shown = `${levelSize(width, standIn.level)}×${levelSize(height, standIn.level)}`;
    if (standIn.level > 0)
      result.notes = [`${name} is reduced to ${shown} for viewers without mipstream, which may load nothing larger`];
  }
  return result;
}

/** The image may be a reduced one, so nothing could be baked from it that is as good as the tiles. */
async function copyTiles(plan: ImagePlan, row: Pick<Row, 'name' | 'usage'>, bake: SceneBake, scenePath: string) {
  const { asset, folder } = bake;
  const tiles = checkImageTiles(tilesExtensionOf(asset.json.images?.[plan.image]));
  const standIn = await readAll(asset.image(plan.image));
  const { format } = await readImageHeader(new Blob([standIn]));
  const standInName = `image.${format === 'JPEG' ? 'jpg' : format.toLowerCase()}`;
  return withScratchFolder(folder.path, async (scratch): Promise<TiledImage> => {
    writeWhole(join(scratch, standInName), standIn);
    for await (const { name, bytes } of readTiles(scenePath, asset.imageUri(plan.image), tiles))
      writeWhole(join(scratch, name), bytes);
    const size = bytesIn(scratch);
    const folderName = folder.nameFor(parse(row.name).name, hashOfFolder(scratch), TILES_ENDING);
    folder.putTiles(folderName, scratch);
    const facts = { size: `${tiles.width}×${tiles.height}`, reason: 'it has its tiles already' };
    const rows: Row[] = [{ ...row, ...facts, status: 'copied', fileBytes: [size, size] }];
    return { plan, rows, files: [], copy: `${folderName}/${standInName}`, notes: [] };
  });
}

/**
 * Points the textures at the images that have tiles.
 * @returns Those images, each with its path in the output. None is embedded, since its tiles are found from its URI.
 */
export function listTiles(
  json: GLTF.IGLTF,
  tiled: readonly TiledImage[],
  suspects: ReadonlySet<number>,
  { asset }: SceneBake,
): Map<GLTF.IImage, string> {
  const placed = new Map<GLTF.IImage, string>();
  for (const { plan, copy } of tiled) {
    const image = json.images?.[plan.image] ?? {};
    if (copy) {
      delete image.uri;
      placed.set(image, copy);
    } else dropExtension(image, IMAGE_TILES);
  }
  const replacements = tiled.flatMap(({ plan: { image, uses }, files }) =>
    files.map((file, use) => ({ image, name: asset.imageName(image), references: uses[use].references, ...file })),
  );
  for (const [at, image] of rewriteTextures(json, replacements, suspects, PLAIN).entries()) {
    const { file, tiles } = replacements[at];
    const extensions = { ...(image as { extensions?: object }).extensions, [IMAGE_TILES]: tiles };
    placed.set(
      Object.assign(image, { mimeType: file.endsWith('.png') ? 'image/png' : 'image/jpeg', extensions }),
      file,
    );
  }
  declareImageExtension(json, IMAGE_TILES);
  return placed;
}
