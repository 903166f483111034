import { expect, test } from 'vitest';
import { readUrl, writeUrl } from '../../src/demo/settings.ts';

test('a shared link keeps a camera at map coordinates to the millimetre', () => {
  const camera = { position: [500_000.312, 1.7, -5_400_000.234], target: [500_000.9, 1.7, -5_400_001.5], fovY: 60 };
  expect(readUrl(writeUrl(readUrl('').settings, camera)).camera).toEqual(camera);
});
