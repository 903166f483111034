import { checkDevice } from './device-support.ts';
import { GpuFeedback } from './feedback/gpu-feedback.ts';
import { Placeholders } from './placeholders.ts';
import { ShaderTables } from './shader-tables.ts';

/** What a streamer holds on one device, apart from the pool. It is all made again after a device loss. */
export class DeviceResources {
  readonly tables: ShaderTables;
  readonly feedback: GpuFeedback;
  readonly placeholders: Placeholders;
  isLost = false;

  constructor(
    readonly device: GPUDevice,
    readonly maxTextures: number,
    readonly maxMaterials: number,
    textureIdEnd: () => number,
  ) {
    checkDevice(device);
    this.tables = new ShaderTables(device, maxTextures, maxMaterials);
    this.feedback = new GpuFeedback(device, this.tables, textureIdEnd);
    this.placeholders = new Placeholders(device);
    // The device outlives a destroyed streamer, and must not keep it alive.
    const self = new WeakRef(this);
    void device.lost.then(markLost.bind(undefined, self));
  }

  destroy(): void {
    this.feedback.destroy();
    this.tables.destroy();
    this.placeholders.destroy();
  }
}

function markLost(resources: WeakRef<DeviceResources>): void {
  const alive = resources.deref();
  if (alive) alive.isLost = true;
}
