import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { build } from 'vite';
import config from '../../vite.config.ts';

export const projectRoot = fileURLToPath(new URL('../..', import.meta.url));

/**
 * Builds the demo, the examples and the given other pages into a temporary folder.
 * @param withEngines Also the examples of Babylon.js and PlayCanvas, which take long.
 * @param alone Leaves the demo and the examples out. `external` matches packages that the pages will not reach.
 * `alias` puts another release in a package's place.
 */
export async function buildPages(otherPages = [], withEngines = false, { alone, external, minify, alias } = {}) {
  const folder = mkdtempSync(join(tmpdir(), 'mipstream-pages-'));
  const input = otherPages.map((page) => join(projectRoot, page));
  const isWanted = (page) => !alone && (withEngines || !/examples.(babylon|playcanvas)/.test(page));
  input.push(...config.build.rolldownOptions.input.filter(isWanted));
  // A page that imports all of Babylon.js would otherwise fetch it in many hundreds of parts.
  const output = withEngines
    ? { codeSplitting: { groups: [{ name: 'babylon', test: /@babylonjs.(core|loaders)/ }] } }
    : {};
  const rolldownOptions = { input, output, external };
  // These pages are never shipped, and some bundle packages that have no licence file to pass on.
  const plugins = config.plugins.filter(({ name }) => name !== 'emit-notices');
  await build({
    ...config,
    configFile: false,
    root: projectRoot,
    logLevel: 'error',
    plugins,
    resolve: { alias: [...config.resolve.alias, ...(alias ? [alias] : [])] },
    build: { ...config.build, outDir: folder, minify, rolldownOptions },
  });
  return { folder, remove: () => rmSync(folder, { recursive: true, force: true }) };
}
