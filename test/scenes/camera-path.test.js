import { expect, test } from 'vitest';
import { cameraAt, durationOf, pathFromJson } from '../../scenes/camera-path.ts';
import { BUILT_IN_SCENES } from '../../scenes/index.ts';

const key = (time, x, extra) => ({ time, position: [x, 0, 0], target: [x, 0, -1], fovY: 60, ...extra });

test('a path passes through its keys, travels evenly between even ones, and jumps at a cut', () => {
  const path = [key(0, 0), key(1, 2), key(2, 4), key(3, 100, { cut: true })];
  expect([0, 0.5, 1, 1.75, 2.9, 3, 9].map((time) => cameraAt(path, time).position[0])).toEqual([
    0, 1, 2, 3.5, 4, 100, 100,
  ]);
});

test.each([
  [[], /not a camera path/],
  [{ version: '1', keys: [key(0, 0)] }, /version is "1", but must be the number 1, with no quotes/],
  [{ keys: [key(0, 0)] }, /version is missing/],
  [{ version: 2, keys: [key(0, 0)] }, /version is 2/],
  [{ version: 1, keys: [key(1, 0), key(0, 0)] }, /key 2: its time/],
  [{ version: 1, keys: [key(0, 0, { fovY: '60°' })] }, /key 1: .*fovY/],
])('a bad path is refused with its cause (%#)', (json, message) => {
  expect(() => pathFromJson(json)).toThrow(message);
});

test('the tour of the gallery, and each teleport, stays where a visitor can stand', async () => {
  const { tour, destinations, isWalkable } = await BUILT_IN_SCENES.gallery();
  const stops = Array.from({ length: 10 * durationOf(tour) }, (_, tenth) => cameraAt(tour, tenth / 10));
  expect([...stops, ...destinations].map(({ position }) => position).filter(([x, , z]) => !isWalkable(x, z))).toEqual(
    [],
  );
  expect(isWalkable(0, -5)).toBe(false);
});
