import { expect, test } from 'vitest';
import { basisFile, gradientAt } from '../support/basis-files.js';
import { folderWith, runMipstream } from '../support/cli.js';
import { squaresScene } from '../support/squares.js';
import { greyLevels, imageOf } from '../support/texture-files.js';

const png = await imageOf(150, 100, gradientAt).png().toBuffer();

test('inspect lists each texture, and what will stop it from streaming', async () => {
  const images = {
    'good.ktx2': greyLevels(128),
    'odd.ktx2': await basisFile(200, 200, { isUASTC: true }),
    'flat.ktx2': await basisFile(128, 128, { isUASTC: true, generateMipmap: false }),
    'cut.ktx2': greyLevels(128).subarray(0, 9000),
    'plain.png': png,
  };
  const folder = folderWith(
    squaresScene(
      Object.keys(images).map((baseColor) => ({ baseColor })),
      images,
    ),
  );
  const { status, stdout } = await runMipstream(folder, 'inspect', 'scene.gltf');
  expect(status).toBe(1);
  expect(stdout).toMatch(/good\.ktx2 +color +rgba8unorm-srgb +128×128 +8 .* 85\.3 KiB +21\.3 KiB/);
  expect(stdout.match(/^(warning|error): .*/gm)).toEqual([
    expect.stringMatching(/odd\.ktx2: it cannot shrink below 100×100/),
    expect.stringMatching(/flat\.ktx2: it has no mips/),
    expect.stringMatching(/cut\.ktx2: the file is truncated/),
  ]);
  const { textures } = JSON.parse((await runMipstream(folder, 'inspect', 'good.ktx2', '--json')).stdout);
  expect(textures[0].levels.map(({ fileBytes }) => fileBytes)).toEqual([65536, 16384, 4096, 1024, 256, 64, 16, 4]);
});

test.each([
  [['--help'], 0, /bake IN OUTDIR/],
  [['bake', '--help'], 0, /--quality/],
  [['bake', 'a.png'], 2, /input file and an output folder/],
  [['bake', 'a.png', 'out', '--codec', 'zip'], 2, /--codec is "zip"/],
  [['inspect', 'nowhere.glb'], 1, /nowhere\.glb: there is no such file/],
  [['boil'], 2, /no command "boil"/],
])('mipstream %j exits with %i and says why', async (args, status, message) => {
  const result = await runMipstream(folderWith(), ...args);
  expect([result.status, result.stdout + result.stderr]).toEqual([status, expect.stringMatching(message)]);
});
