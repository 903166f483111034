import fc from 'fast-check';
import { expect, test } from 'vitest';
import { gatherStatistics } from '../../src/inspect/statistics.ts';
import { addTileStatistics } from '../../src/inspect/tile-reports.ts';
import { MIB } from '../../src/model/bytes.ts';
import { ACTIONS, step, tileStep } from '../support/policy-actions.js';
import { check, SEED } from '../support/property.js';
import { TileSimulation } from '../support/tile-simulation.js';

/** `npm run soak:policy` makes it a million. */
const UPDATES = Number(process.env.MIPSTREAM_UPDATES ?? 50_000);

/** A simulation whose every frame throws if it has passed the budget. */
class CheckedSimulation extends TileSimulation {
  #ceiling = 9 * MIB;

  constructor() {
    super({ budgetBytes: 9 * MIB }, 128);
  }

  frame(seconds) {
    const { loop } = this;
    const budget = Math.max(0, loop.settings.budgetBytes - loop.settings.reserveBytes);
    this.peak = this.bytes;
    super.frame(seconds);
    // The frame in which the budget drops starts above it, but never goes above the old one.
    if (this.peak > Math.max(this.#ceiling, budget) || this.bytes > budget)
      throw new Error(`${this.peak} bytes in a budget of ${budget}`);
    if (loop.resizer.usedBytes + loop.resizer.movingBytes !== this.bytes) throw new Error('the pool has lost count');
    this.#ceiling = budget;
  }

  async take([name, index, value]) {
    ACTIONS[name][1](this, this.textures[index % this.textures.length], value);
    await Promise.resolve();
  }
}

/** The merge visits only the textures that it has news of. To visit them all must change nothing. */
function checkMerge({ settings, views, merge, registry, mergeInputs }) {
  if (settings.frozen || views.motion !== 'none') return;
  // The first takes in the textures that opened late in the frame.
  merge.run(registry.texturesById, mergeInputs);
  merge.revisitAll();
  if (merge.run(registry.texturesById, mergeInputs)) throw new Error('the merge has skipped a change');
}

async function expectRestAndNoLeak(simulation) {
  const { loop } = simulation;
  Object.assign(simulation, { failAllocations: false, readbacksStall: false });
  simulation.view.cut = false;
  for (const texture of simulation.textures) {
    texture.hold = texture.holdsTiles = false;
    texture.loads.at(-1)?.finish?.();
  }
  for (const load of simulation.tileLoads) load.finish?.();
  await Promise.resolve();
  // Long enough for every timer and retry.
  simulation.run(400, 1);
  const { allocations } = simulation;
  simulation.run(150);
  const stats = gatherStatistics(loop, { scratchBytes: 0 });
  addTileStatistics(stats, simulation.policy, 0);
  expect({ ...stats, allocations: simulation.allocations, isSettled: loop.isSettled }).toMatchObject({
    allocations,
    isSettled: true,
    poolBytes: simulation.bytes,
    residentBytes: simulation.bytes,
  });

  const isLeftBehind = ({ state }) =>
    !state.blocked && (state.resident !== state.kept || state.shown !== state.resident);
  expect(simulation.textures.filter(isLeftBehind).map(({ state }) => state.name)).toEqual([]);
  const unshown = simulation.policy.textures.flatMap((each) => each.where(({ rank, fade }) => rank < 1e9 && fade > 0));
  expect(unshown.length).toBe(0);
  expect(loop.views.list.length).toBe(simulation.views?.length ?? 1);

  for (const texture of [...simulation.textures]) simulation.remove(texture);
  expect({
    bytes: simulation.bytes,
    allocations: simulation.live.size,
    loads: loop.loader.inFlight.size + simulation.policy.loader.underWay.size,
    resizes: loop.resizer.underWay.size,
  }).toEqual({ bytes: 0, allocations: 0, loads: 0, resizes: 0 });
}

test('under any sequence of controls, loads, failures and removals: the budget holds, nothing leaks, and a still scene rests', async () => {
  const property = fc.asyncProperty(fc.array(step, { minLength: 10, maxLength: 70, size: 'max' }), async (steps) => {
    const simulation = new CheckedSimulation();
    for (const action of steps) {
      const [, , , frames, seconds] = action;
      await simulation.take(action);
      for (let count = 0; count < frames; count++) {
        simulation.frame(seconds);
        checkMerge(simulation.loop);
      }
    }
    await expectRestAndNoLeak(simulation);
  });
  await check(property, 400);
});

test(`so it does through ${UPDATES} updates of one streamer, with every fault`, async () => {
  const simulation = new CheckedSimulation();
  const actions = fc.sample(step, { seed: SEED, numRuns: 5003 });
  for (let at = 0; simulation.frames < UPDATES; at++) {
    const action = actions[at % actions.length];
    const [, index, , frames, seconds] = action;
    // Textures come and go, and the oldest make way.
    if (simulation.textures.length > 12) simulation.remove(simulation.textures[index % 3]);
    await simulation.take(action);
    simulation.run(frames ** 2, seconds);
    simulation.slices.length = simulation.notices.length = 0;
    simulation.tileLoads = simulation.tileLoads.filter(({ finish, signal }) => finish && !signal.aborted).slice(-64);
  }
  const { loader, resizer } = simulation.loop;
  for (const count of [
    loader.counts.failed,
    loader.counts.cancelled,
    resizer.counts.failed,
    resizer.counts.panics,
    simulation.learnedLevels,
  ])
    expect(count).toBeGreaterThan(UPDATES / 20_000);
  await expectRestAndNoLeak(simulation);
});

test('so it does where most textures are in tiles, and every granted tile shows in the end', async () => {
  let tileWrites = 0;
  const property = fc.asyncProperty(
    fc.array(tileStep, { minLength: 20, maxLength: 50, size: 'max' }),
    async (steps) => {
      const simulation = new CheckedSimulation();
      for (const action of steps) {
        const [, , , frames, seconds] = action;
        await simulation.take(action);
        simulation.run(2 * frames, seconds);
      }
      tileWrites += simulation.tileWrites;
      await expectRestAndNoLeak(simulation);
    },
  );
  await check(property, UPDATES / 500);
  expect(tileWrites).toBeGreaterThan(UPDATES / 10);
});
