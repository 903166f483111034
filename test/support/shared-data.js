import { existsSync, readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';

/** Third-party scenes and textures, which are not part of the repository. */
export const sharedData = process.env.MIPSTREAM_DATA ?? fileURLToPath(new URL('../../../shared/data', import.meta.url));
export const hasSharedData = existsSync(`${sharedData}/scenes/views.json`);
export const MISSING_DATA = `The third-party test data is not at ${sharedData}. Set MIPSTREAM_DATA to its folder.`;

export const SPONZA = '/data/scenes/furnished-sponza.gltf';

export function sponzaViews() {
  return JSON.parse(readFileSync(`${sharedData}/scenes/views.json`, 'utf8'));
}
