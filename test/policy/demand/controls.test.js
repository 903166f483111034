import { describe, expect, test } from 'vitest';
import { diagnose } from '../../../src/inspect/diagnostics.ts';
import { gatherStatistics } from '../../../src/inspect/statistics.ts';
import { formatCsv } from '../../../src/inspect/text.ts';
import { MIB } from '../../../src/model/bytes.ts';
import { MeshInstances } from '../../../src/policy/demand/mesh-instances.ts';
import { bytesFrom, Simulation } from '../../support/simulation.js';

const ROOM_FOR_ONE = bytesFrom(1024, 0) + 2 * bytesFrom(1024, 1) + 1000;
const demandOf = ({ state }) => [state.wanted, state.streamType];

function settled(settings, ...textures) {
  const simulation = new Simulation(settings);
  const added = textures.map((texture) => simulation.add(texture));
  simulation.settle();
  return [simulation, ...added];
}

/** Passes time in frames of a second, and gives the texture's demand afterwards. */
function after(simulation, seconds, texture) {
  simulation.run(seconds, 1);
  return demandOf(texture);
}

describe('stream types', () => {
  test('forced wants every level until its timer ends or it is released', () => {
    const [simulation, texture] = settled({}, { lod: 2.5 });
    simulation.loop.force(texture.state, 10);
    expect(after(simulation, 9, texture)).toEqual([0, 'forced']);
    expect(after(simulation, 2, texture)).toEqual([2, 'feedback']);
    simulation.loop.force(texture.state, Number.POSITIVE_INFINITY);
    expect(after(simulation, 100, texture)).toEqual([0, 'forced']);
    expect(diagnose(simulation.loop).misconfigured.map(({ kind }) => kind)).toContain('forced-long');
    simulation.loop.force(texture.state, 0);
    expect(after(simulation, 1, texture)).toEqual([2, 'feedback']);
  });

  test('a texture shared by a far mesh and a near effect is sharp for 90 s after the effect', () => {
    const [simulation, texture] = settled({}, { lod: 3.5, estimate: 3.5 });
    simulation.loop.markDrawn(texture.state);
    expect(after(simulation, 89, texture)).toEqual([0, 'lastRenderTime']);
    expect(after(simulation, 2, texture)).toEqual([3, 'feedback']);
  });

  test.each([
    [0, 1],
    [2, 2],
  ])('an orphan with level %i keeps level %i for a while', (had, keeps) => {
    const [simulation, texture] = settled({ mode: 'distance', orphanSeconds: 20 }, { estimate: had + 0.5 });
    texture.estimate = undefined;
    expect(after(simulation, 19, texture)).toEqual([keeps, 'orphaned']);
    expect(after(simulation, 3, texture)).toEqual([4, 'none']);
  });

  // The view is 720 pixels at 1 radian, so 1024 texels on a unit square have an LOD of log2(1.554 d) at distance d.
  const square = { min: [-0.5, -0.5, 0], max: [0.5, 0.5, 0], uvDensities: [1] };
  const at = (distance, scale = 1) => [scale, 0, 0, 0, 0, scale, 0, 0, 0, 0, scale, 0, 0, 0, -distance, 1];
  function withInstances(mode) {
    const [simulation, texture] = settled({ mode }, {});
    const [still, moving] = [new MeshInstances(), new MeshInstances({ dynamic: true })];
    simulation.loop.views.providers.push(still, moving);
    return { simulation, texture, still, moving, handle: still.add(square, texture.material, at(8)) };
  }

  test('static and dynamic: the finest wins as instances attach, move, resize and detach', () => {
    const { simulation, texture, moving } = withInstances('distance');
    expect(after(simulation, 1, texture)).toEqual([3, 'static']);
    const handle = moving.add(square, texture.material, at(4));
    expect(after(simulation, 1, texture)).toEqual([2, 'dynamic']);
    moving.moveBy(handle, 0, 0, 2);
    expect(after(simulation, 1, texture)).toEqual([1, 'dynamic']);
    moving.setTransform(handle, at(2, 2));
    expect(after(simulation, 1, texture)).toEqual([0, 'dynamic']);
    moving.remove(handle);
    expect(after(simulation, 1, texture)).toEqual([3, 'static']);
  });

  test('an instance boost lasts one frame and needs no feedback; a distance multiplier stands', () => {
    const { simulation, texture, still, handle } = withInstances('hybrid');
    simulation.settle();
    still.boost(handle, 4);
    expect(after(simulation, 1, texture)).toEqual([1, 'static']);
    expect(after(simulation, 1, texture)[0]).toBe(4);
    simulation.configure({ mode: 'distance' });
    still.setDistanceMultiplier(handle, 0.5);
    expect(after(simulation, 5, texture)).toEqual([2, 'static']);
  });

  test('other views stream too: for one frame, or for a time ahead of a teleport', () => {
    const { simulation, texture } = withInstances('hybrid');
    simulation.view.otherViews = [{ position: [0, 0, -4] }, { position: [0, 0, -6] }];
    expect(after(simulation, 1, texture)[0]).toBe(1);
    simulation.view.otherViews = undefined;
    simulation.loop.controls.addPlace({ position: [0, 0, -7] }, simulation.loop.now, 8);
    simulation.run(7, 1);
    expect(texture.state.resident).toBe(0);
    expect(after(simulation, 3, texture)[0]).toBe(4);
  });
});

