// Tiles under each engine's own materials. The oracle is the plain engine, which holds every level.
import { describe, expect, test } from 'vitest';
import { isFirefox } from '../support/browser.js';
import { load } from '../support/engine-scenes.js';
import { useEngines } from '../support/engine-suite.js';
import { ENGINES } from '../support/hosts.js';
import { squaresScene } from '../support/squares.js';
import { fractalImage } from '../support/tile-images.js';

const { gpu, open, compare } = useEngines();
const MIB = 2 ** 20;
/** Each image takes 21 MiB with all its levels. */
const SIDE = 2048;
const FAST = { compressionLevel: 0 };
const IMAGES = {
  'a.png': await fractalImage(SIDE, SIDE).png(FAST).toBuffer(),
};
const serve = (squares) => `${gpu.serve(squaresScene(squares, IMAGES))}/scene.gltf`;

describe.each(isFirefox ? ['three'] : ENGINES)('%s', (engine) => {
  test('a close-up is as sharp as with every level, in a fifth of the memory', async () => {
    const streaming = { tiles: true, budgetBytes: 4 * MIB };
    const result = await compare(
      engine,
      { streaming, anisotropy: 1 },
      load,
      serve([{ baseColor: 'a.png', pixels: 1800 }]),
    );
    console.log(
      result.psnr,
      JSON.stringify(
        await result.page.run(() => [app.streaming.streamer.statistics().tiles, app.levels('residentLevel')]),
      ),
    );
    expect(result.newMessages).toEqual([]);
    expect(result.psnr).toBeGreaterThanOrEqual(45);
    expect((await result.page.memory()).peak).toBeLessThanOrEqual(4 * MIB);
  });
});
