// Installs the locked dependencies when they are missing or outdated. Plain JavaScript, because it runs before them.
import { spawnSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { existsSync, readFileSync, writeFileSync } from 'node:fs';

const root = new URL('..', import.meta.url);
const stampFile = new URL('node_modules/.installed-lock', root);
const lockHash = createHash('sha256')
  .update(readFileSync(new URL('package-lock.json', root)))
  .digest('hex');

if (!existsSync(stampFile) || readFileSync(stampFile, 'utf8') !== lockHash) {
  console.error('Installing dependencies...');
  const { status } = spawnSync('npm ci --include=dev --ignore-scripts', { cwd: root, stdio: [0, 2, 2], shell: true });
  if (status !== 0) process.exit(status ?? 1);
  writeFileSync(stampFile, lockHash);
}