test('a view boost lasts while it is passed, and a standing boost until it is changed', () => {
  const [simulation, texture] = settled({}, { lod: 3.5 });
  simulation.view.boost = 4;
  expect(after(simulation, 1, texture)[0]).toBe(1);
  simulation.view.boost = undefined;
  simulation.loop.configureTexture(texture.state, { boost: 2 });
  expect(after(simulation, 50, texture)[0]).toBe(2);
});

describe('groups and clamps', () => {
  test('the presets', () => {
    const groups = ['world', 'skybox', 'ui', 'lightmap', 'shadowmap', 'character'];
    const [simulation] = settled({}, ...groups.map((group) => ({ lod: 1.5, settings: { group } })));
    expect(simulation.levels()).toEqual([1, 0, 0, 2, 3, 1]);
  });

  test.each([
    [{ lodBias: 1 }, {}, {}, [1, 4]],
    [{ lodBias: 1 }, { lodBias: 1 }, { lodBias: 1 }, [3, 4]],
    [{ finestLevel: 2, coarsestLevel: 3 }, {}, {}, [2, 3]],
    [{ boost: 2 ** 7 }, {}, {}, [0, 2]],
    [{}, {}, { minResidentLevels: 9 }, [0, 2]],
    [{}, {}, { maxResidentLevels: 5, minResidentLevels: 9 }, [6, 6]],
    [{}, {}, { forceLevel: 2 }, [2, 2]],
    [{}, {}, { forceLevel: 15 }, [10, 10]],
  ])('group %j, texture %j and settings %j give a near and a far texture %j', (group, texture, settings, levels) => {
    const [simulation, ...textures] = settled({ mode: 'distance' }, { estimate: 0.5 }, { estimate: 9.5 });
    simulation.loop.configureGroup('mine', group);
    for (const { state } of textures) simulation.loop.configureTexture(state, { group: 'mine', ...texture });
    simulation.configure(settings);
    simulation.settle();
    expect(simulation.levels('wanted')).toEqual(levels);
    if (!group.lodBias) expect(simulation.levels()).toEqual(levels);
  });

  test('cinematic levels load only when enabled and forced, and leave afterwards', () => {
    const [simulation, texture] = settled({}, { lod: 0, settings: { cinematicLevels: 2 } });
    const residentWith = (cinematic, seconds) => {
      simulation.configure({ cinematic });
      simulation.loop.force(texture.state, seconds);
      simulation.settle();
      return texture.state.resident;
    };
    expect([residentWith(false, 99), residentWith(true, 0), residentWith(true, 99), residentWith(true, 0)]).toEqual([
      2, 2, 0, 2,
    ]);
  });

  test('a wrong group or value is refused with the choices', () => {
    const [simulation, { state }] = settled({}, {});
    expect(() => simulation.loop.configureTexture(state, { group: 'wrold' })).toThrow(/wrold.*world, skybox/);
    expect(() => simulation.configure({ budget: 64 })).toThrow(/"budget" is not a setting.*budgetBytes/);
    expect(() => simulation.configure({ fadeRate: Number.NaN })).toThrow(/fadeRate is NaN/);
  });
});

