import { execFileSync } from 'node:child_process';
import { existsSync } from 'node:fs';

/** Installs packages where that needs no question: as root, on Debian. Elsewhere it does nothing. */
export function installOnDebian(...packages) {
  if (process.getuid?.() !== 0 || !existsSync('/etc/debian_version')) return;
  const options = { stdio: [0, 2, 2], env: { ...process.env, DEBIAN_FRONTEND: 'noninteractive' } };
  execFileSync('apt-get', ['update', '-qq'], options);
  execFileSync('apt-get', ['install', '-y', '-qq', ...packages], options);
}
