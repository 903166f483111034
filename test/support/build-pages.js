import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { build } from 'vite';

export const projectRoot = fileURLToPath(new URL('../..', import.meta.url));

/**
 * Builds the demo, the examples and the given other pages into a temporary folder.
 * @param withEngines Also the examples of Babylon.js and PlayCanvas, which take long.
 * @param alone Leaves the demo and the examples out. `external` matches packages that the pages will not reach.
 */
export async function buildPages(otherPages = [], withEngines = false, { alone, external, minify } = {}) {
  const folder = mkdtempSync(join(tmpdir(), 'mipstream-pages-'));
  const input = otherPages.map((page) => join(projectRoot, page));
  const isWanted = (page) =>
    alone ? input.includes(page) : withEngines || !/examples.(babylon|playcanvas)/.test(page);
  const plugins = [
    {
      name: 'pages',
      options: (options) => ({ ...options, input: options.input?.filter?.(isWanted) ?? options.input }),
    },
  ];
  // A page that imports all of Babylon.js would otherwise fetch it in many hundreds of parts.
  const output = withEngines
    ? { codeSplitting: { groups: [{ name: 'babylon', test: /@babylonjs.(core|loaders)/ }] } }
    : {};
  const rolldownOptions = { input, output, external };
  await build({ root: projectRoot, logLevel: 'error', plugins, build: { outDir: folder, minify, rolldownOptions } });
  return { folder, remove: () => rmSync(folder, { recursive: true, force: true }) };
}