describe('priority', () => {
  const rival = { lod: 0, pixels: 200_000 };

  test.each([
    ['coverage', { lod: 0, pixels: 400_000 }],
    ['a character', { lod: 0, pixels: 20_000, settings: { group: 'character' } }],
    ['force', { settings: { group: 'skybox' } }],
    ['a level that is never streamed', { settings: { group: 'ui' } }],
  ])('%s wins the last room', (_name, winner) => {
    expect(settled({ budgetBytes: ROOM_FOR_ONE }, rival, winner)[0].levels()).toEqual([1, 0]);
  });

  test.each([
    ['nearer', { mode: 'distance' }, { estimate: 2.5 }, { estimate: 1.5 }],
    ['missing more levels', {}, { lod: 2.5 }, { lod: 0.5 }],
    ['a character', {}, { lod: 0.5 }, { lod: 0.5, settings: { group: 'character' } }],
  ])('what is %s loads first', (_name, settings, second, first) => {
    const [simulation, ...textures] = settled({ ...settings, maxLoadsInFlight: 1 }, {}, {});
    for (const [index, fields] of [second, first].entries())
      simulation.loop.configureTexture(textures[index].state, fields.settings ?? {});
    simulation.look([
      [textures[0], { ...second, hold: true }],
      [textures[1], { ...first, hold: true }],
    ]);
    simulation.run(8);
    expect(textures.map(({ loads }) => loads.length)).toEqual([1, 2]);
  });

  test('of two effects, the one seen longer ago gives way', () => {
    const [simulation, old, fresh] = settled({ budgetBytes: ROOM_FOR_ONE }, { tracked: false }, { tracked: false });
    simulation.loop.markDrawn(old.state);
    simulation.run(20, 1);
    simulation.loop.markDrawn(fresh.state);
    simulation.run(9, 0.5);
    expect(simulation.levels()).toEqual([1, 0]);
  });

  test('a character is last out of the cache, though it was seen first', () => {
    const budgetBytes = ROOM_FOR_ONE + bytesFrom(1024, 0);
    const [simulation, ...textures] = settled(
      { mode: 'feedback', budgetBytes },
      { settings: { group: 'character' } },
      {},
      {},
    );
    for (const seen of textures) {
      simulation.look(textures.map((texture) => [texture, { lod: texture === seen ? 0 : undefined }]));
      simulation.settle();
    }
    expect(simulation.levels()).toEqual([0, 1, 0]);
  });
});

describe('the pool', () => {
  test.each([{ budgetBytes: 4 * MIB }, { reserveBytes: 12 * MIB }, { marginBytes: 12 * MIB }])(
    '%j takes effect while running',
    (changes) => {
      const [simulation] = settled({ budgetBytes: 16 * MIB }, { lod: 0 });
      simulation.configure(changes);
      simulation.settle();
      expect(simulation.levels()).toEqual([1]);
    },
  );

  test('a new tail that does not fit is made room for at once, and that is logged', () => {
    const budgetBytes = bytesFrom(1024, 0) + bytesFrom(1024, 1);
    const [simulation, old] = settled({ budgetBytes, fadeRate: 100 }, { lod: 0 });
    simulation.configure({ fadeRate: 0.01 });
    const added = simulation.add();
    simulation.run(4);
    expect([old.state.resident, added.state.resident]).toEqual([1, 4]);
    expect(simulation.notices).toEqual([expect.stringMatching(/Panic stream-out: a new texture did not fit/)]);
    expect(simulation.peak).toBeLessThanOrEqual(budgetBytes);
  });
});

