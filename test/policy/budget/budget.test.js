import { expect, test } from 'vitest';
import { MIB } from '../../../src/model/bytes.ts';
import { bytesFrom, Simulation } from '../../support/simulation.js';

const TAIL = bytesFrom(1024, 4);
/** Room for this many whole 1024² textures, four tails, and the second copy of one resize. */
const roomFor = (count) => count * bytesFrom(1024, 0) + bytesFrom(1024, 1) + 4 * TAIL;

test('over budget, the level that sharpens the most pixels per byte wins', () => {
  const simulation = new Simulation({ mode: 'feedback', budgetBytes: roomFor(1) + bytesFrom(1024, 1) });
  simulation.add({ lod: 0.5, pixels: 100_000 });
  simulation.add({ lod: 0.5, pixels: 300_000 });
  simulation.settle();
  expect(simulation.levels()).toEqual([1, 0]);
  expect(simulation.peak).toBeLessThanOrEqual(simulation.loop.settings.budgetBytes);
});

test('unwanted levels stay until their bytes are needed, and the least recently used goes first', () => {
  const simulation = new Simulation({ mode: 'feedback', budgetBytes: roomFor(3) });
  const textures = [0, 1, 2, 3].map(() => simulation.add());
  const lookAt = (index) => {
    simulation.look(textures.map((texture, at) => [texture, { lod: at === index ? 0.5 : undefined }]));
    simulation.settle();
    return simulation.levels();
  };
  for (const index of [0, 1, 2]) lookAt(index);
  const allocations = simulation.allocations;
  expect(lookAt(0)).toEqual([0, 0, 0, 4]);
  expect(simulation.allocations).toBe(allocations);
  const [first, second, third, fourth] = lookAt(3);
  expect([first, third, fourth]).toEqual([0, 0, 0]);
  expect(second).toBeGreaterThanOrEqual(3);
});

test('what waits to be freed counts, through cuts and through new textures that find the budget full', () => {
  const simulation = Object.assign(new Simulation({ mode: 'feedback', budgetBytes: roomFor(2) }), { retireFrames: 3 });
  const textures = [0, 1, 2, 3].map(() => simulation.add());
  for (const half of [0, 1, 0]) {
    simulation.look(textures.map((texture, at) => [texture, { lod: at % 2 === half ? 0.5 : undefined }]));
    simulation.settle();
    expect(simulation.levels().map((level) => level === 0)).toEqual([0, 1, 0, 1].map((own) => own === half));
  }
  for (let count = 0; count < 200; count++) simulation.add();
  simulation.settle();
  expect(Math.max(...simulation.levels())).toBe(4);
  expect(simulation.loop.resizer.counts.panics).toBeGreaterThan(0);
  expect(simulation.peak).toBeLessThanOrEqual(roomFor(2));
});

test.each([0.985, 1, 1.005])('a shake about LOD %f moves nothing, within budget or over it', (centre) => {
  for (const budgetBytes of [256 * MIB, roomFor(1) + 2 * MIB]) {
    const simulation = new Simulation({ budgetBytes });
    const textures = [5000, 5050, 4950].map((pixels) => simulation.add({ pixels, lod: centre, estimate: centre }));
    simulation.settle();
    const allocations = simulation.allocations;
    for (let frame = 0; frame < 400; frame++) {
      const lod = centre + 0.015 * Math.sin(frame / 7);
      simulation.look(
        textures.map((texture, index) => [
          texture,
          { lod, estimate: lod, pixels: 5000 + 100 * Math.sin(frame + index) },
        ]),
      );
      simulation.frame();
    }
    expect(simulation.allocations).toBe(allocations);
  }
});

