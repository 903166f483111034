// All that a host, a source or a device can do to the policy, as generated steps.
import fc from 'fast-check';
import { MIB } from '../../src/model/bytes.ts';
import { RecoverableError } from '../../src/model/source.ts';

const pick = fc.constantFrom;
const lod = fc.option(
  fc.integer({ min: -20, max: 60 }).map((tenths) => tenths / 10),
  { nil: undefined },
);
const some = (fields) => fc.record(fields, { requiredKeys: [] });
const groups = pick('world', 'skybox', 'ui', 'lightmap', 'shadowmap', 'character');
const textureSettings = some({
  group: groups,
  lodBias: pick(-1, 0, 2),
  boost: pick(0.5, 1, 4),
  cinematicLevels: pick(0, 1, 9),
});
const window = fc.tuple(fc.nat(2000), fc.nat(1000), pick(10, 300, 900), pick(10, 500));
const looks = fc.record({
  window,
  lod,
  estimate: lod,
  pixels: fc.integer({ min: 1, max: 500_000 }),
  faint: pick(0, 0.5, 1),
});
const shape = fc.record({
  width: pick(4, 299, 1000, 1024, 2048, 2049, 4096),
  height: pick(4, 512, 1000, 1024),
  format: pick('rgba8unorm', 'bc7-rgba-unorm'),
  hold: fc.boolean(),
  isTileable: fc.boolean(),
  holdsTiles: pick(false, false, true),
  opensWhole: fc.boolean(),
  detail: fc.oneof(
    fc.array(pick(0, 0.5, 8, 60), { minLength: 12, maxLength: 12 }).map((mean) => ({ mean, worst: mean })),
    pick('learn', undefined),
  ),
  measured: pick(0, 8),
  strength: pick(0, 1, 3),
});

/** Each action takes the simulation, one of its textures if it has any, and the generated value. */
export const ACTIONS = {
  add: [
    fc.tuple(shape, looks, textureSettings),
    (simulation, _texture, [size, seen, settings]) => simulation.add({ ...size, ...seen, settings }),
  ],
  remove: [pick(0), (simulation, texture) => texture && simulation.remove(texture)],
  look: [looks, (simulation, texture, seen) => texture && simulation.look([[texture, seen]])],
  finish: [pick(0), (_simulation, texture) => texture?.loads.at(-1)?.finish?.()],
  finishTiles: [
    pick(1, 64),
    ({ tileLoads }, _texture, count) => {
      for (const load of tileLoads.slice(-count)) load.finish?.();
    },
  ],
  failTiles: [
    pick(undefined, 'retry', 'reopen'),
    (_simulation, texture, remedy) => {
      let left = 3;
      if (texture)
        texture.tileError = () => left-- > 0 && (remedy ? new RecoverableError('no', remedy) : new Error('no'));
    },
  ],
  fail: [
    pick(undefined, 'retry', 'reopen'),
    (_simulation, texture, remedy) =>
      texture?.loads.at(-1)?.fail?.(remedy ? new RecoverableError('no', remedy) : new Error('no')),
  ],
  force: [
    pick(0, 1, Number.POSITIVE_INFINITY),
    ({ loop }, texture, seconds) => texture && loop.force(texture.state, seconds),
  ],
  draw: [pick(0), ({ loop }, texture) => texture && loop.markDrawn(texture.state)],
  texture: [textureSettings, ({ loop }, texture, changes) => texture && loop.configureTexture(texture.state, changes)],
  group: [
    fc.tuple(
      groups,
      some({
        finestLevel: fc.nat(6),
        coarsestLevel: fc.nat(6),
        priority: pick(0.1, 8),
        forced: fc.boolean(),
        boost: pick(0.5, 2),
      }),
    ),
    ({ loop }, _texture, [name, changes]) => loop.configureGroup(name, changes),
  ],
  view: [
    some({ cut: fc.boolean(), boost: pick(1, 4), otherViews: pick([], [{ position: [1, 0, 0] }]) }),
    ({ view }, _texture, changes) => Object.assign(view, changes),
  ],
  views: [
    fc.subarray(['main', 'left', 'mirror']),
    (simulation, _texture, ids) => {
      simulation.views =
        ids.length > 0
          ? ids.map((id) => ({ ...simulation.view, cut: false, id, feedback: id !== 'mirror' }))
          : undefined;
    },
  ],
  place: [
    pick(0.5, 5),
    ({ loop }, _texture, seconds) => loop.controls.addPlace({ position: [0, 0, 0] }, loop.now, seconds),
  ],
  faults: [
    fc.record({
      failAllocations: fc.boolean(),
      readbacksStall: fc.boolean(),
      readbackSeconds: pick(0, 0.1),
      isSliced: fc.boolean(),
    }),
    (simulation, _texture, faults) => Object.assign(simulation, faults),
  ],
  loseDevice: [pick(0), ({ loop }) => loop.startOver()],
  configure: [
    some({
      budgetBytes: pick(0, 20_000, MIB, 4 * MIB, 9 * MIB, 40 * MIB),
      reserveBytes: pick(0, MIB),
      marginBytes: pick(0, 2 * MIB),
      mode: pick('hybrid', 'feedback', 'distance'),
      feedback: fc.boolean(),
      fadeRate: pick(0, 4),
      tolerance: pick(0, 1, 8),
      fitBy: pick('error', 'pixels'),
      minResidentLevels: pick(1, 9),
      maxResidentLevels: pick(3, 16, 16),
      cinematic: fc.boolean(),
      forceLevel: pick('off', 'off', 0, 7),
      frozen: pick(false, false, true),
      maxLoadsInFlight: pick(1, 16),
      uploadBytesPerFrame: pick(MIB, 8 * MIB),
    }),
    (simulation, _texture, changes) => simulation.configure(changes),
  ],
};
const stepOf = (name, value, weight = 1) => ({
  weight,
  arbitrary: fc.tuple(pick(name), fc.nat(9), value, fc.nat(8), pick(0, 1 / 60, 0.5)),
});
export const step = fc.oneof(
  ...Object.entries(ACTIONS).map(([name, [value]]) =>
    stepOf(name, value, { add: 4, look: 3, finish: 3, configure: 3 }[name]),
  ),
);

const closeLooks = fc.record({
  window: fc.tuple(fc.nat(2000), fc.nat(1000), pick(10, 900, 1280), pick(10, 500, 720)),
  lod: pick(-1, 0, 0, 0.9, 1.5, 3, undefined),
  pixels: pick(300, 400_000),
});
const largeShape = fc.record({
  width: pick(2049, 4096, 65536),
  height: pick(300, 4096),
  format: pick('rgba8unorm', 'bc7-rgba-unorm'),
  hold: pick(false, false, true),
  holdsTiles: pick(false, false, true),
  isTileable: pick(true, true, false),
});
/** Most of the other steps end a texture's tiles for long. */
export const tileStep = fc.oneof(
  stepOf('add', fc.tuple(largeShape, closeLooks, pick({})), 3),
  stepOf('look', closeLooks, 6),
  stepOf(
    'configure',
    some({
      budgetBytes: pick(20_000, MIB, 4 * MIB, 9 * MIB, 40 * MIB, 120 * MIB),
      fadeRate: pick(0, 4),
      frozen: pick(false, false, false, true),
    }),
    3,
  ),
  stepOf('faults', fc.record({ failAllocations: pick(false, false, true), readbacksStall: pick(false, false, true) })),
  stepOf('force', pick(0.5)),
  ...['remove', 'finish', 'finishTiles', 'failTiles', 'views', 'loseDevice'].map((name) =>
    stepOf(name, ACTIONS[name][0]),
  ),
);
