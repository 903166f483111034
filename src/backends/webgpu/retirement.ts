/** Calls `destroy` once no commands that are still being recorded can name the textures. */
export type WhenUnused = (destroy: () => void) => void;

/** Destroys textures, and counts their bytes until the work that was submitted before has finished with them. */
export class Retirement {
  bytes = 0;

  /** @param whenUnused Default: at once, for a host that records nothing across an update. */
  constructor(
    private readonly device: GPUDevice,
    private readonly onFreed: () => void,
    private readonly whenUnused: WhenUnused = (destroy) => destroy(),
  ) {}

  add(textures: readonly GPUTexture[], bytes: number): void {
    if (textures.length === 0 && bytes === 0) return;
    const free = (): void => {
      this.bytes -= bytes;
      this.onFreed();
    };
    this.bytes += bytes;
    this.whenUnused(() => {
      for (const texture of textures) texture.destroy();
      if (bytes > 0) this.device.queue.onSubmittedWorkDone().then(free, free);
    });
  }
}
