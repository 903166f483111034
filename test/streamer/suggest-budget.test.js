import { expect, test, vi } from 'vitest';
import { MIB } from '../../src/model/bytes.ts';
import { suggestBudget } from '../../src/streamer/suggest-budget.ts';

test.each([
  ['a laptop', [1920, 1080], { deviceMemory: 8 }, 254],
  ['a 4K display, which the memory limits', [3840, 2160], { deviceMemory: 8 }, 512],
  ['a small canvas', [300, 150], { deviceMemory: 8 }, 32],
  ['a phone that tells its memory', [1080, 2400], { deviceMemory: 4, maxTouchPoints: 5 }, 256],
  ['one that does not', [1170, 2532], { maxTouchPoints: 5 }, 128],
  ['a desktop that does not', [5120, 2880], { maxTouchPoints: 0 }, 512],
  ['a device with too little for the least budget', [640, 480], { deviceMemory: 0.25 }, 16],
  ['no browser', [1280, 720], undefined, 113],
])('for %s', (_, [width, height], navigator, mib) => {
  vi.stubGlobal('navigator', navigator);
  expect(suggestBudget({ width, height }) / MIB).toBe(mib);
});

test('anything but a canvas is refused', () => {
  expect(() => suggestBudget({ domElement: {} })).toThrow(/takes a canvas/);
});
