import { execFile } from 'node:child_process';
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { onTestFinished } from 'vitest';
import { buildPackage } from './build-package.js';
import { projectRoot } from './build-pages.js';

/** Resolves, whatever the exit status. */
export function runProgram(file, args, options = {}) {
  return new Promise((resolve) => {
    execFile(file, args, { maxBuffer: 2 ** 26, ...options }, (error, stdout, stderr) =>
      resolve({ status: error?.code ?? 0, stdout, stderr }),
    );
  });
}

export async function runMipstream(cwd, ...args) {
  await buildPackage();
  return runProgram(process.execPath, [join(projectRoot, 'bin/mipstream.js'), ...args], { cwd });
}

/** A folder with these files in it, which is removed after the test. Its name has a space and an accent. */
export function folderWith(files = {}) {
  const folder = mkdtempSync(join(tmpdir(), 'mipstream scène '));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  for (const [name, bytes] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), bytes);
  }
  return folder;
}
