import {
  existsSync,
  lstatSync,
  mkdirSync,
  readFileSync,
  realpathSync,
  renameSync,
  rmSync,
  statSync,
  writeFileSync,
} from 'node:fs';
import { basename, dirname, join, relative, resolve, sep } from 'node:path';

/** Writes beside the file and renames, so that a reader sees the old file or the new one, and never a part. */
export function writeWhole(path: string, data: Uint8Array | string): void {
  const temporary = `${path}.${process.pid}.tmp`;
  mkdirSync(dirname(path), { recursive: true });
  try {
    writeFileSync(temporary, data);
    renameSync(temporary, path);
  } finally {
    rmSync(temporary, { force: true });
  }
}

/** Equal for two paths of one file, so that links and other spellings are seen through. Undefined if there is none. */
export function identityOf(path: string): string | undefined {
  try {
    const { dev, ino } = statSync(path, { bigint: true });
    return `${dev}/${ino}`;
  } catch {
    return undefined;
  }
}

export function refuseToOverwrite(inputs: readonly string[], outputs: readonly string[]): void {
  const taken = new Set(inputs.map(identityOf).filter(Boolean));
  const clash = outputs.find((path) => taken.has(identityOf(path)));
  if (clash)
    throw new Error(`${clash} is one of the inputs, and would be overwritten. Choose another place for the output.`);
}

/** Undefined where there is nothing. What is there and cannot be read, such as a folder or a dead link, is empty. */
export function readExisting(path: string): Buffer | undefined {
  if (!lstatSync(path, { throwIfNoEntry: false })) return undefined;
  try {
    return statSync(path).isFile() ? readFileSync(path) : Buffer.alloc(0);
  } catch {
    return Buffer.alloc(0);
  }
}

/** The way from a folder to a file, the same however either is spelt. Neither need exist. */
export function routeBetween(folder: string, file: string): string {
  return relative(realPathOf(folder), realPathOf(file)).split(sep).join('/');
}

function realPathOf(path: string): string {
  const parent = dirname(resolve(path));
  if (existsSync(path) || parent === resolve(path)) return realpathSync.native(path);
  return join(realPathOf(parent), basename(path));
}
