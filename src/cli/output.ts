import { mkdirSync, renameSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';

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

/** Compares the files themselves, so that links and other spellings of a path are seen through. */
export function refuseToOverwrite(inputs: readonly string[], outputs: readonly string[]): void {
  const identityOf = (path: string): string | undefined => {
    const info = statSync(path, { bigint: true, throwIfNoEntry: false });
    return info && `${info.dev}/${info.ino}`;
  };
  const taken = new Set(inputs.map(identityOf).filter(Boolean));
  const clash = outputs.find((path) => taken.has(identityOf(path)));
  if (clash)
    throw new Error(`${clash} is one of the inputs, and would be overwritten. Choose another place for the output.`);
}
