import { lazily } from '../../model/lazily.ts';
import type { TextureRecord } from '../../model/texture-record.ts';
import type { DetailGauge } from './detail-gauge.ts';
import { checkDevice } from './device-support.ts';
import { GpuFeedback } from './feedback/gpu-feedback.ts';
import { Placeholders } from './placeholders.ts';
import { Retirement } from './retirement.ts';
import { ShaderTables } from './shader-tables.ts';

export interface GaugeListener {
  measured(record: TextureRecord, mean: number, worst: number): void;
  failed(error: Error): void;
}

const loadGauge = lazily('detail gauge', () => import('./detail-gauge.ts'));

/** What a streamer holds on one device, apart from the pool. It is all made again after a device loss. */
export class DeviceResources {
  readonly tables: ShaderTables;
  readonly feedback: GpuFeedback;
  readonly placeholders: Placeholders;
  readonly retirement: Retirement;
  isLost = false;
  private gauge: DetailGauge | 'loading' | 'unavailable' | undefined;

  constructor(
    readonly device: GPUDevice,
    readonly maxTextures: number,
    readonly maxMaterials: number,
    textureIdEnd: () => number,
    onFreed: () => void,
  ) {
    checkDevice(device);
    this.tables = new ShaderTables(device, maxTextures, maxMaterials);
    this.feedback = new GpuFeedback(device, this.tables, textureIdEnd);
    this.placeholders = new Placeholders(device);
    this.retirement = new Retirement(device, onFreed);
    // The device outlives a destroyed streamer, and must not keep it alive.
    const self = new WeakRef(this);
    void device.lost.then(markLost.bind(undefined, self));
  }

  /** Of the tables, the targets and the readbacks. */
  get feedbackBytes(): number {
    return this.tables.bytes + this.feedback.bytes;
  }

  /** As `DetailGauge.measure`. Without the gauge no level counts as measured, and so none is left out. */
  measureDetail(records: readonly TextureRecord[], texels: number, listener: GaugeListener): boolean {
    if (typeof this.gauge === 'object') return this.gauge.measure(records, texels);
    if (this.gauge) return this.gauge === 'loading';
    this.gauge = 'loading';
    loadGauge().then(
      (module) => {
        if (this.gauge === 'loading') this.gauge = new module.DetailGauge(this.device, listener.measured);
      },
      (error: Error) => {
        this.gauge = 'unavailable';
        listener.failed(error);
      },
    );
    return true;
  }

  destroy(): void {
    if (typeof this.gauge === 'object') this.gauge.destroy();
    this.gauge = 'unavailable';
    this.feedback.destroy();
    this.tables.destroy();
    this.placeholders.destroy();
  }
}

function markLost(resources: WeakRef<DeviceResources>): void {
  const alive = resources.deref();
  if (alive) alive.isLost = true;
}
