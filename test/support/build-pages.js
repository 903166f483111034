import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { build } from 'vite';

export const projectRoot = fileURLToPath(new URL('../..', import.meta.url));

/** Builds the demo, the examples and the given other pages into a temporary folder. */
export async function buildPages(otherPages = []) {
  const folder = mkdtempSync(join(tmpdir(), 'mipstream-pages-'));
  const input = otherPages.map((page) => join(projectRoot, page));
  await build({ root: projectRoot, logLevel: 'error', build: { outDir: folder, rolldownOptions: { input } } });
  return { folder, remove: () => rmSync(folder, { recursive: true, force: true }) };
}
