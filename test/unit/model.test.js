import fc from 'fast-check';
import { expect, test } from 'vitest';
import { gatherStatistics } from '../../src/inspect/statistics.ts';
import { MIB } from '../../src/model/bytes.ts';
import { RecoverableError } from '../../src/model/source.ts';
import { check } from '../support/property.js';
import { Simulation } from '../support/simulation.js';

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
const looks = fc.record({ lod, estimate: lod, pixels: fc.integer({ min: 1, max: 500_000 }) });
const shape = fc.record({
  width: pick(4, 299, 1000, 1024, 2048),
  height: pick(4, 512, 1000, 1024),
  format: pick('rgba8unorm', 'bc7-rgba-unorm'),
  hold: fc.boolean(),
});

/** Each action takes the simulation, one of its textures if it has any, and the generated value. */
const ACTIONS = {
  add: [
    fc.tuple(shape, looks, textureSettings),
    (simulation, _texture, [size, seen, settings]) => simulation.add({ ...size, ...seen, settings }),
  ],
  remove: [pick(0), (simulation, texture) => texture && simulation.remove(texture)],
  look: [looks, (simulation, texture, seen) => texture && simulation.look([[texture, seen]])],
  finish: [pick(0), (_simulation, texture) => texture?.loads.at(-1)?.finish?.()],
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
  place: [
    pick(0.5, 5),
    ({ loop }, _texture, seconds) => loop.controls.addPlace({ position: [0, 0, 0] }, loop.now, seconds),
  ],
  faults: [
    fc.record({ failAllocations: fc.boolean(), readbacksStall: fc.boolean() }),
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
const step = fc.oneof(
  ...Object.entries(ACTIONS).map(([name, [value]]) => ({
    weight: { add: 4, look: 3, finish: 3, configure: 3 }[name] ?? 1,
    arbitrary: fc.tuple(pick(name), fc.nat(9), value, fc.nat(8), pick(0, 1 / 60, 0.5)),
  })),
);

test('under any sequence of controls, loads, failures and removals: the budget holds, nothing leaks, and a still scene rests', async () => {
  const property = fc.asyncProperty(fc.array(step, { minLength: 10, maxLength: 70, size: 'max' }), async (steps) => {
    const simulation = new Simulation({ budgetBytes: 9 * MIB });
    const { loop } = simulation;
    let ceiling = 9 * MIB;
    const frame = (seconds) => {
      const budget = Math.max(0, loop.settings.budgetBytes - loop.settings.reserveBytes);
      simulation.peak = simulation.bytes;
      simulation.frame(seconds);
      // The frame in which the budget drops starts above it, but never goes above the old one.
      if (simulation.peak > Math.max(ceiling, budget) || simulation.bytes > budget)
        throw new Error(`${simulation.peak} bytes in a budget of ${budget}`);
      if (loop.resizer.usedBytes !== simulation.bytes) throw new Error('the pool has lost count');
      ceiling = budget;
      if (loop.settings.frozen || loop.views.motion !== 'none') return;
      const merge = () => loop.merge.run(loop.registry.texturesById, loop.mergeInputs);
      // The first takes in the textures that opened late in the frame.
      merge();
      loop.merge.revisitAll();
      if (merge()) throw new Error('the merge has skipped a change');
    };
    for (const [name, index, value, frames, seconds] of steps) {
      ACTIONS[name][1](simulation, simulation.textures[index % simulation.textures.length], value);
      await Promise.resolve();
      for (let count = 0; count < frames; count++) frame(seconds);
    }

    Object.assign(simulation, { failAllocations: false, readbacksStall: false });
    simulation.view.cut = false;
    for (const texture of simulation.textures) {
      texture.hold = false;
      texture.loads.at(-1)?.finish?.();
    }
    await Promise.resolve();
    // Long enough for every timer and retry.
    for (let count = 0; count < 400; count++) frame(1);
    const { allocations } = simulation;
    for (let count = 0; count < 150; count++) frame(1 / 60);
    const stats = gatherStatistics(loop, {});
    expect([simulation.allocations, loop.agenda.hasWork, stats.poolBytes, stats.residentBytes]).toEqual([
      allocations,
      false,
      simulation.bytes,
      simulation.bytes,
    ]);

    const isLeftBehind = ({ state }) =>
      !state.blocked && (state.resident !== state.kept || state.shown !== state.resident);
    expect(simulation.textures.filter(isLeftBehind).map(({ state }) => state.name)).toEqual([]);

    for (const texture of [...simulation.textures]) simulation.remove(texture);
    expect([simulation.bytes, simulation.live.size, loop.loader.counts.inFlight, loop.resizer.counts.inFlight]).toEqual(
      [0, 0, 0, 0],
    );
  });
  await check(property, 400);
});
