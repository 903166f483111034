import { expect, test } from 'vitest';
import { ssimOf } from '../../bench/quality/ssim.ts';
import { SimulatedLink } from '../../bench/replay/simulated-link.ts';
import { overBudget, resultsFromJson, resultsToJson } from '../../bench/results.ts';
import { spreadOf } from '../../bench/spread.ts';
import { capFor } from '../../bench/summary/table.ts';
import { LEVELS, meanSquaredError, popOf, psnrOf, sharpnessOf } from '../../bench/truth/samples.ts';

const samples = new Uint32Array(3 * LEVELS);
samples.set([10, 30], 0);
samples.set([0, 0, 60], LEVELS);

test('blur is the missing levels per sample, fades included', () => {
  expect(sharpnessOf(samples, [0, 2, 9])).toEqual({ blur: 0, sharpShare: 1 });
  expect(sharpnessOf(samples, [1.5, 1, 9])).toEqual({ blur: (10 * 1.5 + 30 * 0.5) / 100, sharpShare: 0.6 });
});

test('a pop counts only levels that some pixel reads', () => {
  expect(popOf(samples, [0, 2, 0], [0.25, 0, 9])).toBe(0.25);
  expect(popOf(samples, [0, 3.5, 0], [0, 0, 0])).toBe(1.5);
});

test('PSNR leaves out alpha, and pools the errors of its pictures', () => {
  const error = meanSquaredError(Uint8Array.of(0, 0, 0, 0), Uint8Array.of(255, 255, 255, 7));
  expect([error, psnrOf([error]), psnrOf([error, ...Array(9).fill(0)])]).toEqual([255 ** 2, 0, 10]);
});

test('SSIM is as its formula gives on paper', () => {
  const picture = (greyAt) => Uint8Array.from({ length: 4 * 16 * 16 }, (_, at) => greyAt((at >> 2) % 16));
  const stripes = picture((x) => 100 + 20 * (x % 2 ? 1 : -1));
  expect(ssimOf(stripes, stripes, 16)).toBeCloseTo(1);
  // Means of 100 and 50, and no variance.
  expect(
    ssimOf(
      picture(() => 100),
      picture(() => 50),
      16,
    ),
  ).toBeCloseTo(10_006.5 / 12_506.5, 4);
  // Equal means, and a variance of 400 against none.
  expect(
    ssimOf(
      stripes,
      picture(() => 100),
      16,
    ),
  ).toBeCloseTo(58.5225 / 458.5225, 4);
});

test('a spread is by nearest rank', () => {
  const values = Array.from({ length: 200 }, (_, index) => 200 - index);
  expect(spreadOf(values)).toEqual({
    count: 200,
    mean: 100.5,
    low: 50,
    median: 100,
    high: 150,
    p95: 190,
    p99: 198,
    max: 200,
  });
});

test('the link shares 50 Mbit/s in turn after 30 ms, and a cancelled transfer gives way', async () => {
  const link = new SimulatedLink();
  const controllers = [0, 1, 2].map(() => new AbortController());
  const arrivals = [];
  let milliseconds = 0;
  // 100 ms each.
  for (const { signal } of controllers) link.carry(625_000, signal).then(() => arrivals.push(milliseconds));
  while (milliseconds < 400) {
    if (milliseconds === 160) controllers[1].abort();
    milliseconds += 8;
    link.advance(0.008);
    await Promise.resolve();
  }
  expect([arrivals, link.requests, Math.round(link.bytes)]).toEqual([[136, 264], 3, 2.3 * 625_000]);
});

test('a peak that is over the budget, or was not taken, is a broken promise, also after a trip through JSON', () => {
  const brokenWith = (peak) => {
    const results = { scenes: [{ name: 'Own', views: [], paths: [{ peak, budget: 4 }], tours: [] }] };
    return overBudget(resultsFromJson(resultsToJson(results))).length;
  };
  expect([3.9, 4.1, Number.NaN, Number.POSITIVE_INFINITY].map(brokenWith)).toEqual([0, 1, 1, 1]);
});

test('the cap is the largest side at which all images fit', () => {
  // With mips, 512×512 and 512×256 take 2 MiB.
  const sizes = [
    [2048, 2048],
    [1024, 512],
  ];
  expect([2.01, 1.99, 99].map((budget) => capFor(sizes, budget * 2 ** 20))).toEqual([512, 256, 2048]);
});
