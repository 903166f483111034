import { describe, expect, test } from 'vitest';
import { diagnose } from '../../../src/inspect/diagnostics.ts';
import { gatherStatistics } from '../../../src/inspect/statistics.ts';
import { measureDetail } from '../../../src/sources/image/measure-detail.ts';
import { bytesFrom, Simulation } from '../../support/simulation.js';
import { chainOf } from '../../support/texture-files.js';

const TAIL_OF_1024 = 4;
/** Level 0 of one 1024² texture, the rest of another, and room to resize. */
const ROOM_FOR_ONE = bytesFrom(1024, 0) + 2 * bytesFrom(1024, 1) + 1000;

const even = (mean, worst = mean) => ({ mean: Array(8).fill(mean), worst: Array(8).fill(worst) });

function settled(settings, ...textures) {
  const simulation = new Simulation({ mode: 'feedback', fadeRate: 0, ...settings });
  for (const texture of textures) simulation.add({ lod: 0, ...texture });
  simulation.settle();
  return simulation;
}

describe('the detail of a level', () => {
  const detailOf = (texelAt, coarse, options = {}) =>
    measureDetail(
      chainOf(128, 128, (level, x, y) => (level === 0 ? texelAt(x, y) : coarse)),
      128,
      128,
      options,
    );
  const GREY = [100, 100, 100, 255];

  test('is its difference from the next, over all of it and in its worst region', () => {
    const checks = detailOf((x, y) => ((x + y) % 2 ? [110, 110, 110, 255] : [90, 90, 90, 255]), GREY);
    expect([checks.mean, checks.worst]).toEqual([
      [10, 0],
      [10, 0],
    ]);
    // One region of 64, off by 80 in one channel of three.
    const spot = detailOf((x, y) => (x < 16 && y < 16 ? [100, 180, 100, 255] : GREY), GREY);
    expect([spot.mean[0], spot.worst[0], spot.shares[1]]).toEqual([5.77, 46.2, 1]);
  });

  test("counts a cut-out's edge, and not the colour in its holes", () => {
    const [hole, cutOut] = [[0, 0, 0, 0], { alphaCutoff: 0.5, weightByAlpha: true }];
    expect(detailOf((x) => [x, 255, x, 0], hole, cutOut).mean[0]).toBe(0);
    expect(detailOf((x) => [0, 0, 0, x % 4 ? 0 : 255], hole, cutOut).mean[0]).toBeGreaterThan(20);
  });
});

describe('in a budget with room for one top level', () => {
  const levels = (first, second, settings) =>
    settled({ budgetBytes: ROOM_FOR_ONE, ...settings }, first, second).levels();
  const plainWall = { pixels: 90_000, detail: even(2) };
  const busyRug = { pixels: 10_000, detail: even(12) };

  test('detail beats coverage, unless the fit is by pixels', () => {
    expect(levels(plainWall, busyRug)).toEqual([1, 0]);
    expect(levels(plainWall, busyRug, { fitBy: 'pixels' })).toEqual([0, 1]);
  });

  test('of two levels that would hardly show, the one with far more pixels stays', () => {
    expect(levels({ pixels: 20_000, detail: even(0.1) }, { pixels: 50, detail: even(8) })).toEqual([0, 1]);
  });

  test('sources that give no detail are fitted by their pixels', () => {
    expect(levels({ pixels: 90_000 }, { pixels: 10_000 })).toEqual([0, 1]);
  });

  test('a colour beats a roughness map of five times the pixels', () => {
    const roughness = {
      pixels: 50_000,
      detail: even(8),
      kinds: ['roughness'],
      surface: { roughness: 1, metalness: 0 },
    };
    expect(levels(roughness, { pixels: 10_000, detail: even(8) })).toEqual([1, 0]);
  });

  test('a normal map yields to a colour on a matt surface, and not on a mirror', () => {
    const color = { detail: even(8) };
    const normal = (surface) => ({ ...color, kinds: ['normal'], surface });
    expect(levels(normal({ roughness: 1, metalness: 0 }), color)).toEqual([1, 0]);
    expect(levels(normal({ roughness: 0.1, metalness: 1 }), color)).toEqual([0, 1]);
  });

  test('pixels that barely blend a level in count for less than those that rest on it', () => {
    expect(levels({ detail: even(8), pixels: 30_000, faint: 0.9 }, { detail: even(8) })).toEqual([1, 0]);
  });

  test("a slot's strength counts as its square", () => {
    expect(levels({ detail: even(8), pixels: 40_000 }, { detail: even(8), strength: 3 })).toEqual([1, 0]);
  });

  test('a fine pattern that averages out is reached through its blank levels', () => {
    const mean = [60, 0, 0, 0];
    expect(levels({ detail: { mean, worst: mean } }, { detail: even(6) })[0]).toBe(0);
  });
});

