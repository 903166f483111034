import fc from 'fast-check';
import { expect, test } from 'vitest';
import { imageLevelsOf, levelFilesOf } from '../../src/gltf/image-levels.ts';
import { check } from '../support/property.js';

/** As docs/image-levels.md has it. */
function sceneWith(change) {
  const extension = {
    version: 1,
    width: 256,
    height: 200,
    levels: [
      { uri: 'a-1.avif', byteLength: 400 },
      { bufferView: 0, byteOffset: 100, byteLength: 300 },
    ],
    detail: { mean: [1, 2], worst: [3, 4] },
  };
  change(extension);
  const image = { uri: 'a.avif', extensions: { MIPSTREAM_image_levels: extension } };
  return [{ images: [image], bufferViews: [{ buffer: 0, byteLength: 400 }] }, image];
}

const notNumbers = fc.oneof(fc.string(), fc.boolean(), fc.constantFrom(null, [], {}, [1]));
const notWhole = fc.oneof(notNumbers, fc.integer({ max: -1 }), fc.constantFrom(0.5, 1e300, Number.NaN));
const orMissing = (values) => fc.oneof(values, fc.constant(undefined));
/** For each field, values that it cannot have. */
const DAMAGES = {
  version: orMissing(notWhole),
  width: orMissing(fc.oneof(notWhole, fc.constantFrom(0, 2 ** 20))),
  height: orMissing(fc.oneof(notWhole, fc.constantFrom(0, 2 ** 20))),
  levels: orMissing(fc.oneof(fc.string(), fc.integer(), fc.constantFrom(null, {}))),
  'levels.0': orMissing(notWhole),
  'levels.0.uri': orMissing(fc.oneof(fc.integer(), fc.constantFrom('', null, {}))),
  'levels.0.byteLength': orMissing(fc.oneof(notWhole, fc.constant(0))),
  'levels.1.bufferView': orMissing(fc.oneof(notWhole, fc.integer({ min: 1 }))),
  'levels.1.byteOffset': fc.oneof(notWhole, fc.integer({ min: 401 })),
  'levels.1.byteLength': orMissing(fc.oneof(notWhole, fc.integer({ min: 301 }))),
  detail: notWhole,
  'detail.mean': orMissing(fc.oneof(notWhole, fc.constant([1, -1]))),
  'detail.worst': orMissing(fc.oneof(notWhole, fc.constant([1, 'x']))),
};

test('an extension that is in order is read, and one of a later version is passed over', () => {
  expect(imageLevelsOf(...sceneWith(() => {}))).toMatchObject({ width: 256, levels: { length: 2 } });
  expect(
    imageLevelsOf(...sceneWith((extension) => Object.assign(extension, { version: 2, levels: 7 }))),
  ).toBeUndefined();
});

test.each(Object.keys(DAMAGES))('any damage to %s is named, and no file is opened', (field) => {
  const path = field.split('.');
  check(
    fc.property(DAMAGES[field], (value) => {
      const scene = sceneWith((extension) => {
        path.slice(0, -1).reduce((holder, key) => holder[key], extension)[path.at(-1)] = value;
      });
      const { damage, files } = levelFilesOf(...scene, () => expect.unreachable());
      expect(files).toEqual([]);
      for (const key of path) expect(damage).toContain(key);
    }),
    60,
  );
});

test('20,000 surplus levels are refused before one of them is read', () => {
  const untouchable = new Proxy({}, { get: () => expect.unreachable() });
  const scene = sceneWith(({ levels }) => levels.push(...Array(20_000).fill(untouchable)));
  expect(imageLevelsOf(...scene)).toMatch(/levels is not a list of at most 8/);
});
