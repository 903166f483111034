// The coarser levels of AVIF textures: their names, their reuse, and their place in the scene.
import type { GLTF } from '@gltf-transform/core';
import {
  IMAGE_LEVELS,
  IMAGE_LEVELS_VERSION,
  type ImageLevelsExtension,
  type LevelEntry,
} from '../../gltf/image-levels.ts';
import { levelWithin, TAIL_SIZE } from '../../model/mips/chain.ts';
import { concatBytes } from '../../sources/files/byte-file.ts';
import type { AvifStamp } from './bake-avif.ts';
import type { OutputFolder } from './output-folder.ts';
import { declareImageExtension } from './rewrite-textures.ts';
import { hashOf, stampOf } from './stamp.ts';

/** A file of the output: its name, or the file itself if it is to be embedded. */
export type Placed = string | Uint8Array;

/** What goes with level 0 of an AVIF texture. */
export interface CoarserLevels {
  stamp: AvifStamp;
  /** From level 1 on, without the tail. */
  files: { file: Placed; byteLength: number }[];
}

export function levelName(folder: OutputFolder, label: string, hash: string, level: number): string {
  return folder.nameFor(level === 0 ? label : `${label}-${level}`, hash, '.avif');
}

/** All levels that an earlier run wrote for the job, if every one is still there. */
export function earlierLevels(hash: string, read: (level: number) => Uint8Array | undefined): Uint8Array[] | undefined {
  const first = read(0);
  const stamp = stampOf(first) as AvifStamp | undefined;
  if (!first || stamp?.hash !== hash) return undefined;
  if (!stamp.tail) return [first];
  const tail = levelWithin(stamp.sourceWidth, stamp.sourceHeight, TAIL_SIZE);
  const between = Array.from({ length: tail - 1 }, (_, at) => read(at + 1));
  return between.every((file) => file !== undefined)
    ? [first, ...between, Buffer.from(stamp.tail, 'base64')]
    : undefined;
}

/**
 * Gives each image its extension. All tails go into one file, so that they arrive in one request.
 * @returns The entries that still need their `uri` or `bufferView`, each with its file.
 */
export function listLevels(
  json: GLTF.IGLTF,
  images: ReadonlyMap<GLTF.IImage, CoarserLevels>,
  folder: OutputFolder,
  embeds: boolean,
): Map<GLTF.IImage, Placed> {
  const placed = new Map<GLTF.IImage, Placed>();
  const tails: { entry: LevelEntry; bytes: Uint8Array }[] = [];
  const offsets = new Map<string, number>();
  let end = 0;
  for (const [image, { stamp, files }] of images) {
    if (!stamp.tail) continue;
    const levels = files.map(({ file, byteLength }) => {
      const entry: LevelEntry = { byteLength };
      placed.set(entry, file);
      return entry;
    });
    const bytes = Buffer.from(stamp.tail, 'base64');
    const isNew = !offsets.has(stamp.tail);
    if (isNew) offsets.set(stamp.tail, end);
    const entry = { byteOffset: offsets.get(stamp.tail), byteLength: bytes.length };
    tails.push({ entry, bytes: isNew ? bytes : new Uint8Array() });
    end += isNew ? bytes.length : 0;
    const { sourceWidth: width, sourceHeight: height, detail } = stamp;
    const extension: ImageLevelsExtension = {
      version: IMAGE_LEVELS_VERSION,
      width,
      height,
      levels: [...levels, entry],
      detail,
    };
    Object.assign(image, {
      extensions: { ...(image as { extensions?: object }).extensions, [IMAGE_LEVELS]: extension },
    });
  }
  if (tails.length > 0) {
    const pack = concatBytes(tails.map(({ bytes }) => bytes));
    const name = folder.nameFor('tails', hashOf(pack), '.bin');
    if (!embeds) folder.put(name, pack);
    for (const { entry } of tails) placed.set(entry, embeds ? pack : name);
  }
  declareImageExtension(json, IMAGE_LEVELS);
  return placed;
}
