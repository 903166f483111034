import { cpSync, existsSync, mkdirSync, symlinkSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { projectRoot } from './build-pages.js';
import { sharedData } from './shared-data.js';

/** A baked scene, a camera path and reports, as version 0.1 wrote them. */
export const releasedFiles = join(sharedData, '../released');
export const hasReleasedFiles = existsSync(join(releasedFiles, 'baked/scene.gltf'));

/** Makes `folder` an app of the frozen programs in test/released, in which `mipstream` is the built package. */
export function makeReleasedApp(folder) {
  cpSync(join(projectRoot, 'test/released'), folder, { recursive: true });
  for (const name of ['mipstream', 'three', 'wgpu-matrix', '@types/three', '@webgpu/types']) {
    const link = join(folder, 'node_modules', name);
    mkdirSync(dirname(link), { recursive: true });
    symlinkSync(name === 'mipstream' ? projectRoot : join(projectRoot, 'node_modules', name), link, 'junction');
  }
  return folder;
}
