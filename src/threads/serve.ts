import { messageOf, RecoverableError } from '../model/source.ts';

/** A copied error loses its class and fields, so those of a `RecoverableError` travel beside its message. */
export type Outcome = { output: unknown } | ({ error: string } & Partial<Omit<RecoverableError, keyof Error>>);
export type Reply = Outcome | { lifeLock: string } | { isProgressing: true };

function reply(message: Reply, transfer: Transferable[] = []): void {
  self.postMessage(message, { transfer });
}

/** Tells the pool that a long job is not stuck. */
export function reportProgress(): void {
  reply({ isProgressing: true });
}

/** Makes this worker answer each message with `task`. The arrays that `bulkOf` names are transferred back, not copied. */
export function serve<Input, Output>(
  task: (input: Input) => Output | Promise<Output>,
  bulkOf: (output: Output) => Uint8Array[] = () => [],
): void {
  self.onmessage = async ({ data }: MessageEvent<Input>) => {
    try {
      const output = await task(data);
      reply({ output }, [...new Set(bulkOf(output).flatMap((array) => array.buffer as ArrayBuffer))]);
    } catch (error) {
      const { remedy, waitSeconds } = error instanceof RecoverableError ? error : {};
      reply({ error: messageOf(error), remedy, waitSeconds });
    }
  };

  const lifeLock = `mipstream/worker/${crypto.randomUUID()}`;
  navigator.locks
    ?.request(lifeLock, () => new Promise(() => reply({ lifeLock })))
    // Sandboxed frames may not take locks. Only the detection of a silent death is lost.
    .catch(() => {});
}
