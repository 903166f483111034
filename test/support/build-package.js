import { execFileSync } from 'node:child_process';
import { projectRoot } from './build-pages.js';

/** The command builds itself on first use. Once here, test files that run side by side do not race to do it. */
export default function setup() {
  execFileSync(process.execPath, ['bin/mipstream.js', '--version'], { cwd: projectRoot });
}
