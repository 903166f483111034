/** What a load waits for, and when that last moved, by `performance.now()`. */
export interface Wait {
  what: string;
  movedAt: number;
}

/** A load is known by its signal, which every source hands on to those that it wraps. */
const loads = new WeakMap<AbortSignal, { movedAt: number; waits: (() => Wait)[] }>();
let anythingMovedAt = 0;
/** In a worker, it passes the news on to the main thread. */
export const progressListeners = new Set<() => void>();

/** Call when a server has sent bytes, or a worker has answered. Returns the time. */
export function noteProgress(): number {
  anythingMovedAt = performance.now();
  for (const listener of progressListeners) listener();
  return anythingMovedAt;
}

/** A wait for something that queues behind other loads: a script, or a worker. It moves while any of them does. */
export function inTurn(what: string): () => Wait {
  return () => ({ what, movedAt: anythingMovedAt });
}

/** A wait that is in other hands, and is taken to move. */
export function unwatched(): Wait {
  return { what: '', movedAt: performance.now() };
}

/** Awaits `work`, and meanwhile has `describe` answer `waitOf` for the load that has this signal. */
export async function waitFor<Result>(
  work: Result | Promise<Result>,
  signal: AbortSignal | undefined,
  describe: () => Wait,
): Promise<Result> {
  if (!signal) return work;
  const load = loads.get(signal) ?? { movedAt: 0, waits: [] };
  loads.set(signal, load);
  load.waits.push(describe);
  try {
    return await work;
  } finally {
    load.waits.splice(load.waits.indexOf(describe), 1);
    load.movedAt = Math.max(load.movedAt, describe().movedAt);
  }
}

/** The newest of a load's waits. */
export function waitOf(signal: AbortSignal): Wait {
  const load = loads.get(signal);
  const { what = 'its source to answer', movedAt = 0 } = load?.waits.at(-1)?.() ?? {};
  return { what, movedAt: Math.max(movedAt, load?.movedAt ?? 0) };
}
