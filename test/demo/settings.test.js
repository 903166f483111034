import { expect, test } from 'vitest';
import { readUrl, writeUrl } from '../../src/demo/settings.ts';

test('a shared link keeps a camera at map coordinates to the millimetre', () => {
  const camera = { position: [500_000.312, 1.7, -5_400_000.234], target: [500_000.9, 1.7, -5_400_001.5], fovY: 60 };
  expect(readUrl(writeUrl(readUrl('').settings, camera)).camera).toEqual(camera);
});

test("a link keeps the right side's own settings, even those that are the defaults", () => {
  const { settings, problems } = readUrl(
    'mode=distance&compare=settings&right.mode=hybrid&right.tiles=1&right.view=fade',
  );
  expect([settings.mode, settings.right]).toEqual(['distance', { mode: 'hybrid', tiles: true }]);
  expect(problems).toEqual([expect.stringMatching(/right\.view=fade is ignored/)]);
  expect(readUrl(writeUrl(settings, { position: [0, 0, 1], target: [0, 0, 0], fovY: 60 })).settings).toEqual(settings);
  expect(readUrl('').settings.right).toEqual({});
});
