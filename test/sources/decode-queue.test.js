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

test('a job over the limit runs after any others, whose estimates have fractions of a byte', async () => {
  const thirds = fc.array(fc.integer({ min: 3 * MIB + 1, max: 30 * MIB }), { minLength: 2 });
  const property = fc.asyncProperty(thirds, async (sizes) => {
    const queue = new DecodeQueue(() => 64 * MIB);
    const { signal } = new AbortController();
    await Promise.all(sizes.map((size) => queue.run(size / 3, signal, turn)));
    const large = queue.run(100 * MIB, signal, async () => 'ran');
    expect(await Promise.race([large, turn()])).toBe('ran');
    expect(queue.bytes).toBe(0);
  });
  await check(property, 100);
});

test('a cancelled job ends at once, wherever it is in the queue', async () => {
  const queue = new DecodeQueue(() => 10 * MIB);
  const controllers = [0, 1, 2].map(() => new AbortController());
  const jobs = controllers.map(({ signal }) => queue.run(8 * MIB, signal, () => new Promise(() => {})));
  controllers[2].abort('cancelled');
  expect(await Promise.race([jobs[2].catch(String), turn()])).toBe('cancelled');
});
