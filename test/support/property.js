import fc from 'fast-check';

/** Seeded, so that a failure is the same failure everywhere. */
export function check(property, numRuns = 300) {
  return fc.assert(property, { seed: 20261221, numRuns });
}