describe('the promise for loading screens', () => {
  async function load(simulation, options) {
    const progress = [];
    const { loop } = simulation;
    const promise = loop.waiters.add(
      { ...options, onProgress: (fraction) => progress.push(fraction) },
      loop.now,
      loop.views.awaitLook(),
    );
    while (!loop.waiters.isEmpty) simulation.frame(0.1);
    expect(progress).toEqual(progress.toSorted());
    return { ...(await promise), progress: progress.at(-1), levels: simulation.levels() };
  }

  test.each([
    [256 * MIB, false, [0, 0]],
    [ROOM_FOR_ONE, true, [0, 1]],
  ])('resolves when all that fits in %i bytes has loaded', async (budgetBytes, overBudget, levels) => {
    const simulation = new Simulation({ budgetBytes });
    for (const pixels of [9000, 1000]) simulation.add({ lod: 0, pixels });
    expect(await load(simulation, {})).toEqual({ complete: true, overBudget, progress: 1, levels });
  });

  test('resolves when time is up', async () => {
    const simulation = new Simulation();
    simulation.add({ hold: true });
    expect(await load(simulation, { timeoutSeconds: 5 })).toMatchObject({ complete: false });
    expect(simulation.loop.now).toBeCloseTo(5, 0);
  });
});

test('diagnostics say what is blurred, over how many pixels, and why', () => {
  const [simulation, ...textures] = settled(
    { budgetBytes: 3 * MIB },
    { name: 'starved', lod: 0.5, pixels: 4000 },
    { name: 'clamped', lod: 1.5, pixels: 3000, settings: { cinematicLevels: 3 } },
    { name: 'slow', pixels: 2000 },
    { name: 'broken', pixels: 1000 },
    { name: 'oversized', lod: 3.5 },
    { name: 'idle' },
    { name: 'odd', size: 200, format: 'bc7-rgba-unorm', lod: 0 },
  );
  simulation.look([
    [textures[2], { lod: 3.5, hold: true }],
    [textures[3], { lod: 3.5, error: new Error('no') }],
  ]);
  simulation.run(30);
  const { blurred, misconfigured, notes } = diagnose(simulation.loop);
  expect(blurred.map(Object.values)).toEqual([
    ['starved', 4000, 1, 'budget'],
    ['clamped', 3000, 2, 'clamp'],
    ['slow', 2000, 1, 'loading'],
    ['broken', 1000, 1, 'error'],
  ]);
  const kindsOf = (findings) => findings.map(({ name, kind }) => `${name} ${kind}`);
  expect(kindsOf(misconfigured)).toEqual(['idle unused', 'odd cannot-shrink']);
  expect(kindsOf(notes)).toContain('oversized top-levels-unsampled');
});

test('CSV keeps formulas, quotes and line breaks as text', () => {
  expect(formatCsv([['=1+1', ' @cmd', 'a;-b', 'say "hi", ok', 'two\nlines', -2]])).toBe(
    `'=1+1,' @cmd,"a;'-b","say ""hi"", ok",two\ufffdlines,-2`,
  );
});

test("the view's budget is the least that leaves nothing blurred, with a reserve and a margin, and whatever is loaded ahead", () => {
  const settings = { reserveBytes: 3 * MIB, marginBytes: 2 * MIB };
  const blurredIn = (budgetBytes) => {
    const simulation = new Simulation({ ...settings, budgetBytes });
    simulation.add({ size: 1024, lod: 0 });
    simulation.add({ size: 4096, estimate: 0 });
    simulation.run(120);
    return {
      ...gatherStatistics(simulation.loop, { scratchBytes: 0 }),
      blurred: diagnose(simulation.loop).blurred.length,
    };
  };
  const { viewBudgetBytes, budgetNeededBytes } = blurredIn(64 * MIB);
  expect(viewBudgetBytes).toBe(bytesFrom(1024, 0) + bytesFrom(64, 0) + 5 * MIB);
  expect(budgetNeededBytes).toBe(2 * bytesFrom(1024, 0) + 5 * MIB);
  expect([viewBudgetBytes, viewBudgetBytes - 1].map((bytes) => blurredIn(bytes).blurred)).toEqual([0, 1]);
});
