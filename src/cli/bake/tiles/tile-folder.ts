// A folder of tiles on the disk. The record of a bake has one hash for all of it.
import { lstatSync, mkdirSync, mkdtempSync, readdirSync, readFileSync, rmdirSync, rmSync, statSync } from 'node:fs';
import { join, sep } from 'node:path';
import { hashOf } from '../stamp.ts';

export const TILES_ENDING = '.tiles';
export const STAMP_FILE = 'bake.json';
const OWN_FILE = /^(\d+\/\d+_\d+\.avif|image\.\w+|bake\.json)$/;

/** The files that a bake would write there. Others, such as a file manager's, are neither counted nor touched. */
export function filesIn(folder: string): string[] {
  if (!lstatSync(folder, { throwIfNoEntry: false })?.isDirectory()) return [];
  return readdirSync(folder, { recursive: true, encoding: 'utf8' })
    .map((name) => name.split(sep).join('/'))
    .filter((name) => OWN_FILE.test(name) && lstatSync(join(folder, name)).isFile())
    .sort();
}

export function hashOfFolder(folder: string): string {
  return filesIn(folder).reduce((hash, name) => hashOf(hash, name, readFileSync(join(folder, name))), hashOf());
}

export function bytesIn(folder: string): number {
  return filesIn(folder).reduce((sum, name) => sum + statSync(join(folder, name)).size, 0);
}

export function removeFolder(folder: string): void {
  const files = filesIn(folder);
  for (const name of files) rmSync(join(folder, name));
  const levels = new Set(files.flatMap((name) => name.split('/').slice(0, -1)));
  for (const path of [...levels, ''].map((name) => join(folder, name)))
    if (readdirSync(path).length === 0) rmdirSync(path);
}

/** It is in the output, since the system's folder for such files may be in memory. It goes even if the run is interrupted. */
export async function withScratchFolder<Result>(
  parent: string,
  use: (scratch: string) => Promise<Result>,
): Promise<Result> {
  mkdirSync(parent, { recursive: true });
  const scratch = mkdtempSync(join(parent, '.mipstream-scratch-'));
  const remove = (): void => rmSync(scratch, { recursive: true, force: true });
  process.once('exit', remove);
  try {
    return await use(scratch);
  } finally {
    process.off('exit', remove);
    remove();
  }
}
