import { STREAMING_MODES, type StreamingMode } from './demand/merge.ts';

export const MIB = 2 ** 20;

/** Everything that can be changed while running. */
export interface StreamerSettings {
  /** The hard ceiling on texture bytes, counting both copies of a texture that is being resized. Default: 256 MiB. */
  budgetBytes: number;
  /** What decides the wanted levels. `full` loads everything and ignores the budget. Default: `hybrid`. */
  mode: StreamingMode;
  /** False stops the readbacks; `hybrid` then carries on by the estimator. Default: true. */
  feedback: boolean;
  /** Levels per second at which a level fades in or out; 0 turns the fade off. Default: 4. */
  fadeRate: number;
  /** Added to the LOD of every sample and estimate. 1 halves the resolution and quarters the memory. Default: 0. */
  lodBias: number;
  /** Calls to sources that may be under way at once. Default: 16. */
  maxLoadsInFlight: number;
  /** Bytes that one update may upload or generate. A larger level is spread over several. Default: 8 MiB. */
  uploadBytesPerFrame: number;
  /** The least part of the budget to keep free for resizes. Room for the largest one is always kept. Default: 0. */
  marginBytes: number;
  /** The ceiling on levels kept in main memory, to save decoding or downloading them again. Default: 256 MiB. */
  cpuCacheBytes: number;
}

export const DEFAULT_SETTINGS: StreamerSettings = {
  budgetBytes: 256 * MIB,
  mode: 'hybrid',
  feedback: true,
  fadeRate: 4,
  lodBias: 0,
  maxLoadsInFlight: 16,
  uploadBytesPerFrame: 8 * MIB,
  marginBytes: 0,
  cpuCacheBytes: 256 * MIB,
};

export type Rule = readonly [expected: string, accepts: (value: unknown) => boolean];

export function numberFrom(min: number, max = Number.POSITIVE_INFINITY): Rule {
  const expected = max === Number.POSITIVE_INFINITY ? `a number of at least ${min}` : `a number from ${min} to ${max}`;
  return [expected, (value) => typeof value === 'number' && value >= min && value <= max];
}

export function oneOf(...choices: readonly unknown[]): Rule {
  return [`one of ${choices.join(', ')}`, (value) => choices.includes(value)];
}

const SETTING_RULES: Record<keyof StreamerSettings, Rule> = {
  budgetBytes: numberFrom(0),
  mode: oneOf(...STREAMING_MODES),
  feedback: oneOf(true, false),
  fadeRate: numberFrom(0),
  lodBias: numberFrom(-8, 8),
  maxLoadsInFlight: numberFrom(1),
  uploadBytesPerFrame: numberFrom(1),
  marginBytes: numberFrom(0),
  cpuCacheBytes: numberFrom(0),
};

/** `base` with `changes` applied. Throws on a name or value that the rules do not allow; undefined changes nothing. */
export function withChanges<T extends object>(base: T, changes: Partial<T>, rules: Record<keyof T, Rule>): T {
  const given = Object.entries(changes).filter(([, value]) => value !== undefined);
  for (const [name, value] of given) {
    const rule: Rule | undefined = rules[name as keyof T];
    if (!rule) throw new Error(`mipstream: "${name}" is not a setting. Use ${Object.keys(rules).join(', ')}.`);
    if (!rule[1](value)) throw new Error(`mipstream: ${name} is ${String(value)}, but must be ${rule[0]}.`);
  }
  return Object.freeze({ ...base, ...Object.fromEntries(given) });
}

export function withSettings(base: StreamerSettings, changes: Partial<StreamerSettings>): StreamerSettings {
  return withChanges(base, changes, SETTING_RULES);
}
