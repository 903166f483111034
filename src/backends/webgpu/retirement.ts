/** Counts what has been destroyed on one device, until the work that was submitted before has finished with it. */
export class Retirement {
  bytes = 0;

  constructor(
    private readonly device: GPUDevice,
    private readonly onFreed: () => void,
  ) {}

  /** Call after `destroy()`. */
  add(bytes: number): void {
    const free = (): void => {
      this.bytes -= bytes;
      this.onFreed();
    };
    if (bytes === 0) return;
    this.bytes += bytes;
    this.device.queue.onSubmittedWorkDone().then(free, free);
  }
}
