import { parentPort } from 'node:worker_threads';
import { messageOf } from '../../model/source.ts';
import { encodeAvifLevel } from './avif-encoder.ts';
import { compressZstd, encodeEtc1s, encodeUastcStrip } from './encoder.ts';
import { prepareExactly, prepareForAvif, prepareForBlocks } from './prepare-image.ts';
import { encodeStandIn, encodeTile } from './tiles/encode-tiles.ts';
import { writeRawLevels } from './tiles/raw-levels.ts';

export const tasks = {
  prepareForBlocks,
  prepareExactly,
  prepareForAvif,
  encodeAvifLevel,
  encodeUastcStrip,
  encodeEtc1s,
  compressZstd,
  writeRawLevels,
  encodeTile,
  encodeStandIn,
};
export type BakeTasks = typeof tasks;

parentPort?.on('message', async ({ name, input }: { name: keyof BakeTasks; input: never }) => {
  try {
    parentPort?.postMessage({ output: await tasks[name](input) });
  } catch (error) {
    parentPort?.postMessage({ error: messageOf(error) });
  }
});
