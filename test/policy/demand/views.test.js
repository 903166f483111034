import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { Frustum } from '../../../src/policy/demand/frustum.ts';
import { MeshInstances } from '../../../src/policy/demand/mesh-instances.ts';
import { ViewTracker } from '../../../src/policy/demand/view.ts';
import { check } from '../../support/property.js';
import { bytesFrom, Simulation } from '../../support/simulation.js';

function splitScreen(settings) {
  const simulation = new Simulation(settings);
  simulation.views = ['left', 'right'].map((id) => ({ ...simulation.view, id }));
  return simulation;
}

test('the finest demand of all views wins, and a view that has gone is dropped', () => {
  const simulation = splitScreen({ mode: 'feedback' });
  for (const lod of [{ left: 0.5, right: 2.5 }, { left: 3.5, right: 1.5 }, { right: 0.5 }, {}]) simulation.add({ lod });
  simulation.settle();
  expect(simulation.levels()).toEqual([0, 1, 0, 4]);
  simulation.views.pop();
  simulation.run(100);
  expect([simulation.levels('wanted'), simulation.loop.isSettled]).toEqual([[0, 1, 0, 4], true]);
  simulation.run(30);
  expect(simulation.levels('wanted')).toEqual([0, 3, 4, 4]);
});

test('views share one budget, by the pixels of both', () => {
  const simulation = splitScreen({ budgetBytes: bytesFrom(1024, 0) + 2 * bytesFrom(1024, 1) });
  simulation.add({ lod: { left: 0 }, pixels: 15_000 });
  simulation.add({ lod: { left: 0, right: 0 }, pixels: 14_000 });
  simulation.settle();
  expect(simulation.levels()).toEqual([1, 0]);
});

test('one view may cut and turn while the other rests, and keeps its answer', () => {
  const simulation = splitScreen();
  const still = simulation.add({ lod: { left: 1.5 } });
  simulation.settle();
  simulation.slices.length = 0;
  for (let frame = 0; frame < 120; frame++) {
    Object.assign(simulation.views[1], {
      direction: [Math.sin(frame / 20), 0, -Math.cos(frame / 20)],
      cut: frame === 5,
    });
    simulation.frame();
    expect(still.state.wanted).toBe(1);
  }
  const sweeps = (id) => simulation.slices.filter(({ viewId, to }) => viewId === id && to === 1).length;
  expect(simulation.loop.views.list.map(({ motion }) => motion.camera)).toEqual(['none', 'turning']);
  expect(sweeps('right')).toBeGreaterThan(2.5 * sweeps('left'));
});

test.each(['hybrid', 'feedback'])(
  'in %s, the estimator speaks for a view with no feedback, at its own size',
  (mode) => {
    const simulation = splitScreen({ mode });
    Object.assign(simulation.views[1], { feedback: false, height: 4 * 720 });
    const estimate = ({ pixelSize }) => 3.5 + Math.log2((pixelSize * 720) / (2 * Math.tan(0.5)));
    simulation.add({ lod: { left: 3.5 }, estimate });
    simulation.settle();
    expect([simulation.levels(), simulation.slices.some(({ viewId }) => viewId === 'right')]).toEqual([[1], false]);
  },
);

const coordinate = fc.integer({ min: -100, max: 100 }).map((hundredths) => hundredths / 100);
const vector = fc.tuple(coordinate, coordinate, coordinate).filter((values) => Math.hypot(...values) > 0.1);
const cross = (a, b) => [0, 1, 2].map((at) => a[(at + 1) % 3] * b[(at + 2) % 3] - a[(at + 2) % 3] * b[(at + 1) % 3]);
const unit = (values) => values.map((value) => value / Math.hypot(...values));

function isWithin(planes, point, tracker) {
  const instances = new MeshInstances();
  instances.add({ min: point, max: point, uvDensities: [1] }, { id: 0 });
  const factors = [Float32Array.of(Infinity), Float32Array.of(Infinity)];
  instances.estimateWithin(tracker.viewpoint, planes, factors);
  return factors[0][0] < Infinity;
}

test('whatever the roll and the turn, the frustum holds all that is on screen, and nothing behind', () =>
  check(
    fc.property(vector, vector, vector, coordinate, coordinate, (direction, anyUp, swing, x, y) => {
      fc.pre(Math.hypot(...cross(unit(direction), unit(anyUp))) > 0.1);
      const tracker = new ViewTracker('main');
      tracker.follow({ position: [5, 6, 7], direction, fovY: 1, width: 1600, height: 900 });
      const frustum = new Frustum(tracker);
      frustum.follow(swing, 0.1);
      const right = unit(cross(direction, anyUp));
      const up = cross(right, unit(direction));
      const spread = 0.999 * Math.tan(0.5);
      const ray = unit(direction).map((ahead, at) => ahead + spread * ((16 / 9) * x * right[at] + y * up[at]));
      const at = (distance) => ray.map((value, axis) => 5 + axis + distance * value);
      expect([3, -3].map((distance) => isWithin(frustum.inView, at(distance), tracker))).toEqual([true, false]);
    }),
  ));

/** A 1024² square of two metres, three metres away at this heading. */
function squareAt(simulation, degrees) {
  const texture = simulation.add();
  const centre = [3 * Math.sin((degrees * Math.PI) / 180), 0, -3 * Math.cos((degrees * Math.PI) / 180)];
  const instances = new MeshInstances();
  const [min, max] = [-0.2, 0.2].map((half) => centre.map((value) => value + half));
  instances.add({ min, max, uvDensities: [0.125] }, texture.material);
  simulation.loop.views.providers.push(instances);
  return texture;
}

