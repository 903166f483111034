import { decodeImage } from '../image/decode.ts';
import { decodeKtx2Level } from '../ktx2/decode-level.ts';

/** Everything that runs in a worker. Each task's `levels` are transferred back, not copied. */
export const tasks = { decodeImage, decodeKtx2Level };

export type Tasks = typeof tasks;
export type TaskName = keyof Tasks;
export type Reply = { output: unknown } | { error: string } | { lifeLock: string };
