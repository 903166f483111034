import { execFileSync } from 'node:child_process';
import { projectRoot } from './build-pages.js';
import { onceInRun } from './once-in-run.js';

/** Brings dist/package up to date. The command builds itself on first use, and test files must not race to do so. */
export function buildPackage() {
  const options = { cwd: projectRoot, encoding: 'utf8' };
  return onceInRun('package', () => execFileSync(process.execPath, ['bin/mipstream.js', '--version'], options));
}
