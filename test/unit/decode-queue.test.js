import fc from 'fast-check';
import { expect, test } from 'vitest';
import { DecodeQueue } from '../../src/sources/decode-queue.ts';
import { check } from '../support/property.js';

const MIB = 2 ** 20;
const turn = () => new Promise((resolve) => setImmediate(resolve));

test('jobs stay within the limit or run alone, and all end, whichever fail or are cancelled', async () => {
  const job = fc.record({
    size: fc.integer({ min: 2, max: 14 }),
    fate: fc.constantFrom('done', 'failed', 'cancelled'),
  });
  const property = fc.asyncProperty(fc.array(job), fc.infiniteStream(fc.nat()), async (jobs, choices) => {
    const queue = new DecodeQueue(() => 10 * MIB);
    const running = [];
    const outcomes = jobs.map(({ size, fate }) => {
      const controller = new AbortController();
      const work = () =>
        new Promise((resolve, reject) => running.push({ size, end: () => (fate === 'done' ? resolve : reject)(fate) }));
      const outcome = queue.run(size * MIB, controller.signal, work).catch((reason) => reason);
      if (fate === 'cancelled') controller.abort(fate);
      return outcome;
    });
    for (await turn(); running.length > 0; await turn()) {
      if (running.length > 1) expect(running.reduce((sum, { size }) => sum + size, 0)).toBeLessThanOrEqual(10);
      running.splice(choices.next().value % running.length, 1)[0].end();
    }
    expect(await Promise.all(outcomes)).toEqual(jobs.map(({ fate }) => fate));
  });
  await check(property, 200);
});

test('a tail does not wait behind a large image', async () => {
  const queue = new DecodeQueue(() => 10 * MIB);
  const { signal } = new AbortController();
  for (const size of [50, 50]) void queue.run(size * MIB, signal, () => new Promise(() => {}));
  expect(await queue.run(20_000, signal, async () => 'tail')).toBe('tail');
});
