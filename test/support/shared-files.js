import { readdirSync } from 'node:fs';
import { psnr } from './demo-page.js';
import { hasSharedData, sharedData } from './shared-data.js';

/** Every model and every KTX2 file in the third-party data, as paths within it. */
export function sharedFiles() {
  const all = hasSharedData ? readdirSync(sharedData, { recursive: true }) : [];
  return all
    .map((path) => path.replaceAll('\\', '/'))
    .filter((path) => /\.(gltf|glb|ktx2)$/.test(path))
    .sort();
}

/** Opens a scene cold in `hybrid` and in `full`, with `open(parameters)`, and compares the settled pictures. */
export async function streamedAgainstFull(open, path) {
  const pictures = [];
  const errors = [];
  for (const mode of ['hybrid', 'full']) {
    const demo = await open({ scene: `/data/${path}`, mode });
    await demo.settle();
    pictures.push(await demo.picture());
    errors.push(...Object.values(await demo.levels('error')).filter(Boolean));
    await demo.close();
  }
  return { quality: psnr(...pictures), errors: [...new Set(errors)], picture: pictures[0] };
}
