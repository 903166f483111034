// Each app runs as it was written, and again with only a streamer and `adopt` added.
import { describe, expect, test } from 'vitest';
import { expectStreamed, useOwnApps } from '../support/own-app-suite.js';

const { compare, open } = useOwnApps();

/** A square has 116 pixels for its 512 texels, which is level 2. A face of a cube has 256 in the middle, which is level 1. */
const [SQUARE, SKY] = [2, expect.toBeOneOf([0, 1])];

describe.each([
  ['three', 'TextureLoader', [SQUARE, SQUARE, SQUARE]],
  ['three', 'StreamedTextureLoader', [SQUARE, SQUARE, SQUARE]],
  ['three', 'KTX2Loader', [SQUARE, SQUARE]],
  ['three', 'StreamedTextureLoader for KTX2 [long]', [SQUARE]],
  ['three', 'MTLLoader', [SQUARE]],
  ['three', 'MTLLoader with a handler [long]', [SQUARE]],
  ['three', 'FBXLoader [long]', [SQUARE]],
  ['three', 'USDLoader [long]', [SQUARE]],
  ['three', 'GLTFLoader [long]', [SQUARE, SQUARE]],
  ['three', 'CubeTextureLoader', [SKY]],
  ['three', 'a cube from loadTexture [long]', [SKY]],
  ['three', 'a KTX2 cube [long]', [SKY]],
  ['three', 'a KTX2 cube from the loader [long]', [SKY]],
  ['three', 'a KTX2 array [long]', [SQUARE]],
  ['three', 'a KTX2 array from the loader [long]', [SQUARE]],
  ['three-react', 'useGLTF.preload, useTexture and useLoader [long]', [SQUARE, SQUARE, SQUARE]],
  ['three-react', 'the same with the loaders [long]', [SQUARE, SQUARE, SQUARE]],
  ['babylon', 'new Texture', [SQUARE, SQUARE, SQUARE]],
  ['babylon', 'a scene that is running [long]', [SQUARE, SQUARE, SQUARE, SQUARE]],
  ['babylon', 'KTX2 [long]', [SQUARE]],
  ['babylon', 'AssetsManager [long]', [SQUARE, SQUARE]],
  ['babylon', 'OBJ [long]', [SQUARE]],
  ['babylon', '.babylon [long]', [SQUARE]],
  ['babylon', 'glTF [long]', [SQUARE, SQUARE]],
  ['babylon', 'CubeTexture [long]', [SKY]],
  ['babylon', 'a cube from loadTexture [long]', [SKY]],
  ['babylon', 'a KTX2 cube from loadTexture [long]', [SKY]],
  ['babylon-viewer', 'Viewer [long]', [expect.toBeOneOf([0, 1, 2])]],
  ['playcanvas', 'an Editor project', [SQUARE, SQUARE, SQUARE]],
  ['playcanvas', 'a script in a running app [long]', [SQUARE, SQUARE, SQUARE]],
  ['playcanvas', 'Basis variants [long]', [SQUARE]],
  ['playcanvas', 'containers [long]', [SQUARE, SQUARE]],
  // The faces are textures too, and nothing draws them.
  ['playcanvas', 'a cubemap asset [long]', [...Array(6).fill(3), SKY]],
  ['playcanvas', 'a cube from loadTexture [long]', [SKY]],
  ['playcanvas-react', '@playcanvas/react [long]', [SQUARE, SQUARE]],
  ['three on WebGL', 'TextureLoader [long]', [SQUARE, SQUARE, SQUARE]],
  ['three on WebGL', 'StreamedTextureLoader [long]', [SQUARE, SQUARE, SQUARE]],
  ['three on WebGL', 'KTX2Loader [long]', [SQUARE, SQUARE]],
  ['three on WebGL', 'GLTFLoader [long]', [SQUARE, SQUARE]],
  ['three on WebGL', 'CubeTextureLoader [long]', [SKY]],
  ['three on WebGL', 'a KTX2 cube from the loader [long]', [SKY]],
  ['three-react on WebGL', 'the same with the loaders [long]', [SQUARE, SQUARE, SQUARE]],
  ['babylon on WebGL', 'new Texture [long]', [SQUARE, SQUARE, SQUARE]],
  ['babylon on WebGL', 'a scene that is running [long]', [SQUARE, SQUARE, SQUARE, SQUARE]],
  ['babylon on WebGL', 'CubeTexture [long]', [SKY]],
  ['playcanvas on WebGL', 'an Editor project [long]', [SQUARE, SQUARE, SQUARE]],
  ['playcanvas on WebGL', 'a script in a running app [long]', [SQUARE, SQUARE, SQUARE]],
  ['playcanvas on WebGL', 'Basis variants [long]', [SQUARE]],
  ['playcanvas on WebGL', 'a cubemap asset [long]', [...Array(6).fill(3), SKY]],
])('%s', (kind, title, levels) => {
  test(`${title}: it streams, and looks as it did`, async () => {
    const { looks } = await compare(kind, title.replace(' [long]', ''));
    expectStreamed(looks[0]);
    expect(looks[0].levels).toEqual(levels);
  });
});

test.each([
  ['three', 'a panorama'],
  ['three on WebGL', 'a panorama'],
  ['playcanvas', 'a panorama that is converted once'],
])('in %s, %s is as sharp as it was [long]', async (kind, name) => {
  await compare(kind, name);
});

describe.each(['three', 'babylon', 'playcanvas'])('what is outside the budget in %s', (kind) => {
  const readLists = () => ({
    ...(({ unstreamed, outsideBytes }) => ({ unstreamed, outsideBytes }))(streaming.streamer.statistics()),
    diagnosed: streaming.streamer.diagnostics().unstreamed,
    counted: gpuSpy.appBytes(() => true),
  });
  const reasonsIn = (list) => Object.fromEntries(list.map(({ name, reason }) => [name.split('/').pop(), reason]));

  test('is listed with its reason, and agrees with an outside count [long]', async () => {
    const { page, looks } = await compare(kind, 'all kinds of texture');
    const { unstreamed, outsideBytes, diagnosed, counted } = await page.run(readLists);
    expect(looks[0].levels).toEqual([SQUARE]);
    expect(reasonsIn(unstreamed)).toMatchObject({ painted: 'changing', data: 'data', target: 'target', sky: 'hdr' });
    expect({ outsideBytes, diagnosed }).toEqual({ outsideBytes: counted, diagnosed: unstreamed });
  });

  test('without adopt, images that outweigh the budget get one warning [long]', async () => {
    const [name] = { three: ['TextureLoader'], babylon: ['new Texture'], playcanvas: ['an Editor project'] }[kind];
    const page = await open(kind, name, { budgetBytes: 2 ** 21 });
    await page.run(() => settle());
    const { unstreamed } = await page.run(readLists);
    const images = unstreamed.filter(({ reason }) => reason === 'image');
    // Four bytes a texel, and a third more for the mips.
    expect(images.map(({ bytes }) => bytes)).toEqual(Array(3).fill(1_398_100));
    expect(page.logs.filter((line) => line.includes('mipstream'))).toEqual([
      expect.stringMatching(
        /on top of the budget of 2.* The largest is .*(a\.png|b\.jpg|c\.webp), at 1\.3.*adopt: true/,
      ),
    ]);
  });
});
