import { expect, test } from 'vitest';
import { bytesFrom, Simulation } from '../../support/simulation.js';

/** Closes in on the textures at a level per second, for this many frames. */
function approach(simulation, textures, frames) {
  for (let frame = 0; frame < frames; frame++) {
    simulation.look(
      textures.map((texture) => [texture, { lod: texture.lod - 1 / 60, estimate: texture.lod - 1 / 60 }]),
    );
    simulation.frame();
  }
}

function turn(simulation, frames, radiansPerFrame) {
  for (let frame = 1; frame <= frames; frame++) {
    const angle = frame * radiansPerFrame;
    simulation.view = { ...simulation.view, direction: [Math.sin(angle), 0, -Math.cos(angle)] };
    simulation.frame();
  }
}

test.each([
  ['hybrid', 1],
  ['feedback', 2],
])('closing in on LOD 2.2, %s holds level %i; at rest both want level 2', (mode, level) => {
  const simulation = new Simulation({ mode });
  const texture = simulation.add({ lod: 3.7, estimate: 3.7 });
  simulation.settle();
  approach(simulation, [texture], 90);
  expect({ resident: texture.state.resident, isSettled: simulation.loop.isSettled }).toEqual({
    resident: level,
    isSettled: false,
  });
  simulation.settle();
  expect(texture.state.wanted).toBe(2);
});

test('a single jump is not motion, and loads nothing ahead', () => {
  const simulation = new Simulation();
  const texture = simulation.add({ lod: 2.5, estimate: 2.5 });
  simulation.settle();
  simulation.look([[texture, { lod: 2.15, estimate: 2.15 }]]);
  simulation.run(10);
  expect({ motion: simulation.loop.views.motion, resident: texture.state.resident }).toEqual({
    motion: 'none',
    resident: 2,
  });
});

test.each([
  ['a fast', 0.1, [1, 1]],
  ['a slow', 0.002, [0, 4]],
])('in %s turn, a speck on screen and a large texture off it are granted %j', (_name, speed, levels) => {
  const simulation = new Simulation({ budgetBytes: bytesFrom(1024, 0) + bytesFrom(1024, 1) + bytesFrom(1024, 4) });
  simulation.add({ lod: 0.5, counts: [10, 50_000] });
  simulation.add({ estimate: 0 });
  simulation.settle();
  turn(simulation, 20, speed);
  expect(simulation.levels('granted')).toEqual(levels);
  simulation.settle();
  expect(simulation.levels()).toEqual([0, 4]);
});

test.each([
  ['a hidden texture', {}],
  ['the near end of a texture whose far end is seen', { lod: 3.5 }],
])('a turn loads %s as the estimate says, and a shake does not', (_name, fields) => {
  const simulation = new Simulation();
  const texture = simulation.add({ estimate: 1.5, ...fields });
  simulation.settle();
  turn(simulation, 20, 0.002);
  expect(texture.state.resident).toBe(3);
  turn(simulation, 20, 0.1);
  expect(texture.state.resident).toBe(1);
  simulation.settle();
  expect(texture.state.wanted).toBe(3);
});

test('a zoom is no approach, and loads nothing ahead', () => {
  const simulation = new Simulation();
  const texture = simulation.add({ lod: 3.7, estimate: 3.7 });
  simulation.settle();
  for (let frame = 1; frame <= 90; frame++) {
    simulation.view.fovY = 2 * Math.atan(Math.tan(0.5) / 2 ** (frame / 60));
    texture.lod = texture.estimate = 3.7 - frame / 60;
    simulation.frame();
  }
  expect({ motion: simulation.loop.views.motion, wanted: texture.state.wanted }).toEqual({
    motion: 'moving',
    wanted: 2,
  });
});
