import { messageOf } from '../source.ts';
import { type Reply, type TaskName, tasks } from './tasks.ts';

function reply(message: Reply, transfer: Transferable[] = []): void {
  self.postMessage(message, { transfer });
}

self.onmessage = async ({ data }: MessageEvent<{ name: TaskName; input: never }>) => {
  try {
    const output = await tasks[data.name](data.input);
    reply({ output }, [...new Set(output.levels.map((level) => level.buffer as ArrayBuffer))]);
  } catch (error) {
    reply({ error: messageOf(error) });
  }
};

const lifeLock = `mipstream/worker/${crypto.randomUUID()}`;
navigator.locks
  ?.request(lifeLock, () => new Promise(() => reply({ lifeLock })))
  // Sandboxed frames may not take locks. Only the detection of a silent death is lost.
  .catch(() => {});
