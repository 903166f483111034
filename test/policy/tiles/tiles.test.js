// Tile counts are from paper: 1280×720 texels from a corner touch 10×6 tiles, then 5×3, 3×2, 2×1 and 1.
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { diagnose } from '../../../src/inspect/diagnostics.ts';
import { gatherStatistics } from '../../../src/inspect/statistics.ts';
import { addTileStatistics } from '../../../src/inspect/tile-reports.ts';
import { MIB } from '../../../src/model/bytes.ts';
import { RecoverableError } from '../../../src/model/source.ts';
import { foldTexel, indexOf, keyOf, placeOf } from '../../../src/model/tiles.ts';
import { check } from '../../support/property.js';
import { bytesFrom, Simulation } from '../../support/simulation.js';
import { TILE_BYTES, TileSimulation } from '../../support/tile-simulation.js';

function closeUp(budgetMib, fields, settings) {
  const simulation = new TileSimulation({ budgetBytes: budgetMib * MIB, ...settings });
  const texture = simulation.add({ lod: 0, ...fields });
  return { simulation, texture, shown: () => simulation.shownTiles(texture) };
}
const countByLevel = (names) =>
  Object.fromEntries(names.map(([level]) => [level, names.filter((name) => name[0] === level).length]));
const panTo = (simulation, texture, x, y = 0) => simulation.look([[texture, { window: [x, y, 1280, 720] }]]);

test('a key gives its texture and its tile back, and is never 0', () => {
  const places = fc
    .nat(11)
    .chain((level) =>
      fc.record({ level: fc.constant(level), column: fc.nat((4096 >> level) - 1), row: fc.nat((4096 >> level) - 1) }),
    );
  const property = fc.property(fc.nat(127), places, (index, place) => {
    const key = keyOf(index, place);
    expect([key > 0, indexOf(key), placeOf(key)]).toEqual([true, index, { ...place }]);
  });
  check(property, 500);
});

test('texels beyond an edge are clamped, mirrored or repeated', () => {
  const fold = (wrap) => [-2, -1, 0, 4, 5, 6].map((at) => foldTexel(at, 5, wrap));
  expect([0, 1, 2].map(fold)).toEqual([
    [0, 0, 0, 4, 4, 4],
    [1, 0, 0, 4, 4, 3],
    [3, 4, 0, 4, 0, 1],
  ]);
});

test('a close-up that does not fit holds its tiles and their ancestors, above a coarse whole level', () => {
  const { simulation, texture, shown } = closeUp(32);
  simulation.settle();
  expect(countByLevel(shown())).toEqual({ 0: 60, 1: 15, 2: 6, 3: 2 });
  expect(texture.state.resident).toBe(4);
  expect(Math.min(...texture.loads.map(({ first }) => first))).toBe(4);
  expect(simulation.peak).toBeLessThanOrEqual(32 * MIB);
  expect(diagnose(simulation.loop, []).blurred).toEqual([]);
});

test('whole levels stay the rule: while they fit, for a small level, and for a source with no regions', () => {
  for (const [budget, fields] of [
    [512, {}],
    [1, { lod: 4 }],
    [32, { isTileable: false }],
  ]) {
    const { simulation, texture } = closeUp(budget, fields);
    simulation.settle();
    expect([texture.state.tiles, simulation.tileLoads.length]).toEqual([undefined, 0]);
  }
});

test('an image larger than the device gets tiles in any budget, and as many as a small one', () => {
  const { simulation, texture, shown } = closeUp(4096, { size: 65536 });
  simulation.settle();
  expect([texture.state.resident, countByLevel(shown())]).toEqual([3, { 0: 60, 1: 15, 2: 6 }]);
});

test('once the level fits it is whole again, and its tiles go only when that shows', () => {
  const { simulation, texture, shown } = closeUp(32);
  simulation.settle();
  simulation.configure({ budgetBytes: 512 * MIB });
  for (let frame = 0; frame < 600 && texture.state.shown > 0; frame++) {
    expect(countByLevel(shown())[0]).toBe(60);
    simulation.frame();
  }
  simulation.settle();
  expect([texture.state.tiles, simulation.bytes]).toEqual([undefined, bytesFrom(8192, 0)]);
});

test('tiles and whole levels are granted by the same worth per byte', () => {
  const isSharpBeside = (pixels) => {
    const { simulation } = closeUp(8);
    const other = simulation.add({ size: 512, lod: 0, pixels, isTileable: false });
    simulation.settle();
    return other.state.granted === 0;
  };
  // A tile sharpens 16,384 pixels with 81 KiB. Level 0 of the other is 1 MiB, so it is as good with about 200,000.
  expect([isSharpBeside(20_000), isSharpBeside(900_000)]).toEqual([false, true]);
});

test('the budget that the statistics ask for is enough, and a fifth less is not', () => {
  const { simulation, texture } = closeUp(4);
  simulation.settle();
  const statistics = gatherStatistics(simulation.loop, { scratchBytes: 0 });
  addTileStatistics(statistics, simulation.policy, 0);
  const lacksTiles = (share) => {
    simulation.configure({ budgetBytes: share * statistics.budgetNeededBytes });
    simulation.settle();
    return texture.state.tiles.granted < texture.state.tiles.wanted;
  };
  expect([lacksTiles(0.8), lacksTiles(1)]).toEqual([true, false]);
  expect(statistics.budgetNeededBytes).toBeLessThan(1.4 * 84 * TILE_BYTES);
});

