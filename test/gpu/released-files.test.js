// Files that version 0.1 wrote open whole, and today's reports keep every field of its reports.
import { cpSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { folderWith, runMipstream } from '../support/cli.js';
import { psnr } from '../support/demo-page.js';
import { useBrowser } from '../support/gpu-test.js';
import { hasReleasedFiles, releasedFiles } from '../support/released.js';

if (!hasReleasedFiles) console.warn(`Notice: the tests of released files are skipped. ${releasedFiles} is missing.`);

const read = (name) => readFileSync(join(releasedFiles, name));

async function reportOf(cwd, ...args) {
  const { status, stdout, stderr } = await runMipstream(cwd, ...args, '--json');
  expect([status, stderr]).toEqual([0, expect.not.stringMatching(/error|warning/i)]);
  return JSON.parse(stdout);
}

describe.skipIf(!hasReleasedFiles)('the released files', () => {
  const gpu = useBrowser();

  test('the baked scene streams to level 0, and looks as its source does', async () => {
    const pictures = [];
    for (const names of [
      ['source/scene.gltf', 'source/ramp.png', 'source/leaves.png'],
      ['baked/scene.gltf', 'baked/scene.bin', 'baked/scene.ramp.ktx2', 'baked/scene.leaves.ktx2'],
    ]) {
      const folder = gpu.serve(Object.fromEntries(names.map((name) => [name, read(name)])));
      const demo = await gpu.demo({ scene: `${folder}/${names[0]}`, camera: '0,0,1,0,0,0,90', anisotropy: 1 });
      await demo.settle();
      expect(await demo.levels()).toEqual({ 'ramp.png': 0, 'leaves.png': 0 });
      pictures.push(await demo.picture());
    }
    expect(psnr(...pictures)).toBeGreaterThan(35);
  });

  test('inspect says all that it said, also of the baked scene baked again', async () => {
    const released = JSON.parse(read('inspect.json'));
    expect(await reportOf(releasedFiles, 'inspect', 'baked/scene.gltf')).toMatchObject(released);
    const folder = folderWith();
    cpSync(join(releasedFiles, 'baked'), join(folder, 'baked'), { recursive: true });
    expect((await runMipstream(folder, 'bake', 'baked/scene.gltf', 'again')).status).toBe(0);
    expect((await reportOf(folder, 'inspect', 'again/scene.gltf')).textures).toMatchObject(released.textures);
  });

  test('measure follows the camera path, and says all that it said', async () => {
    const args = ['baked/scene.gltf', '--path', 'camera-path.json', '--size', '256x256'];
    expect(await reportOf(releasedFiles, 'measure', ...args)).toMatchObject({
      ...JSON.parse(read('measure.json')),
      adapter: expect.any(String),
    });
  });
});
