import { lazily } from '../../model/lazily.ts';
import type { Ladder } from '../../model/mips/ladder.ts';
import type { SourceContext, TextureShape } from '../../model/source.ts';
import type { TextureRecord } from '../../model/texture-record.ts';
import type { Backend, BackendHost, Color, ViewDimension } from '../backend.ts';
import type { DetailGauge } from './detail-gauge.ts';
import { checkDevice, ladderFor } from './device-support.ts';
import { GpuFeedback } from './feedback/gpu-feedback.ts';
import { Placeholders } from './placeholders.ts';
import { Retirement, type WhenUnused } from './retirement.ts';
import { ShaderTables } from './shader-tables.ts';
import { type GpuAllocation, GpuPool } from './texture-pool.ts';

const loadGauge = lazily('detail gauge', () => import('./detail-gauge.ts'));

/** What a streamer holds on one `GPUDevice`. */
export class WebGpuBackend implements Backend {
  readonly sourceContext: SourceContext;
  readonly pool: GpuPool;
  readonly tables: ShaderTables;
  readonly feedback: GpuFeedback;
  isLost = false;
  readonly placeholders: Placeholders;
  private readonly retirement: Retirement;
  private gauge: DetailGauge | 'loading' | 'unavailable' | undefined;

  constructor(
    private readonly device: GPUDevice,
    private readonly host: BackendHost,
    whenUnused?: WhenUnused,
  ) {
    checkDevice(device);
    this.sourceContext = { device };
    this.tables = new ShaderTables(device, host.maxTextures, host.maxMaterials);
    this.feedback = new GpuFeedback(device, this.tables, host.textureIdEnd);
    this.feedback.readbacks.onArrival = host.requestFrame;
    this.placeholders = new Placeholders(device);
    this.retirement = new Retirement(device, host.requestFrame, whenUnused);
    this.pool = new GpuPool(device, this.retirement, () => this.isLost);
    // The device outlives a destroyed streamer, and must not keep it alive.
    void device.lost.then(markLost.bind(undefined, new WeakRef(this)));
  }

  get feedbackBytes(): number {
    return this.tables.bytes + this.feedback.bytes;
  }

  ladderFor(shape: TextureShape): Ladder {
    return ladderFor(this.device, shape);
  }

  textureOf({ allocation }: TextureRecord, placeholder: Color, dimension: ViewDimension): GPUTexture {
    return (allocation as GpuAllocation | undefined)?.texture ?? this.placeholders.texture(placeholder, dimension);
  }

  viewOf(texture: GPUTexture, dimension: ViewDimension): GPUTextureView {
    return texture.createView({ dimension });
  }

  /** Without the gauge no level counts as measured, and so none is left out. */
  measureDetail(records: readonly TextureRecord[], texels: number): boolean {
    if (typeof this.gauge === 'object') return this.gauge.measure(records, texels);
    if (this.gauge) return this.gauge === 'loading';
    this.gauge = 'loading';
    loadGauge().then(
      (module) => {
        if (this.gauge === 'loading') this.gauge = new module.DetailGauge(this.device, this.host.measured);
      },
      ({ message }: Error) => {
        this.gauge = 'unavailable';
        this.host.warn(`${message}. Unmeasured levels stay wanted.`);
      },
    );
    return true;
  }

  retire(bytes: number): void {
    this.retirement.add([], bytes);
  }

  /** Error scopes resolve in order, and sooner than submitted work does. */
  whenAllocated(): Promise<unknown> {
    this.device.pushErrorScope('out-of-memory');
    return this.device.popErrorScope();
  }

  destroy(): void {
    if (typeof this.gauge === 'object') this.gauge.destroy();
    this.gauge = 'unavailable';
    this.feedback.destroy();
    this.tables.destroy();
    this.retirement.add(this.placeholders.takeAll(), 0);
  }
}

function markLost(backend: WeakRef<WebGpuBackend>): void {
  const alive = backend.deref();
  if (alive) alive.isLost = true;
}