test('the least recently used tiles go first', () => {
  const { simulation, texture, shown } = closeUp(20);
  for (const x of [0, 2048, 0, 4096, 6144]) {
    panTo(simulation, texture, x);
    simulation.settle();
  }
  const finest = (column) => shown().filter((name) => new RegExp(`^0/${column}/`).test(name)).length;
  // There is room for between two and three views.
  expect([16, 32, 48].map(finest)).toEqual([0, 6, 6]);
  expect(shown().filter((name) => /^0\/\d\//.test(name)).length).toBeGreaterThan(0);
});

test.each([15, 240])('a tile fades in from its parent, at the set rate, at %i frames a second', (rate) => {
  const { simulation, texture } = closeUp(32, {}, { fadeRate: 2 });
  /** The level that the first pixel shows. */
  const levelShown = () =>
    Math.min(
      4,
      ...(texture.state.tiles?.where(({ column, row, fade }) => column + row === 0 && fade < 1) ?? []).map(
        ({ level, fade }) => level + fade,
      ),
    );
  const levels = [];
  for (let frame = 0; frame < 5 * rate; frame++) {
    simulation.frame(1 / rate);
    levels.push(levelShown());
  }
  const steps = levels.slice(1).map((level, at) => levels[at] - level);
  expect([Math.min(...steps), Math.max(...steps), levels.at(-1)]).toEqual([0, expect.closeTo(2 / rate, 5), 0]);
});

test('loads are cancelled once the view has moved on', () => {
  const { simulation, texture } = closeUp(32, { holdsTiles: true });
  simulation.run(60);
  const first = simulation.tileLoads.filter(({ level }) => level === 0);
  panTo(simulation, texture, 6000, 6000);
  simulation.run(60);
  expect(first.length).toBeGreaterThan(20);
  expect(first.filter(({ signal }) => !signal.aborted)).toEqual([]);
});

test.each([32, 5])('a shaking camera moves nothing, in %i MiB', (budget) => {
  const { simulation, texture } = closeUp(budget);
  const shake = (frames) => {
    for (let frame = 0; frame < frames; frame++) {
      panTo(simulation, texture, 1024 + 5 * Math.sin(frame), 1024 + 5 * Math.cos(0.7 * frame));
      simulation.frame();
    }
    return [simulation.tileWrites, simulation.allocations];
  };
  const before = shake(300);
  expect(before[0]).toBeGreaterThan(30);
  expect(shake(600)).toEqual(before);
});

test('a cache with no room for a copy changes size by way of its coarser tiles, which keep showing', () => {
  const { simulation, texture, shown } = closeUp(12);
  simulation.settle();
  simulation.add({ size: 512, lod: 0, pixels: 900_000, isTileable: false });
  simulation.add({ size: 512, lod: 0, pixels: 900_000, isTileable: false });
  let fewest = 83;
  for (let frame = 0; frame < 300; frame++) {
    simulation.frame();
    fewest = Math.min(fewest, shown().length);
    expect(countByLevel(shown())[3]).toBe(2);
  }
  // It had no room to keep them all, and its margin holds an eighth.
  expect([fewest < 83, fewest >= 83 / 8]).toEqual([true, true]);
  expect([simulation.levels(), texture.state.tiles.granted]).toEqual([[4, 0, 0], 83]);
  expect(simulation.peak).toBeLessThanOrEqual(12 * MIB);
});

test('a tile that fails is told of once, loses no other, and is asked for again', () => {
  let isDown = true;
  const tileError = ({ level, column }) =>
    isDown && level === 1 && column === 0 && new RecoverableError('503', 'retry');
  const { simulation, shown } = closeUp(32, { tileError, name: 'scan' });
  simulation.settle();
  expect(countByLevel(shown())).toEqual({ 0: 60, 1: 12, 2: 6, 3: 2 });
  expect(simulation.notices).toEqual(['scan: a tile of level 1 did not load: 503']);
  isDown = false;
  simulation.run(20, 1);
  simulation.settle();
  expect(countByLevel(shown())[1]).toBe(15);
});

test('a texture whose shaders report no tiles goes back to whole levels, and says so', () => {
  const { simulation, texture } = closeUp(32, { reportsTiles: false, name: 'scan' });
  simulation.settle();
  expect([texture.state.tiles, texture.state.resident]).toEqual([undefined, 2]);
  expect(simulation.notices).toEqual([
    'scan streams by whole levels, as will any like it, since no shader reports its tiles.',
  ]);
});

test('the ceilings on detail hold for tiles too', () => {
  const { simulation, shown } = closeUp(32, { settings: { cinematicLevels: 1 } });
  simulation.settle();
  expect(countByLevel(shown())).toEqual({ 1: 15, 2: 6, 3: 2 });
});

test('without the option, the diagnosis of a large blurred texture suggests it', () => {
  const simulation = new Simulation({ budgetBytes: MIB });
  for (const size of [8192, 512])
    simulation.add({
      size,
      lod: 0,
      open: () => ({ width: size, height: size, format: 'rgba8unorm', readRegion() {} }),
    });
  simulation.settle();
  expect(diagnose(simulation.loop, []).blurred.map(({ suggestsTiles }) => suggestsTiles)).toEqual([true, undefined]);
});
