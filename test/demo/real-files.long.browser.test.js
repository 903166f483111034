import { readFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { isFirefox } from '../support/browser.js';
import { folderWith, runMipstream } from '../support/cli.js';
import { openDemo, psnr } from '../support/demo-page.js';
import { useBrowser } from '../support/gpu-test.js';
import { hasSharedData, sharedData } from '../support/shared-data.js';
import { sharedFiles, streamedAgainstFull } from '../support/shared-files.js';

const gpu = useBrowser();
const SIZE = { width: 256, height: 192 };

// `npm run bench:files` does this for every file; here, one for each decoder and for each kind of trouble.
describe.skipIf(!hasSharedData)('third-party files', () => {
  const models = sharedFiles().filter((path) => /^models\/(draco|webp|ktx2|Meshopt|Box With|Fox).*\.gl/.test(path));
  test.each(models)('%s settles to the full picture', async (path) => {
    const { quality, errors } = await streamedAgainstFull(
      (parameters) => openDemo(gpu.browser, gpu.server.url, parameters, SIZE),
      path,
    );
    expect(errors).toEqual([]);
    expect(quality).toBeGreaterThanOrEqual(42);
  });

  test('every KTX2 sample opens but the 3D one, and those of one family have one background', async () => {
    const page = await gpu.library();
    // Lavapipe has neither ASTC nor ETC2.
    const isSupported = (name) => !(isFirefox && /_astc|etc[12]\b/.test(name));
    const paths = sharedFiles().filter((path) => path.endsWith('.ktx2') && isSupported(path));
    const results = await page.run(async (paths) => {
      const host = await createHost({ mode: 'full' });
      const textures = paths.map((path) =>
        host.streamer.addTexture(mipstream.fileSource(`/data/${path}`, { name: path.split('/').pop() })),
      );
      await host.settle();
      const backgrounds = {};
      for (const texture of textures.filter(({ name }) => name.startsWith('2d_'))) {
        backgrounds[texture.name.slice(3, -5)] = [...(await host.readLevel(texture, 0)).slice(-4)];
      }
      return { errors: textures.flatMap(({ error }) => error ?? []), backgrounds };
    }, paths);
    expect(results.errors).toEqual([expect.stringMatching(/^3d_rgba8\.ktx2: it is a 3D texture/)]);
    const families = [
      'rgba8 rgb8 rgba8_linear rgba16_linear rgba32_linear rgb9e5_linear',
      'bc1 bc3 bc7',
      'etc1 etc2',
      'uastc etc1s',
    ];
    for (const [first, ...others] of families
      .filter(isSupported)
      .map((family) => family.split(' ').map((name) => results.backgrounds[name]))) {
      expect(first[3]).toBe(1);
      for (const other of others) expect(other).toEqual(first.map((value) => expect.closeTo(value, 1.2)));
    }
  });

  // These test the encoder, which a second browser would only run again.
  test.skipIf(isFirefox).each([
    ['models/polyhaven-wooden_table_02/wooden_table_02_1k.gltf', 3.5],
    ['models/MeshoptCubeTest/MeshoptCubeTest.gltf', 3.5],
  ])('%s, baked, is at least 36 dB against its source in %f× less memory', async (path, saving) => {
    const folder = folderWith();
    expect((await runMipstream(folder, 'bake', join(sharedData, path), '.', '--quality', 'fast')).status).toBe(0);
    const baked = JSON.parse(readFileSync(join(folder, basename(path))));
    const names = [basename(path), baked.buffers[0].uri, ...baked.images.map(({ uri }) => uri)];
    const served = gpu.serve(Object.fromEntries(names.map((name) => [name, readFileSync(join(folder, name))])));
    const sides = [];
    for (const scene of [`/data/${path}`, `${served}/${names[0]}`]) {
      const demo = await gpu.demo({ scene }, { width: 512, height: 384 });
      await demo.settle();
      sides.push({ picture: await demo.picture(), ...(await demo.memory()) });
    }
    expect(psnr(sides[0].picture, sides[1].picture)).toBeGreaterThanOrEqual(36);
    expect(sides[0].bytes / sides[1].bytes).toBeGreaterThanOrEqual(saving);
  });
});
