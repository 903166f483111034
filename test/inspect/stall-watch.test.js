import { expect, onTestFinished, test, vi } from 'vitest';
import { MIB } from '../../src/model/bytes.ts';
import { SourceRig } from '../support/source-rig.js';

function rigWith(script, settings) {
  const rig = new SourceRig(settings, script);
  onTestFinished(() => rig.end());
  return rig;
}

const warnings = (rig) => rig.notices.filter((notice) => notice.includes('no progress'));
const times = (count, fate) => Array(count).fill(fate);

test.each([
  ['a silent server', 'image', { replies: times(3, 'no headers') }, /^the server to send http.*image-0\.png$/],
  ['the silent server of a level', 'levels', { replies: times(3, 'no headers') }, /^the server to send http.*\/2\//],
  ['a silent worker', 'image', { jobs: ['silent'] }, /^a worker to decode it$/],
])('a load that waits for %s is reported once, with no more updates, until it moves', async (_, kind, script, what) => {
  const rig = rigWith(script);
  const texture = rig.addFile(kind);
  await rig.pass(0.25);
  await rig.pass(19, { updates: false });
  expect([warnings(rig), rig.watch.stalls]).toEqual([[], []]);
  await rig.pass(6, { updates: false });
  expect(rig.watch.stalls).toEqual([{ name: texture.name, waitsFor: expect.stringMatching(what) }]);
  const [{ waitsFor }] = rig.watch.stalls;
  await rig.pass(60);
  expect([texture.resident, rig.watch.stalls]).toEqual([0, []]);
  expect(warnings(rig)).toEqual([`${texture.name}: loading has made no progress for 20 s. It waits for ${waitsFor}.`]);
});

test("an app's own sources that never answer share one warning, and those behind them get none", async () => {
  const rig = rigWith({}, { maxLoadsInFlight: 5 });
  for (const name of 'abcdefg') rig.addSource({ name, open: () => new Promise(() => {}) });
  await rig.pass(100);
  expect(rig.watch.stalls).toHaveLength(5);
  expect(rig.notices).toEqual([expect.stringMatching(/^., ., . and 2 more: .* It waits for its source to answer\.$/)]);
  await rig.pass(3, { updates: false });
  expect([vi.getTimerCount(), rig.watch.stalls.length]).toEqual([0, 5]);
});

test.each([
  ['slow downloads', ['image', 'levels', 'ktx2'], { replies: times(6, 50) }, {}],
  ['loads that wait for a slot', times(4, 'image'), { replies: times(4, 30) }, { maxLoadsInFlight: 1 }],
  ['decodes that take turns', times(6, 'image'), { jobs: times(6, 15) }, { decodeBytes: MIB }],
])('%s are not reported', async (_, kinds, script, settings) => {
  const rig = rigWith(script, settings);
  const textures = kinds.map((kind) => rig.addFile(kind));
  await rig.pass(400, { isDone: () => textures.every(({ isOpen, resident }) => isOpen && resident === 0) });
  expect(rig.loop.now).toBeGreaterThan(80);
  expect(rig.loop.now).toBeLessThan(400);
  expect(rig.notices).toEqual([]);
});

test('an app that awaits whenLoaded and never updates is told so, and one that only stops drawing is not', async () => {
  const rig = rigWith({});
  rig.addFile('image');
  rig.watch.start();
  await rig.pass(30, { updates: false });
  expect([rig.notices, vi.getTimerCount()]).toEqual([[], 0]);
  void rig.loop.waiters.add({}, 0);
  rig.watch.start();
  await rig.pass(30, { updates: false });
  expect(rig.notices).toEqual([expect.stringMatching(/^image-0\.png: .* waits for update\(\)/)]);
});

test('levels that the GPU never makes room for are reported', async () => {
  const rig = rigWith({}, { budgetBytes: 64 * MIB });
  rig.retiringBytes = 64 * MIB;
  rig.addFile('image');
  await rig.pass(30);
  expect(rig.watch.stalls).toEqual([{ name: 'image-0.png', waitsFor: 'room on the GPU' }]);
});
