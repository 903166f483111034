// The memory of a browser as a phone counts it: anonymous and shared pages, over all of its processes. Linux only.
import { existsSync, readdirSync, readFileSync } from 'node:fs';

const SAMPLE_MS = 50;
export const READS_MEMORY = existsSync('/proc/self/smaps_rollup');

/** A process may end between two reads. */
function attempt(read, otherwise) {
  try {
    return read();
  } catch {
    return otherwise;
  }
}

const textOf = (path) => attempt(() => readFileSync(`/proc/${path}`, 'utf8'), '');

function family(pid) {
  const threads = attempt(() => readdirSync(`/proc/${pid}/task`), []);
  const children = threads.flatMap((thread) => textOf(`${pid}/task/${thread}/children`).match(/\d+/g) ?? []);
  return [pid, ...children.flatMap(family)];
}

/** Bytes, in all and by the kind of process. */
export function memoryOf(pid) {
  const memory = { total: 0, page: 0, gpu: 0, other: 0 };
  for (const member of family(pid)) {
    const fields = [...textOf(`${member}/smaps_rollup`).matchAll(/^Pss_(?:Anon|Shmem): +(\d+) kB/gm)];
    const bytes = fields.reduce((sum, [, kib]) => sum + 1024 * kib, 0);
    const type = /--type=(\w+)/.exec(textOf(`${member}/cmdline`))?.[1];
    memory[{ renderer: 'page', gpu: 'gpu' }[type] ?? 'other'] += bytes;
    memory.total += bytes;
  }
  return memory;
}

/** The most memory that was sampled while `work` ran, and its result. */
export async function peakDuring(pid, work) {
  let peak = memoryOf(pid);
  const timer = setInterval(() => {
    const memory = memoryOf(pid);
    if (memory.total > peak.total) peak = memory;
  }, SAMPLE_MS);
  const result = await work().finally(() => clearInterval(timer));
  return { peak, result };
}
