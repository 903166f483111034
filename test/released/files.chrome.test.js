// Files that the releases wrote open whole, and today's reports keep every field of theirs.
import { cpSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { folderWith, runMipstream } from '../support/cli.js';
import { psnr } from '../support/demo-page.js';
import { useBrowser } from '../support/gpu-test.js';
import { releasedFiles } from '../support/released.js';
import { imageOf } from '../support/texture-files.js';

const RELEASES = ['.', 'bc2af07', '3c1ce83'];
const BAKED = [
  'baked/scene.gltf',
  'bc2af07/baked/scene.gltf',
  'bc2af07/baked-glb/scene.glb',
  '3c1ce83/baked/scene.gltf',
  '3c1ce83/avif/scene.gltf',
  '3c1ce83/avif-glb/scene.glb',
];

const read = (name) => readFileSync(join(releasedFiles, name));

async function reportOf(cwd, ...args) {
  const { status, stdout, stderr } = await runMipstream(cwd, ...args, '--json');
  expect([status, stderr]).toEqual([0, expect.not.stringMatching(/error|warning/i)]);
  return JSON.parse(stdout);
}

describe('the released files', () => {
  const gpu = useBrowser();

  test('each baked scene streams to level 0, and looks as its source does', async () => {
    const pictures = [];
    for (const scene of ['source/scene.gltf', ...BAKED]) {
      const names = readdirSync(join(releasedFiles, dirname(scene))).map((name) => `${dirname(scene)}/${name}`);
      const folder = gpu.serve(Object.fromEntries(names.map((name) => [name, read(name)])));
      const demo = await gpu.demo({ scene: `${folder}/${scene}`, camera: '0,0,1,0,0,0,90', anisotropy: 1 });
      await demo.settle();
      expect(await demo.levels()).toEqual({ 'ramp.png': 0, 'leaves.png': 0 });
      pictures.push(await demo.picture());
    }
    for (const picture of pictures.slice(1)) expect(psnr(pictures[0], picture)).toBeGreaterThan(35);
  });

  test.each(BAKED.slice(1))(
    '%s is baked over without asking, and none of its images is left behind [long]',
    async (scene) => {
      const folder = folderWith();
      cpSync(releasedFiles, folder, { recursive: true });
      const baked = join(folder, dirname(scene));
      const images = readdirSync(baked).filter((name) => /\.(ktx2|avif)$|\.tails\./.test(name));
      const grey = await imageOf(8, 8, () => [99, 99, 99, 255])
        .png()
        .toBuffer();
      for (const name of ['ramp.png', 'leaves.png']) writeFileSync(join(folder, 'source', name), grey);
      const flags = scene.endsWith('.glb') ? ['--glb'] : [];
      expect(await runMipstream(folder, 'bake', 'source/scene.gltf', baked, ...flags)).toMatchObject({ status: 0 });
      expect(readFileSync(join(folder, scene)).equals(read(scene))).toBe(false);
      expect(readdirSync(baked).filter((name) => images.includes(name))).toEqual([]);
    },
  );

  describe.each(RELEASES)('in %s [long]', (release) => {
    const files = join(releasedFiles, release);

    test('inspect says all that it said, also of the baked scene baked again', async () => {
      const released = JSON.parse(read(`${release}/inspect.json`));
      expect(await reportOf(files, 'inspect', 'baked/scene.gltf')).toMatchObject(released);
      const folder = folderWith();
      cpSync(join(files, 'baked'), join(folder, 'baked'), { recursive: true });
      expect((await runMipstream(folder, 'bake', 'baked/scene.gltf', 'again')).status).toBe(0);
      expect((await reportOf(folder, 'inspect', 'again/scene.gltf')).textures).toMatchObject(released.textures);
    });

    test('measure follows the camera path, and says all that it said', async () => {
      const names = readdirSync(join(files, 'baked')).filter((name) => !name.endsWith('.bake.json'));
      const sceneBytes = names.reduce((sum, name) => sum + read(`${release}/baked/${name}`).length, 0);
      const args = ['baked/scene.gltf', '--path', join(releasedFiles, 'camera-path.json'), '--size', '256x256'];
      expect(await reportOf(files, 'measure', ...args)).toMatchObject({
        ...JSON.parse(read(`${release}/measure.json`)),
        adapter: expect.any(String),
        // This path needs every level.
        downloadedBytes: expect.toSatisfy((bytes) => bytes >= sceneBytes && bytes < 1.1 * sceneBytes),
        memory: { gpuBytes: 109280, retiringBytes: expect.any(Number), totalBytes: expect.any(Number) },
      });
    });
  });
});
