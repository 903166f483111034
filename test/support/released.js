import { cpSync, mkdirSync, readdirSync, symlinkSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { buildPackage } from './build-package.js';
import { projectRoot } from './build-pages.js';

/** Baked scenes, a camera path and reports: as the first release wrote them, and in a folder each, the later ones. */
export const releasedFiles = join(projectRoot, 'test/released/files');

/** Makes `folder` an app of the frozen programs in test/released, in which `mipstream` is the built package. */
export async function makeReleasedApp(folder) {
  await buildPackage();
  cpSync(join(projectRoot, 'test/released'), folder, { recursive: true, filter: (path) => !path.endsWith('.test.js') });
  for (const name of [
    'mipstream',
    ...readdirSync(join(projectRoot, 'node_modules')).filter((name) => name[0] !== '.'),
  ]) {
    const link = join(folder, 'node_modules', name);
    mkdirSync(dirname(link), { recursive: true });
    symlinkSync(name === 'mipstream' ? projectRoot : join(projectRoot, 'node_modules', name), link, 'junction');
  }
  return folder;
}
