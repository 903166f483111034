import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { buildPages, projectRoot } from './build-pages.js';
import { onceInRun } from './once-in-run.js';

async function buildAll() {
  const pages = readdirSync(join(projectRoot, 'test/support')).filter((name) => name.endsWith('.html'));
  const paths = pages.map((name) => `test/support/${name}`);
  return (await buildPages(paths, true)).folder;
}

/** One page, with the package of that alias in the engine's place. */
export function pageOnRelease(page, engine, replacement, external) {
  const alias = { find: new RegExp(`^${engine}(?=$|/)`), replacement };
  const build = () => buildPages([`test/support/${page}`], false, { alone: true, alias, external });
  return onceInRun(`${page}-${replacement}`, async () => (await build()).folder);
}

/** The folder of the built demo, examples and test pages; or of the three.js page alone, on another release. */
export function testPages(threeRelease) {
  if (threeRelease) return pageOnRelease('three.html', 'three', `three-r${threeRelease}`);
  return onceInRun('pages', buildAll);
}