test('a turn loads what it is heading for, which comes with no fade, and not what it leaves', () => {
  const simulation = new Simulation({ budgetBytes: bytesFrom(1024, 0) + 2 * bytesFrom(1024, 1) });
  const [behind, ahead] = [-110, 110].map((degrees) => squareAt(simulation, degrees));
  simulation.settle();
  expect(simulation.levels()).toEqual([2, 2]);
  for (let frame = 1; frame <= 20; frame++) {
    const angle = (frame * 2 * Math.PI) / 180;
    simulation.view.direction = [Math.sin(angle), 0, -Math.cos(angle)];
    simulation.frame();
  }
  expect({ ahead: ahead.state.shown, behind: behind.state.granted }).toEqual({ ahead: 0, behind: 2 });
});

test('an object that approaches a still camera is loaded ahead, and one that jumps is not', () => {
  const wantedAfter = (lods) => {
    const simulation = new Simulation();
    const object = simulation.add({ lod: lods[0], estimate: lods[0] });
    simulation.settle();
    for (const lod of lods) {
      Object.assign(object, { lod, estimate: lod });
      simulation.frame();
    }
    return object.state.wanted;
  };
  const approach = Array.from({ length: 100 }, (_, frame) => 3.75 - frame / 60);
  expect([wantedAfter(approach), wantedAfter([3.75, ...Array(30).fill(approach.at(-1))])]).toEqual([1, 2]);
});

test('a view that announces its changes takes no samples at rest, and one that is preparing does not go stale', () => {
  const simulation = new Simulation();
  const texture = simulation.add({ lod: 3.5, estimate: 0.5 });
  Object.assign(simulation, { readbacksStall: true }).view.preparing = true;
  simulation.run(120);
  expect(texture.state.claim).toBe('guess');
  Object.assign(simulation, { readbacksStall: false }).view.preparing = false;
  simulation.view.announcesChanges = true;
  simulation.settle();
  simulation.slices.length = 0;
  simulation.run(600);
  expect([texture.state.wanted, [...new Set(simulation.slices.map(({ exact }) => exact))]]).toEqual([3, [true]]);
});

describe('feedback that waits for two seconds in the queue of a slow GPU', () => {
  const slowSimulation = () => {
    const simulation = Object.assign(new Simulation(), { readbackSeconds: 2 });
    // The estimate is too coarse, so only feedback can make it sharp.
    return { simulation, texture: simulation.add({ lod: 0.5, estimate: 3.5 }) };
  };

  test('is waited for: the streamer settles sharp, and stays settled', () => {
    const { simulation, texture } = slowSimulation();
    simulation.settle();
    expect(texture.state.shown).toBe(0);
    for (let frame = 0; frame < 300; frame++) {
      simulation.frame();
      expect({ frame, isSettled: simulation.loop.isSettled }).toEqual({ frame, isSettled: true });
    }
  });

  test('is waited for by whenLoaded', () => {
    const { simulation, texture } = slowSimulation();
    simulation.loop.waiters.add({}, 0);
    for (let frame = 0; frame < 3000 && !simulation.loop.waiters.isEmpty; frame++) simulation.frame();
    expect({ hasEnded: simulation.loop.waiters.isEmpty, shown: texture.state.shown }).toEqual({
      hasEnded: true,
      shown: 0,
    });
  });

  test('is waited for after a walk, in which it has gone stale', () => {
    const { simulation, texture } = slowSimulation();
    simulation.settle();
    const late = simulation.add({ estimate: 3.5 });
    for (let frame = 0; frame < 90; frame++) {
      simulation.look([]);
      simulation.frame();
    }
    simulation.look([[late, { lod: 0.5 }]]);
    simulation.settle();
    expect([texture, late].map(({ state }) => state.shown)).toEqual([0, 0]);
  });

  test('has no more frames asked for meanwhile', () => {
    const { simulation } = slowSimulation();
    simulation.run(30);
    const { isSettled, needsFrame } = simulation.loop;
    expect({ isSettled, needsFrame }).toEqual({ isSettled: false, needsFrame: false });
  });

  test('is given up if it still has not come once the GPU is through', () => {
    const { simulation, texture } = slowSimulation();
    simulation.readbacksStall = true;
    simulation.settle();
    expect(texture.state.shown).toBe(3);
  });
});

/** Until the first look has been answered, and the levels that it asked for are fading in. */
function runIntoFade(simulation, { state }) {
  simulation.run(10);
  expect(state.shown).toBeLessThan(state.ladder.tail);
  expect(state.shown).toBeGreaterThan(state.resident + 1);
}

test('a still view looks again once its levels have faded in, and not for each of them', () => {
  const simulation = new Simulation({ fadeRate: 1 });
  simulation.view.announcesChanges = true;
  const fence = simulation.add({ lod: 0.5 });
  const behind = simulation.add();
  runIntoFade(simulation, fence);
  simulation.slices.length = 0;
  behind.lod = 1.5;
  while (fence.state.shown > 0.5) simulation.frame();
  expect(simulation.slices).toEqual([]);
  simulation.settle();
  expect(simulation.levels()).toEqual([0, 1]);
});

test('a download that hangs does not put off the look through a sharper cut-out', () => {
  const simulation = new Simulation();
  simulation.view.announcesChanges = true;
  const [fence, behind] = [simulation.add({ lod: 2.5 }), simulation.add()];
  simulation.add({ lod: 0.5, hold: true });
  runIntoFade(simulation, fence);
  behind.lod = 3.5;
  // Well before the next of the exact sweeps that come at rest.
  simulation.run(90);
  expect(behind.state.resident).toBe(3);
});