test('levels load in the order of the error that they save', () => {
  const simulation = new Simulation({ mode: 'feedback', maxLoadsInFlight: 1 });
  const textures = [even(2), even(12)].map((detail) => simulation.add({ detail }));
  simulation.settle();
  simulation.look(textures.map((texture, at) => [texture, { lod: 0, pixels: [90_000, 10_000][at], hold: true }]));
  simulation.run(60);
  expect(textures.map(({ loads }) => loads.length)).toEqual([1, 2]);
});

describe('tolerance', () => {
  test('leaves out what would not be seen, never asks for it, and says so', () => {
    const simulation = settled({ tolerance: 1 }, { name: 'blank', detail: even(0) }, { detail: even(12) });
    expect(simulation.levels()).toEqual([TAIL_OF_1024, 0]);
    expect(simulation.textures[0].loads.map(({ first }) => first)).toEqual([TAIL_OF_1024]);
    expect(diagnose(simulation.loop).blurred).toMatchObject([{ name: 'blank', reason: 'tolerance', missingLevels: 4 }]);
    const { leftOutBytes } = gatherStatistics(simulation.loop, { scratchBytes: 0 });
    expect(leftOutBytes).toBe(bytesFrom(1024, 0) - bytesFrom(1024, TAIL_OF_1024));
  });

  test('keeps a texture whose detail is all in one region', () => {
    expect(settled({ tolerance: 1 }, { detail: even(0.2, 50) }, { detail: even(0.2) }).levels()).toEqual([0, 4]);
  });

  test('leaves alone what has no detail, what is forced, and everything at 0', () => {
    const simulation = settled({ tolerance: 1 }, {}, { detail: even(0) });
    simulation.loop.force(simulation.textures[1].state, Number.POSITIVE_INFINITY);
    simulation.settle();
    expect([...simulation.levels(), ...settled({}, { detail: even(0) }).levels()]).toEqual([0, 0, 0]);
  });

  test('takes effect while running, both ways, and more of it never holds more', () => {
    const simulation = settled({}, { detail: even(3) });
    const levels = [0, 1, 2, 3, 4, 8, 0].map((tolerance) => {
      simulation.configure({ tolerance });
      simulation.settle();
      return simulation.levels()[0];
    });
    expect([levels[0], levels[5], levels[6]]).toEqual([0, TAIL_OF_1024, 0]);
    expect(levels.slice(0, 6)).toEqual(levels.slice(0, 6).sort());
  });
});

test('whole files open in the order of their pixels on screen, and those out of sight last', async () => {
  const simulation = new Simulation({ mode: 'feedback', maxLoadsInFlight: 1 });
  const opened = [];
  const add = (name, pixels) =>
    simulation.add({
      name,
      opensWhole: true,
      pixels,
      lod: pixels && 0,
      open: () => new Promise((resolve) => opened.push({ name, resolve })),
    });
  for (const [name, pixels] of [['first'], ['hidden'], ['small', 100], ['large', 90_000], ['middle', 5000]])
    add(name, pixels);
  for (let at = 0; at < 5; at++) {
    simulation.run(60);
    opened[at].resolve({ width: 64, height: 64, format: 'rgba8unorm' });
    await Promise.resolve();
  }
  // The first is asked for before any feedback has come.
  expect(opened.map(({ name }) => name)).toEqual(['first', 'large', 'middle', 'small', 'hidden']);
});
