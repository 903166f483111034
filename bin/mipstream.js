#!/usr/bin/env node
import { execFileSync } from 'node:child_process';
import { existsSync, readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

const root = fileURLToPath(new URL('..', import.meta.url));
const changedAt = (path) => statSync(join(root, path), { throwIfNoEntry: false })?.mtimeMs ?? 0;

// An installed package is already built. A checkout builds itself when its sources are newer than the build.
if (existsSync(join(root, 'scripts/build-package.ts'))) {
  const sources = ['src', 'shaders', 'scenes', 'scripts'].flatMap((folder) =>
    readdirSync(join(root, folder), { recursive: true }).map((name) => join(folder, name)),
  );
  sources.push('package.json', 'package-lock.json', 'vite.config.ts', 'index.html', 'NOTICE');
  const builtAt = changedAt('dist/package/cli.js');
  if (sources.some((path) => changedAt(path) > builtAt)) {
    const options = { cwd: root, stdio: ['ignore', 2, 2] };
    execFileSync(process.execPath, ['scripts/install.js'], options);
    execFileSync(process.execPath, ['--import', 'tsx', 'scripts/build-package.ts'], options);
  }
}
await import('../dist/package/cli.js');
