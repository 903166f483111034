// Every level of a large image as RGBA8 in one scratch file, so that none is ever whole in memory.
import { closeSync, openSync, readSync, writeSync } from 'node:fs';
import type { TextureDetail } from '../../../model/detail.ts';
import { levelSize, levelWithin, TAIL_SIZE } from '../../../model/mips/chain.ts';
import { filterFor } from '../../../sources/file-source.ts';
import { SwatchFinder } from '../../../sources/image/palette.ts';
import { RowMemory } from '../../../sources/image/row-memory.ts';
import { makeChain } from '../../../sources/image/strip-chain.ts';
import type { TextureUse } from '../prepare-image.ts';
import { multiplyInks, openAsRgba, type Pixels } from '../source-image.ts';

/** sharp streams only to a file. Its own format is a header of this length, and then the rows. */
const VIPS_HEADER_BYTES = 64;

export interface RawLevels {
  /** It must end in `.v`. */
  path: string;
  width: number;
  height: number;
}

export interface LevelFacts {
  detail: TextureDetail | undefined;
  hasAlpha: boolean;
  hasSwatches: boolean;
}

/** Where a level starts in the file. */
export function offsetOf({ width, height }: Omit<RawLevels, 'path'>, level: number): number {
  let offset = VIPS_HEADER_BYTES;
  for (let finer = 0; finer < level; finer++) offset += 4 * levelSize(width, finer) * levelSize(height, finer);
  return offset;
}

/** @param job Its `source` is the image's path, or its bytes. */
export async function writeRawLevels(job: {
  source: string | Uint8Array;
  raw: RawLevels;
  use: TextureUse;
}): Promise<LevelFacts> {
  const { raw, use } = job;
  const { path, width, height } = raw;
  const memory = await RowMemory.load();
  if (!memory) throw new Error('tiles need WebAssembly with SIMD, which this Node does not have');
  const { image, isCmyk } = await openAsRgba(job.source, width * height);
  const info = await image.toFile(path);
  if (info.width !== width || info.height !== height)
    throw new Error(`it decodes to ${info.width}×${info.height}, not the ${width}×${height} of its header`);

  const file = openSync(path, 'r+');
  try {
    const read = (top: number, _rows: number, into: Uint8Array): void => {
      readFully(file, into, VIPS_HEADER_BYTES + 4 * width * top);
      if (isCmyk) multiplyInks(into);
    };
    const swatches = new SwatchFinder(width, height);
    let hasAlpha = false;
    const onRow = (row: Uint8Array, level: number, y: number): void => {
      // Level 0 is written back, since reading may have changed it. No row is read again after this.
      const start = offsetOf(raw, level) + y * row.length;
      for (let at = 0; at < row.length; ) at += writeSync(file, row, at, row.length - at, start + at);
      if (level > 0) return;
      swatches.addRow(row);
      for (let at = 3; at < row.length && !hasAlpha; at += 4) hasAlpha = row[at] < 255;
    };
    const { detail } = await makeChain(
      memory,
      { width, height, read, isOpaque: use.usage === 'normal' },
      {
        ...filterFor(use),
        srgb: use.usage === 'color',
        first: levelWithin(width, height, TAIL_SIZE),
        measures: true,
        onRow,
      },
    );
    return { detail, hasAlpha, hasSwatches: swatches.finish() !== undefined };
  } finally {
    closeSync(file);
  }
}

export interface Rectangle {
  level: number;
  x: number;
  y: number;
  width: number;
  height: number;
}

export function readRectangle(raw: RawLevels, { level, x, y, width, height }: Rectangle): Pixels {
  const data = new Uint8Array(4 * width * height);
  const [start, pitch] = [offsetOf(raw, level) + 4 * x, 4 * levelSize(raw.width, level)];
  const file = openSync(raw.path, 'r');
  try {
    for (let row = 0; row < height; row++)
      readFully(file, data.subarray(4 * width * row, 4 * width * (row + 1)), start + pitch * (y + row));
  } finally {
    closeSync(file);
  }
  return { width, height, data };
}

function readFully(file: number, into: Uint8Array, position: number): void {
  if (readSync(file, into, 0, into.length, position) < into.length)
    throw new Error('its scratch file is cut short; the disk may be full');
}
