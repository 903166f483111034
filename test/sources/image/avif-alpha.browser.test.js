import { expect, test } from 'vitest';
import { useBrowser } from '../../support/gpu-test.js';
import { levelStreamer } from '../../support/level-streamer.js';
import { imageOf } from '../../support/texture-files.js';

const gpu = useBrowser();

test('every alpha of a lossless AVIF comes through, in a browser that takes it for limited range too', async () => {
  const image = await imageOf(256, 8, (x) => [200, 120, 40, x])
    .avif({ lossless: true })
    .toBuffer();
  const { data } = await levelStreamer(gpu)(`${gpu.serve({ 'a.avif': image })}/a.avif`, "{ alphaMode: 'blend' }", [0]);
  expect(Array.from({ length: 256 }, (_, x) => data[4 * x + 3])).toEqual([...Array(256).keys()]);
  expect([...data.subarray(4 * 128, 4 * 128 + 3)]).toEqual([200, 120, 40].map((value) => expect.closeTo(value, -0.5)));
});
