import { mkdtempSync, readdirSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { build } from 'vite';
import { buildPages, projectRoot } from './build-pages.js';
import { onceInRun } from './once-in-run.js';

async function buildAll() {
  const pages = readdirSync(join(projectRoot, 'test/support')).filter((name) => name.endsWith('.html'));
  const paths = pages.map((name) => `test/support/${name}`);
  return (await buildPages(paths, true)).folder;
}

async function buildThreePage(release) {
  const outDir = mkdtempSync(join(tmpdir(), 'mipstream-pages-'));
  const input = join(projectRoot, 'test/support/three.html');
  await build({
    root: projectRoot,
    logLevel: 'error',
    resolve: { alias: [{ find: /^three(?=$|\/)/, replacement: `three-r${release}` }] },
    plugins: [{ name: 'one-page', options: (options) => ({ ...options, input }) }],
    build: { outDir },
  });
  return outDir;
}

/** The folder of the built demo, examples and test pages; or of the three.js page alone, on another release. */
export function testPages(threeRelease) {
  if (threeRelease) return onceInRun(`pages-r${threeRelease}`, () => buildThreePage(threeRelease));
  return onceInRun('pages', buildAll);
}
