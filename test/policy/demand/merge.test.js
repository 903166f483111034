import { expect, test } from 'vitest';
import { bytesFrom, Simulation } from '../../support/simulation.js';

function sceneIn(mode) {
  const simulation = new Simulation({ mode });
  simulation.add({ name: 'finer than estimated', lod: 0.5, estimate: 2.5 });
  simulation.add({ name: 'coarser than estimated', lod: 3.5, estimate: 0.5 });
  simulation.add({ name: 'hidden', estimate: 0.5 });
  simulation.add({ name: 'does not report', estimate: 1.5, reportsFeedback: false });
  return simulation;
}

test.each([
  ['hybrid', [0, 3, 2, 1]],
  ['feedback', [0, 3, 4, 1]],
  ['distance', [2, 0, 0, 1]],
  ['full', [0, 0, 0, 0]],
])('%s wants %j', (mode, wanted) => {
  const simulation = sceneIn(mode);
  simulation.settle();
  expect(simulation.levels('wanted')).toEqual(wanted);
});

test('the prefetch is two levels coarser than level 0 even where the estimate is magnified', () => {
  const simulation = new Simulation();
  simulation.add({ estimate: -4 });
  simulation.settle();
  expect(simulation.levels()).toEqual([2]);
});

test.each([
  ['stall', (simulation) => Object.assign(simulation, { readbacksStall: true })],
  ['are switched off', (simulation) => simulation.configure({ feedback: false })],
])('hybrid carries on by the estimator when readbacks %s', (_name, stop) => {
  const simulation = sceneIn('hybrid');
  simulation.settle();
  stop(simulation);
  simulation.run(60);
  expect(simulation.levels('wanted')).toEqual([2, 0, 0, 1]);
  expect(simulation.levels().slice(1)).toEqual([0, 0, 1]);
});

test.each([
  ['the mode', (simulation, isOn) => simulation.configure({ mode: isOn ? 'hybrid' : 'distance' })],
  ['the setting', (simulation, isOn) => simulation.configure({ feedback: isOn })],
  ['the view', (simulation, isOn) => Object.assign(simulation.view, { feedback: isOn })],
])('when %s turns feedback back on, it is not settled until feedback has answered', (_name, turn) => {
  const simulation = new Simulation({ fadeRate: 0 });
  simulation.add({ estimate: 3, lod: 1 });
  turn(simulation, false);
  simulation.run(120);
  expect(simulation.levels()).toEqual([3]);
  turn(simulation, true);
  simulation.settle();
  expect(simulation.levels()).toEqual([1]);
});

test('after a cut the estimate loads a level at a time, and feedback cancels what it disowns', () => {
  const simulation = new Simulation();
  const texture = simulation.add({ estimate: 9 });
  simulation.settle();
  simulation.look([[texture, { estimate: 0, lod: 5, hold: true }]]);
  simulation.frame();
  const load = texture.loads.at(-1);
  expect([load.first, load.end, load.signal.aborted]).toEqual([3, 4, false]);
  simulation.run(2);
  expect([load.signal.aborted, texture.state.wanted]).toEqual([true, 4]);
});

test('a prefetch takes nothing from a visible texture', () => {
  const simulation = new Simulation({ budgetBytes: bytesFrom(1024, 0) + bytesFrom(1024, 1) + 2 * bytesFrom(1024, 3) });
  simulation.add({ lod: 0.5, pixels: 1 });
  simulation.add({ estimate: 0 });
  simulation.settle();
  expect(simulation.levels()).toEqual([0, 3]);
});

test('a moving camera keeps a thin object while samples may be missing it, and then lets it go', () => {
  const simulation = new Simulation({ mode: 'feedback' });
  const thin = simulation.add({ lod: 0.5, pixels: 64 });
  simulation.settle();
  simulation.run(220);
  const move = (frames) => {
    for (let frame = 0; frame < frames; frame++) {
      simulation.look([[thin, { lod: undefined }]]);
      simulation.frame();
    }
    return thin.state.wanted;
  };
  expect([move(165), move(45)]).toEqual([0, 4]);
});

test('an exact answer adds a level that samples had left just out of reach', () => {
  const simulation = new Simulation();
  simulation.run(5);
  const texture = simulation.add({ lod: 1.97, sampleLod: 2.01, hold: true });
  for (let frame = 0; frame < 30; frame++) {
    simulation.look([]);
    simulation.frame();
  }
  const moving = texture.state.wanted;
  simulation.run(30);
  expect([moving, texture.state.wanted]).toEqual([2, 1]);
});
