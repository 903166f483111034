// The policy counts seconds, so the display, the mouse and the speed of readbacks must make no difference.
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { check } from '../support/property.js';
import { Simulation } from '../support/simulation.js';

const machine = fc.record({
  displayHz: fc.oneof(fc.constantFrom(15, 30, 60, 120, 144, 240), fc.integer({ min: 15, max: 240 })),
  inputHz: fc.constantFrom(30, 60, 125, 1000),
  readbackSeconds: fc.constantFrom(0, 0.05, 0.1),
  /** Each frame in turn is shorter by this share. */
  unevenness: fc.array(fc.constantFrom(0, 0, 0.1, 0.3), { minLength: 1, maxLength: 7 }),
});

function startOn({ displayHz, inputHz, readbackSeconds, unevenness }, ...textures) {
  const simulation = Object.assign(new Simulation({}, 8), { readbackSeconds });
  const added = textures.map((texture) => simulation.add(texture));
  simulation.settle();
  /** Draws for `seconds`. `input` gets the time of the input's last report, and `watch` the true time. */
  const play = (seconds, input, watch) => {
    simulation.slices.length = 0;
    for (let time = 0; time < seconds; ) {
      const step = (1 - unevenness[simulation.frames % unevenness.length]) / displayHz;
      time += step;
      input?.(Math.floor(time * inputHz) / inputHz);
      simulation.frame(step);
      watch?.(time);
    }
  };
  return [simulation, play, ...added];
}

const sweepsIn = ({ slices }, exact) => slices.filter((slice) => slice.to === 1 && slice.exact === exact).length;

test('a steady turn is a turn, takes no exact sweep, and lets no wanted level flicker', () =>
  check(
    fc.property(machine, (given) => {
      const [simulation, play, hidden] = startOn(given, { estimate: 0.5 }, { lod: 1.5, estimate: 0.5 });
      const turn = (time) => {
        simulation.view.direction = [Math.sin(1.5 * time), 0, -Math.cos(1.5 * time)];
      };
      const states = new Set();
      play(3, turn, (time) => time > 0.6 && states.add(`${simulation.loop.views.motion} ${hidden.state.wanted}`));
      expect({ states: [...states], exactSweeps: sweepsIn(simulation, true) }).toEqual({
        states: ['turning 0'],
        exactSweeps: 0,
      });
      expect(sweepsIn(simulation, false) / 3).toSatisfy((rate) => rate >= 6.5 && rate <= 18);

      let settledAt;
      play(2, undefined, (time) => {
        if (simulation.loop.isSettled) settledAt ??= time;
      });
      expect(settledAt).toSatisfy((time) => time > 0.6 && time < 1.5);
      expect(simulation.levels('wanted')).toEqual([2, 1]);
    }),
    60,
  ));

test('a walk samples about ten times a second, in even slices, and leads by the same amount', () =>
  check(
    fc.property(machine, (given) => {
      const [simulation, play, wall] = startOn(given, { lod: 3.9, estimate: 3.9 });
      let crossedAt;
      const approach = (time) => {
        simulation.view.position = [0, 0, -time];
        wall.lod = wall.estimate = 3.9 - time;
      };
      play(2, approach, (time) => {
        if (wall.state.wanted <= 1) crossedAt ??= time;
      });
      // Level 1 is sampled from 1.9 s on, and takes a quarter of a second to fade in.
      expect(crossedAt).toSatisfy((time) => time > 1.1 && time < 1.7);
      expect(sweepsIn(simulation, false) / 2).toSatisfy((rate) => rate >= 6.5 && rate <= 12.5);
      const largest = Math.max(...simulation.slices.map(({ from, to }) => to - from));
      expect(largest).toBeLessThanOrEqual(Math.min(0.63, 12.6 / given.displayHz));
    }),
    60,
  ));

test('at rest it samples about four times a second, and notices an object within half a second', () =>
  check(
    fc.property(machine, fc.integer({ min: 0, max: 100 }), (given, phase) => {
      const [simulation, play, object] = startOn(given, { estimate: 3.5 });
      play(3.5 + phase / 100);
      expect(sweepsIn(simulation, false) / (3.5 + phase / 100)).toSatisfy((rate) => rate > 3 && rate < 5);
      expect(simulation.loop.isSettled).toBe(true);
      object.lod = 0.5;
      let noticedAt;
      play(0.6, undefined, (time) => {
        if (object.state.wanted === 0) noticedAt ??= time;
      });
      expect(noticedAt).toBeLessThanOrEqual(0.5 + 1 / given.displayHz);
    }),
    100,
  ));

test('a host that says that no time passes still settles', () => {
  const simulation = new Simulation({ fadeRate: 0 });
  const texture = simulation.add({ lod: 3.5 });
  simulation.run(30, 0);
  simulation.look([[texture, { lod: 1.5 }]]);
  simulation.run(60, 0);
  expect([texture.state.resident, simulation.loop.isSettled]).toEqual([1, true]);
});

test('a sample that reads finer than every pixel does is checked once, and then left alone', () => {
  const simulation = new Simulation();
  const texture = simulation.add({ lod: 2.1, sampleLod: 1.8 });
  simulation.run(120);
  const settled = Array.from({ length: 600 }, () => {
    simulation.frame();
    return simulation.loop.isSettled && texture.state.wanted === 2;
  });
  expect(settled).not.toContain(false);
});

test('a scene that never stops changing gets one exact sweep a second', () => {
  const simulation = new Simulation();
  simulation.add({ lod: 2 });
  simulation.settle();
  simulation.slices.length = 0;
  for (let frame = 0; frame < 600; frame++) {
    simulation.loop.agenda.note('picture');
    simulation.frame();
  }
  expect(sweepsIn(simulation, true)).toSatisfy((count) => count >= 6 && count <= 10);
});