test('tails that do not fit shrink, with a notice, and come back with the budget', () => {
  const simulation = new Simulation({ budgetBytes: 3 * TAIL });
  for (let count = 0; count < 10; count++) simulation.add();
  simulation.settle();
  expect(Math.max(...simulation.levels())).toBe(5);
  expect(simulation.peak).toBeLessThanOrEqual(3 * TAIL);
  expect(simulation.notices).toEqual([expect.stringMatching(/tails alone do not fit.*64 to 32 pixels/)]);
  simulation.configure({ budgetBytes: MIB });
  simulation.settle();
  expect(new Set(simulation.levels())).toEqual(new Set([4]));
});

test('a budget of nothing holds nothing, and still comes to rest', () => {
  const simulation = new Simulation({ budgetBytes: 0 });
  simulation.add({ lod: 0 });
  simulation.settle();
  expect([simulation.peak, ...simulation.notices]).toEqual([0, expect.stringMatching(/placeholder/)]);
});

test('a lowered budget holds from the next frame', () => {
  const simulation = new Simulation();
  for (let count = 0; count < 6; count++) simulation.add({ lod: 0 });
  simulation.settle();
  simulation.configure({ budgetBytes: 5 * MIB });
  simulation.frame();
  expect(simulation.bytes).toBeLessThanOrEqual(5 * MIB);
});

test('loads in flight are capped, and tails go first', () => {
  const simulation = new Simulation({ mode: 'full', maxLoadsInFlight: 3 });
  const textures = Array.from({ length: 8 }, () => simulation.add({ hold: true }));
  simulation.run(10);
  expect(textures.flatMap((texture) => texture.loads.map((load) => load.first))).toEqual([4, 4, 4]);
});

test('small loads that keep coming do not keep a large one waiting', () => {
  const simulation = new Simulation({ mode: 'feedback', fadeRate: 0, uploadBytesPerFrame: MIB });
  const small = Array.from({ length: 200 }, () => simulation.add({ size: 512 }));
  const large = simulation.add();
  simulation.settle();
  simulation.loop.force(large.state, Number.POSITIVE_INFINITY);
  simulation.loop.configureGroup('character', { forced: true });
  let frames = 0;
  for (; large.state.resident > 0; frames++) {
    simulation.frame();
    // Each is more than a frame's uploads, and outranks the large one.
    simulation.loop.configureTexture(small[frames].state, { group: 'character' });
  }
  // Its 5.3 MiB take six frames, and each of its requests and resizes one more.
  expect(frames).toBeLessThan(20);
});

test.each([2 ** -10, 2 ** 10])('a weight of %f never moves a texture out of its tier', (factor) => {
  const simulation = new Simulation({ budgetBytes: roomFor(1) + bytesFrom(1024, 1) });
  simulation.loop.configureGroup('weighed', { priority: factor });
  simulation.add({ lod: 0, pixels: 900_000, settings: factor > 1 ? { group: 'weighed' } : {} });
  const forced = simulation.add({ settings: factor < 1 ? { group: 'weighed' } : {} });
  simulation.loop.force(forced.state, Number.POSITIVE_INFINITY);
  simulation.settle();
  expect(simulation.levels()).toEqual([1, 0]);
});

test('a level fades in at the set rate', () => {
  const simulation = new Simulation({ mode: 'distance', fadeRate: 2 });
  const texture = simulation.add({ estimate: 0 });
  simulation.run(10, 0);
  expect([texture.state.resident, texture.state.shown]).toEqual([0, 4]);
  simulation.run(3, 0.25);
  expect(texture.state.shown).toBe(2.5);
});

test('a visible level fades out before it is evicted, and an unseen one goes at once', () => {
  const framesToEvict = (lod) => {
    const simulation = new Simulation({ mode: 'feedback', fadeRate: 1, budgetBytes: roomFor(1) + bytesFrom(1024, 1) });
    const [old, fresh] = [simulation.add({ lod: 0 }), simulation.add()];
    simulation.settle();
    simulation.look([
      [old, { lod, pixels: 100 }],
      [fresh, { lod: 0, pixels: 500_000 }],
    ]);
    let frames = 0;
    for (; old.state.resident === 0; frames++) simulation.frame(1 / 60);
    return frames;
  };
  expect(framesToEvict(0)).toBeGreaterThanOrEqual(60);
  // One sweep, its readback and the resize.
  expect(framesToEvict(undefined)).toBeLessThan(12);
});

