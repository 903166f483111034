const NUDGE_MS = 1;

export const nextTask = (): Promise<void> => new Promise((resolve) => setTimeout(resolve));

/**
 * Resolves with `work`. Firefox looks for finished GPU work only every 100 ms, or on a submit, so there it keeps
 * submitting nothing meanwhile.
 */
export async function nudging<Result>(device: GPUDevice, work: Promise<Result>): Promise<Result> {
  const timer = navigator.userAgent.includes('Firefox') ? setInterval(() => device.queue.submit([]), NUDGE_MS) : 0;
  try {
    return await work;
  } finally {
    clearInterval(timer);
  }
}

/** Resolves as soon as the GPU has done all that has been submitted. */
export function finishWork(device: GPUDevice): Promise<undefined> {
  return nudging(device, device.queue.onSubmittedWorkDone());
}
