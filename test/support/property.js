import fc from 'fast-check';

export const SEED = 20261221;

/** Seeded, so that a failure is the same failure everywhere. */
export function check(property, numRuns = 300) {
  return fc.assert(property, { seed: SEED, numRuns });
}
