import fc from 'fast-check';
import { expect, onTestFinished, test, vi } from 'vitest';
import { MIB } from '../../src/model/bytes.ts';
import { openFile } from '../../src/sources/file-source.ts';
import { check } from '../support/property.js';
import { SourceRig } from '../support/source-rig.js';

const NOTHING = { cacheBytes: 0, fileBytes: 0, decodeBytes: 0 };
const side = fc.integer({ min: 65, max: 900 });
const seconds = fc.constantFrom(0, 0, 1, 3);
const fates = (...faults) => fc.array(fc.oneof(seconds, fc.constantFrom(...faults)), { maxLength: 20, size: 'max' });
const scenario = fc.record({
  settings: fc.record({
    budgetBytes: fc.constantFrom(4 * MIB, 64 * MIB),
    decodeBytes: fc.integer({ min: 1, max: 12 * MIB }),
    cpuCacheBytes: fc.integer({ min: 0, max: 8 * MIB }),
    maxLoadsInFlight: fc.integer({ min: 1, max: 8 }),
  }),
  replies: fates('404', '503', 'network error', 'no headers', 'body stalls', 'body breaks', 'deaf'),
  jobs: fates('error', 'dies', 'garbled', 'silent'),
  steps: fc.array(
    fc.record({
      action: fc.constantFrom('add', 'add', 'add', 'remove', 'cancel', 'reopen', 'retry'),
      kind: fc.constantFrom('image', 'image', 'ktx2', 'levels', 'html'),
      width: side,
      height: side,
      pick: fc.nat(),
      pause: fc.constantFrom(0, 0.25, 0.5, 1, 4),
    }),
    { minLength: 1, maxLength: 16, size: 'max' },
  ),
});

/** Plays the scenario's steps, and hands the rig, with its loads under way, to `judge`. */
const afterAnySteps = (judge) =>
  fc.asyncProperty(scenario, async ({ settings, steps, ...script }) => {
    const rig = new SourceRig(settings, script);
    const { loader, registry } = rig.loop;
    try {
      for (const { action, kind, width, height, pick, pause } of steps) {
        const record = registry.textures[pick % registry.textures.length];
        if (action === 'add' || !record) rig.addFile(kind, width, height);
        else if (action === 'remove') rig.removeFile(record);
        else loader[{ cancel: 'cancel', reopen: 'reopen', retry: 'retryNow' }[action]](record);
        rig.loop.agenda.note('rules');
        await rig.pass(pause);
      }
      await judge(rig, registry.textures);
    } finally {
      rig.end();
    }
  });

const underWay = (rig) => ({
  loads: rig.loop.loader.inFlight.size,
  requests: rig.openRequests.size,
  jobs: rig.busyWorkers.size,
  decodeBytes: rig.services.memory.decodeBytes,
});
const IDLE = { loads: 0, requests: 0, jobs: 0, decodeBytes: 0 };

test('every load ends, whatever fails or is cancelled, and every count returns to zero', async () => {
  const property = afterAnySteps(async (rig, textures) => {
    const isDone = () => !rig.loop.agenda.hasWork && rig.busyWorkers.size === 0;
    await rig.pass(1500, { isDone });
    expect(underWay(rig)).toEqual(IDLE);
    expect(
      textures.filter(({ error, isOpen, resident, granted }) => !error && !(isOpen && resident <= granted)),
    ).toEqual([]);

    // No failure has used anything up: with the faults over, every file that is a texture loads.
    rig.replies = [];
    rig.jobs = [];
    for (const record of textures) rig.loop.loader.retryNow(record);
    rig.loop.agenda.note('rules');
    await rig.pass(60, { isDone });
    for (const { name, error, resident, granted } of textures) {
      if (name.startsWith('html')) expect(error).toMatch(/HTML page/);
      else expect({ error, isSharp: resident <= granted }).toEqual({ error: undefined, isSharp: true });
    }
    for (const record of textures.filter(({ error }) => !error)) rig.removeFile(record);
    expect(rig.services.memory).toEqual(NOTHING);
    expect(rig.loop.resizer.usedBytes).toBe(0);
  });
  await check(property, 100);
});

test('once the textures are removed, at any moment, nothing goes on and nothing is held', async () => {
  const property = afterAnySteps(async (rig, textures) => {
    for (const record of [...textures]) rig.removeFile(record);
    const requests = rig.requested.length;
    await rig.pass(0.25, { updates: false });
    expect(underWay(rig)).toEqual(IDLE);
    await rig.pass(4, { updates: false });
    // An idle worker has one timer, which ends it.
    expect([vi.getTimerCount(), rig.services.memory]).toEqual([rig.liveWorkers.size, NOTHING]);
    vi.advanceTimersByTime(60_000);
    await rig.pass(0.25, { updates: false });
    expect([rig.requested.length, vi.getTimerCount(), rig.liveWorkers.size]).toEqual([requests, 0, 0]);
  });
  await check(property, 100);
});

function rigWith(script) {
  const rig = new SourceRig({}, script);
  onTestFinished(() => rig.end());
  return rig;
}

test('a worker that never answers is replaced, and the third is an error that may pass', async () => {
  const rig = rigWith({ jobs: ['silent', 'silent', 'silent'] });
  const texture = rig.addFile('image');
  await rig.pass(400, { isDone: () => texture.error });
  expect(texture.error).toBe('image-0.png: the decoding worker does not answer');
  await rig.pass(20);
  expect([texture.error, texture.resident]).toEqual([undefined, 0]);
});

test('when one part of a load fails, its other requests end', async () => {
  const rig = rigWith({ replies: ['no headers', '404'] });
  const parts = ['a', 'b'].map((name) => openFile(`http://127.0.0.1/${name}`));
  const texture = rig.addSource({
    name: 'both',
    open: (_, signal) => Promise.all(parts.map((part) => part.whole(signal))),
  });
  await rig.pass(1);
  expect([texture.error, rig.requested.length, rig.openRequests.size]).toEqual([expect.stringMatching(/404/), 2, 0]);
});

test('a source that was added twice still serves the texture that is left', async () => {
  const rig = rigWith({});
  const first = rig.addFile('image');
  const second = rig.addSource(first.source);
  await rig.pass(5, { isDone: () => first.isOpen && second.isOpen });
  rig.removeFile(first);
  await rig.pass(5);
  expect([second.error, second.resident]).toEqual([undefined, 0]);
});

test('a source that removes its own texture as it is asked gives its slot back once', async () => {
  const rig = rigWith({});
  const open = () => {
    rig.loop.remove(texture);
    return { width: 4, height: 4, format: 'rgba8unorm' };
  };
  const texture = rig.addSource({ name: 'own', open });
  await rig.pass(1);
  expect([rig.loop.loader.inFlight.size, texture.isOpen]).toEqual([0, false]);
});