test('after running out of memory, the working budget comes back by itself', () => {
  const simulation = new Simulation();
  simulation.failAllocations = true;
  simulation.add({ lod: 0 });
  simulation.run(5);
  simulation.failAllocations = false;
  simulation.run(20, 1);
  expect(simulation.levels()).toEqual([4]);
  simulation.run(20, 1);
  expect(simulation.levels()).toEqual([0]);
});

test.each([
  ['a heavier slot', [{ weight: 4 }]],
  ['three slots', [{}, {}, {}]],
])('a texture read by %s wins over one with more pixels', (_name, slots) => {
  const simulation = new Simulation({ budgetBytes: roomFor(1) + bytesFrom(1024, 1) });
  const [texture] = [100_000, 150_000].map((pixels) => simulation.add({ lod: 0.5, pixels }));
  const [slot] = texture.material.slots;
  simulation.loop.registry.setSlots(
    texture.material,
    slots.map((changes) => ({ ...slot, ...changes })),
  );
  simulation.settle();
  expect(simulation.levels()).toEqual([0, 1]);
});

test('pixels that move to a finer level count, though their total and their minimum stay', () => {
  const simulation = new Simulation({ mode: 'feedback', budgetBytes: roomFor(1) + bytesFrom(1024, 1) });
  const [texture] = [[1000, 99_000], [20_000]].map((counts) => simulation.add({ lod: 0.5, counts }));
  simulation.settle();
  expect(simulation.levels()).toEqual([1, 0]);
  simulation.look([[texture, { counts: [90_000, 10_000] }]]);
  simulation.settle();
  expect(simulation.levels()).toEqual([0, 1]);
});

test.each([
  [64, [0, 4]],
  [0.5, [2, 4]],
])('with %f MiB of uploads a frame, a texture with few pixels at level 0 first asks for levels %j', (cap, range) => {
  const simulation = new Simulation({ mode: 'feedback', uploadBytesPerFrame: cap * MIB });
  const textures = [simulation.add(), simulation.add()];
  simulation.settle();
  simulation.look([
    [textures[0], { lod: 0.5, counts: [1, 0, 500_000] }],
    [textures[1], { lod: 1.5, pixels: 100_000 }],
  ]);
  simulation.settle();
  const { first, end } = textures[0].loads[1];
  expect([first, end]).toEqual(range);
  expect(simulation.levels()).toEqual([0, 1]);
});

test('a scene too large to plan in every update follows demand within four, and a lower budget in one', () => {
  const simulation = new Simulation({ mode: 'distance', budgetBytes: 200 * MIB }, 5000);
  const textures = Array.from({ length: 4500 }, () => simulation.add({ estimate: 4.5 }));
  simulation.settle();
  for (const [index, texture] of textures.slice(0, 8).entries()) {
    texture.estimate = 0.5;
    simulation.run(4 + (index % 3));
    expect(texture.state.granted).toBe(0);
  }
  simulation.settle();
  expect(simulation.bytes).toBe(8 * bytesFrom(1024, 0) + 4492 * TAIL);
  simulation.configure({ budgetBytes: 100 * MIB });
  simulation.frame();
  expect(simulation.bytes).toBeLessThanOrEqual(100 * MIB);
});

test('a callback may remove a texture, and add one, in the middle of an update', () => {
  const simulation = new Simulation();
  const [first, second] = [0, 1].map(() => simulation.add({ lod: 0.5 }));
  simulation.loop.observers.add(({ id, resident }) => {
    if (id !== first.state.id || resident > 4 || !first.state.isOpen || !simulation.textures.includes(second)) return;
    simulation.remove(second);
    simulation.add({ tracked: false });
  });
  simulation.settle();
  expect([simulation.levels(), simulation.bytes]).toEqual([[0, 4], bytesFrom(1024, 0) + TAIL]);
});
