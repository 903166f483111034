import { parentPort } from 'node:worker_threads';
import { messageOf } from '../../model/source.ts';
import { compressZstd, encodeEtc1s, encodeUastcStrip } from './encoder.ts';
import { prepareImage } from './source-image.ts';

const tasks = { prepareImage, encodeUastcStrip, encodeEtc1s, compressZstd };
export type BakeTasks = typeof tasks;

parentPort?.on('message', async ({ name, input }: { name: keyof BakeTasks; input: never }) => {
  try {
    parentPort?.postMessage({ output: await tasks[name](input) });
  } catch (error) {
    parentPort?.postMessage({ error: messageOf(error) });
  }
});
